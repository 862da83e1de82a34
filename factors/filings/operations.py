from django.db import transaction

from common.models import Actor
from common.refusals import Refusal
from factors.carriers.models import Account
from factors.filings.models import Filing
from factors.filings.queries import first_unbilled_day, span_of
from factors.filings.schedule import Span


@transaction.atomic
def save_filing(filing: Filing, actor: Actor, reason: str = "") -> Span:
    """Enter or revise a filing. Returns when it counts, and why."""
    filing.full_clean()
    # Wait for a bill that is being issued, so that "already billed" is true when it is recorded.
    list(Account.objects.select_for_update().filter(company=filing.company).order_by("pk").values_list("pk"))
    before = Filing.objects.filter(pk=filing.pk).first()
    if before is None:
        filing.not_before = first_unbilled_day(filing.company, filing.acna)
    elif not reason:
        raise Refusal("A revision of a filing needs a reason.")
    elif (before.received, before.effective) != (filing.received, filing.effective):
        # Correcting its dates is how the company mends its own error on an issued bill.
        filing.not_before = None
    filing.store(actor, reason)
    return span_of(filing)
