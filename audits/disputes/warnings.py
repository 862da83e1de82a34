"""What a bill run needs to know of claims, as a correction takes the place of a claim's credit."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date

from audits.disputes.amounts import still_credited
from audits.disputes.models import Dispute
from audits.disputes.queries import claimed_lines, claimed_sums, periods_of
from common.money import dollars
from factors.carriers.models import Account
from rating.receivables.corrections import Correction
from rating.receivables.credits import replaced_by
from rating.receivables.queries import ledger


def credited_before(
    account: Account, periods: Collection[date], corrections: Sequence[Correction] | None = None
) -> Iterator[str]:
    """A claim does not show its cause, so a correction of its lines is taken to share it. Only a clerk can tell."""
    disputes = Dispute.objects.filter(account=account, remedy__in=Dispute.PAID_OUT, item=None)
    entries = ledger(account) if disputes else []
    replaced = replaced_by(corrections, entries, date.max) if corrections and disputes else []
    # A credit that stands again in part is replaced anew on an earlier date.
    taken = {entry.source_ref for entry in replaced if entry.date == date.max}
    for dispute in disputes:
        both = sorted(periods_of(dispute).intersection(periods))
        if both and (corrections is None or dispute.ref in taken) and (left := still_credited(dispute, entries)):
            yield (
                f"This bill credits {both[0]:%Y-%m}, and so did the {dollars(left)} allowed on claim "
                f"{dispute.reference}. The correction takes that credit's place. If their causes differ, "
                "reverse the ledger entry that says so once the bill is issued."
            )


CREDIT_WARNINGS = [credited_before]
CLAIMED_LINES = [claimed_lines]
CLAIMED_SUMS = [claimed_sums]
