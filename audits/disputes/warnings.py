"""A claim that was resolved with a credit, and whose cause is fixed later, would be credited twice."""

from collections.abc import Collection, Iterator
from datetime import date

from audits.disputes.models import Dispute
from audits.disputes.queries import periods_of
from common.money import dollars
from factors.carriers.models import Account


def credited_before(account: Account, periods: Collection[date]) -> Iterator[str]:
    for dispute in Dispute.objects.filter(invoice__account=account, remedy__in=Dispute.PAID_OUT):
        if dispute.allowed and (both := sorted(periods_of(dispute).intersection(periods))):
            yield (
                f"This bill credits {both[0]:%Y-%m}, and so did the {dollars(dispute.allowed)} allowed on claim "
                f"{dispute.reference}. If they have one cause, issue the bill, reopen the claim, and resolve it as "
                "corrected by this invoice."
            )


CREDIT_WARNINGS = [credited_before]
