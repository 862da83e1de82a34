"""What a bill run needs to know of claims, as a correction takes the place of a claim's credit."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date

from audits.disputes.amounts import still_credited
from audits.disputes.models import Dispute
from audits.disputes.queries import claimed_lines, claimed_sums, periods_of
from common.money import ZERO, dollars
from factors.carriers.models import Account
from rating.receivables.corrections import Correction
from rating.receivables.credits import corrections_of, replaced_by
from rating.receivables.queries import invoice_entry, ledger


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


def settled_by_mistake(account: Account, periods: Collection[date], corrections: Sequence[Correction]) -> Iterator[str]:
    """A claim that a correction met has no credit to stand again, so it must be decided anew."""
    for number in dict.fromkeys(each.bill for each in corrections if each.undoes):
        met = Dispute.objects.filter(invoice__number=number, item=None, corrected__gt=0).order_by("closed", "pk")
        if not met:
            continue
        entries = ledger(account)
        left = sum((amount for _, amount in corrections_of(invoice_entry(account, entries, number), entries)), ZERO)
        left += sum(each.amount for each in corrections if each.bill == number)
        for dispute in met:
            if (short := dispute.corrected - max(left, ZERO)) > 0:
                yield (
                    f"With this bill, {dollars(short)} of the correction that met claim {dispute.reference} has been "
                    "taken back. If the customer should keep that sum, reopen the claim and resolve it again."
                )
            left -= dispute.corrected


CREDIT_WARNINGS = [credited_before, settled_by_mistake]
CLAIMED_LINES = [claimed_lines]
CLAIMED_SUMS = [claimed_sums]
