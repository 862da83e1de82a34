from typing import Any

from django import template

from audits.evidence.models import Evidence, Note
from audits.evidence.queries import why_kept

register = template.Library()


@register.inclusion_tag("evidence/card.html", takes_context=True)
def evidence_of(context: template.Context, subject: Any) -> dict[str, Any]:
    """A record's files and notes, with what the user may do to them."""
    today = subject.company.local_date()
    files = list(Evidence.objects.filter(subject_ref=subject.ref).select_related("added_by"))
    expired = [file for file in files if not file.removed_at and file.keep_through < today]
    return {
        "ref": subject.ref,
        "files": files,
        # An open matter holds all of a record's files or none.
        "removable": expired if expired and not why_kept(expired[0], today) else [],
        "notes": Note.objects.filter(subject_ref=subject.ref).select_related("author"),
        "perms": context["perms"],
    }
