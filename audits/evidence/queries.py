"""A subject is a record with a `company` and an `acna`. One that is a matter or a claim also has `is_open`."""

from datetime import date
from typing import Any

from django.apps import apps

from audits.evidence.models import Evidence
from audits.matters.queries import queue
from common.models import Record
from common.periods import add_months
from common.vocabulary import Factor
from factors.filings.models import Filing
from factors.tariffs.queries import terms_on


def subject_of(ref: str) -> Any:
    """None if there is no such record, or it takes no evidence."""
    label, _, key = ref.partition(":")
    try:
        model = apps.get_model(label)
    except (LookupError, ValueError):
        return None
    takes_evidence = issubclass(model, Record) and (model is Filing or hasattr(model, "is_open"))
    return model._base_manager.filter(pk=key).first() if takes_evidence and key.isascii() and key.isdigit() else None


def keep_through(subject: Any, today: date) -> date:
    """From a filing's receipt, or else from today (tcg-2012 2.3.16 F, deltacom-tx 2.19.3)."""
    start = subject.received if isinstance(subject, Filing) else today
    terms = terms_on(subject.company.on(start).tariff, start)
    return add_months(start, terms.piu_record_months if subject.factor == Factor.PIU else terms.pvu_record_months)


def why_kept(evidence: Evidence, today: date) -> str:
    """Blank if it may be removed."""
    if today <= evidence.keep_through:
        return f"{evidence} must be kept through {evidence.keep_through}."
    subject = subject_of(evidence.subject_ref)
    if subject is None:
        return ""
    # The company's own PVU has no ACNA, and any customer's verification may need its records.
    parties = {"company": subject.company} | ({"acna__customer": subject.acna.customer_id} if subject.acna else {})
    matter = subject if getattr(subject, "is_open", False) else next(iter(queue(**parties)), None)
    return f"{evidence} is kept while this is open: {matter}." if matter else ""


def stored_files() -> dict[str, str]:
    """The SHA-256 of each, by its path under MEDIA_ROOT."""
    return dict(Evidence.objects.filter(removed_at=None).values_list("path", "sha256"))
