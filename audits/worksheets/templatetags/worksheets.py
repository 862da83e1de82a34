from typing import Any

from django import template

from audits.matters.models import Matter
from audits.worksheets.queries import kinds_for, permissions_for, worksheets_of
from audits.worksheets.wording import percent, result_sentence

register = template.Library()
register.filter(percent)


@register.inclusion_tag("worksheets/card.html", takes_context=True)
def worksheets_card(context: template.Context, matter: Matter) -> dict[str, Any]:
    """A matter's worksheets, and those that the user may add."""
    may_make = matter.is_open and any(name in context["perms"] for name in permissions_for(matter))
    return {
        "ref": matter.ref,
        "sheets": [(sheet, result_sentence(sheet)) for sheet in worksheets_of(matter)],
        "kinds": kinds_for(matter) if may_make else [],
        "perms": context["perms"],
    }
