"""What a bill run needs to know of claims, as a correction takes the place of a claim's credit."""

from collections.abc import Collection, Iterator
from datetime import date

from audits.disputes.amounts import still_credited
from audits.disputes.models import Dispute
from audits.disputes.queries import claimed_lines, claimed_sums, periods_of
from common.money import dollars
from factors.carriers.models import Account
from rating.receivables.queries import ledger


def credited_before(account: Account, periods: Collection[date]) -> Iterator[str]:
    """A claim that names no lines does not show its cause, so any correction of its invoice is taken to share it."""
    for dispute in Dispute.objects.filter(account=account, remedy__in=Dispute.PAID_OUT, item=None, lines=None):
        both = sorted(periods_of(dispute).intersection(periods))
        if both and (left := still_credited(dispute, ledger(account))):
            yield (
                f"This bill credits {both[0]:%Y-%m}, and so did the {dollars(left)} allowed on claim "
                f"{dispute.reference}. The correction takes that credit's place. If their causes differ, "
                "reverse the ledger entry that says so once the bill is issued."
            )


CREDIT_WARNINGS = [credited_before]
CLAIMED_LINES = [claimed_lines]
CLAIMED_SUMS = [claimed_sums]
