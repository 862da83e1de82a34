from datetime import date

from django.db import transaction

from common.models import Actor
from common.refusals import Refusal, required_reason
from factors.carriers.locks import lock_accounts
from factors.filings.models import Filing
from factors.filings.queries import first_unbilled_day, span_of
from factors.filings.schedule import Span


def preview_filing(filing: Filing) -> Span:
    """When it would count, and why, if it were saved now. It writes nothing."""
    filing.full_clean()
    _set_not_before(filing)
    return span_of(filing)


def _set_not_before(filing: Filing) -> None:
    before = Filing.objects.filter(pk=filing.pk).first()
    set_not_before(filing, before, None if before else first_unbilled_day(filing.company, filing.acna))


def set_not_before(filing: Filing, before: Filing | None, first_unbilled: date | None) -> None:
    """`before` is the filing as it is stored, if it is."""
    if before is None:
        filing.not_before = first_unbilled
    elif before.withdrawn:
        raise Refusal("This filing was withdrawn. Reinstate it before revising it.")
    elif (before.received, before.effective) != (filing.received, filing.effective):
        # Correcting its dates is how the company fixes its own error on an issued bill.
        filing.not_before = None


def _wait_for_bills(filing: Filing) -> None:
    """So that "already billed" is still true when it is recorded."""
    lock_accounts(company=filing.company_id, **({"acna": filing.acna} if filing.acna else {}))


@transaction.atomic
def save_filing(filing: Filing, actor: Actor, reason: str = "") -> Span:
    """Enter or revise a filing. Returns when it counts, and why."""
    if filing.pk and not reason.strip():
        raise Refusal("A revision of a filing needs a reason.")
    filing.fill_in_acna()
    _wait_for_bills(filing)
    _set_not_before(filing)
    filing.store(actor, reason)
    return span_of(filing)


@transaction.atomic
def set_withdrawn(filing: Filing, withdrawn: bool, actor: Actor, reason: str) -> None:
    """Withdraw a filing, or reinstate it. The next bill corrects the billed periods that this changes."""
    reason = required_reason(reason)
    _wait_for_bills(filing)
    filing.refresh_from_db()
    if filing.withdrawn == withdrawn:
        raise Refusal(f"This filing is {'already' if withdrawn else 'not'} withdrawn.")
    filing.withdrawn = withdrawn
    if withdrawn:
        # Not validated: a filing that the tariff no longer allows must still be able to go.
        filing.by(actor, reason).save()
    else:
        filing.store(actor, reason)
