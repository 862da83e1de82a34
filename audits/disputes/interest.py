"""Interest on a sum that the customer paid and then won (deltacom-tx 2.11). Only money that stays paid earns it."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from audits.disputes import amounts
from audits.disputes.amounts import Corrected
from audits.disputes.models import Dispute
from common.models import Actor
from common.money import ZERO, dollars
from common.refusals import Refusal
from factors.carriers.models import Account
from rating.receivables import claims, credits
from rating.receivables.faces import total
from rating.receivables.models import CASH_IN, Entry, Kind, voids_payment


def _sum(parts: claims.Paid) -> Decimal:
    return sum((part for _, part in parts), ZERO)


def _won_by(others: Sequence[Dispute]) -> Decimal:
    return sum((other.allowed or ZERO for other in others if not other.withheld), ZERO)


def _held_back(dispute: Dispute, amount: Decimal) -> tuple[Decimal, ...]:
    """To try in turn. A sum that was withheld at first was paid last, if the ledger can be read so."""
    return (amount, ZERO) if dispute.pk and dispute.history.filter(withheld=True).exists() else (ZERO,)


def when_paid(dispute: Dispute, entries: Sequence[Entry], amount: Decimal, day: date) -> claims.Paid:
    """When that sum was paid, by the ledger."""
    bill, won = amounts.entry_of(dispute, entries), _won_by(amounts.rivals(dispute, entries))
    for held_back in _held_back(dispute, amount):
        parts = claims.last_dollars(claims.paid_on(dispute.account, entries, bill, day, held_back), amount, won)
        if _sum(parts) == amount:
            return parts
    raise Refusal(
        f"The ledger shows {dollars(_sum(parts))} of this sum as paid by {day}. "
        "Record the payment first, or enter the sum as withheld."
    )


def _returned(
    dispute: Dispute, entries: Sequence[Entry], corrections: Sequence[Corrected], day: date
) -> tuple[claims.Paid, date]:
    """The parts that came back by an earlier refund or by a correction, and the day on which the last part did."""
    allowed = dispute.allowed or ZERO
    refunds = claims.posted_for(entries, dispute.ref, Kind.REFUND)
    refunded = min(total(refunds) + total(claims.posted_for(entries, dispute.ref, Kind.INTEREST)), allowed)
    corrected = [(min(each.day, day), each.amount) for each in corrections]
    returned = claims.last_dollars(corrected, allowed, skip=refunded)
    if refunds:
        returned.insert(0, (refunds[-1].date, refunded))
    return returned, max(back for back, _ in returned) if _sum(returned) == allowed else day


def interest_of(
    dispute: Dispute, entries: Sequence[Entry], corrections: Sequence[Corrected], day: date
) -> claims.Interest:
    """Each dollar earns it until it first came back: by an earlier refund, by a correction, or today."""
    returned, last = _returned(dispute, entries, corrections, day)
    paid = when_paid(dispute, entries, dispute.allowed or ZERO, last)
    return claims.interest_on(dispute.account, paid, last, dispute.bill_date, returned)


def _awarded(dispute: Dispute) -> Decimal:
    """The interest as the claim was last decided."""
    awarded = ZERO
    for interest in dispute.history.order_by("-history_id").values_list("interest", flat=True):
        if interest is None:
            break
        awarded = interest
    return awarded


def _counted(dispute: Dispute, entries: Sequence[Entry]) -> list[Corrected]:
    """The corrections that counted towards a resolved claim."""
    last = str(dispute.corrected_by)
    found = [
        Corrected(entry.reference, entry.date, amount)
        for entry, amount in credits.corrections_of(amounts.entry_of(dispute, entries), entries)
        if amount > 0 and (entry.date > dispute.received or entry.reference == last)
    ]
    return amounts.first_dollars(found, dispute.corrected)


def _earned(dispute: Dispute, entries: Sequence[Entry], award: Entry) -> claims.Interest:
    """By the ledger as it was at the decision, with the payments as they stand now."""
    account, allowed, as_awarded = dispute.account, dispute.allowed or ZERO, claims.Interest(-award.amount, award.memo)
    then = [e for e in entries if e.pk < award.pk and (e.kind, e.source_ref) != (Kind.CREDIT, dispute.ref)]
    since = [entry for entry in entries if entry.pk > award.pk and entry.kind in CASH_IN]
    if not any(map(voids_payment, since)):
        return as_awarded
    bill, decided = amounts.entry_of(dispute, then), {entry.source_ref for entry in then}
    won = _won_by([other for other in amounts.rivals(dispute, then) if other.ref in decided])
    returned, last = _returned(dispute, then, _counted(dispute, then), award.date)
    for held_back in _held_back(dispute, allowed):
        was, now = (claims.paid_on(account, books, bill, last, held_back) for books in (then, [*then, *since]))
        if _sum(was) >= won + allowed:
            break
    # What is no longer paid comes out of the disputed sum first, as the rest of the bill was rightly owed.
    paid = claims.last_dollars([(last, max(_sum(was) - _sum(now), ZERO)), *now], allowed, won)
    if paid == claims.last_dollars(was, allowed, won):
        return as_awarded
    return min(as_awarded, claims.interest_on(account, paid, last, dispute.bill_date, returned), key=lambda i: i.amount)


def revise_interest(account: Account, entries: Sequence[Entry], actor: Actor) -> None:
    """After a payment has been returned, reversed or moved. It never rises above what was awarded."""
    awards = {e.source_ref: e for e in entries if e.kind == Kind.INTEREST and not (e.automatic or e.reverses_id)}
    for dispute in Dispute.objects.filter(account=account, status=Dispute.Status.RESOLVED, withheld=False):
        posted = -total(claims.posted_for(entries, dispute.ref, Kind.INTEREST))
        # They differ if a clerk has reversed the refund that the interest was in.
        if (award := awards.get(dispute.ref)) and posted == dispute.interest and (awarded := _awarded(dispute)):
            earned = _earned(dispute, entries, award)
            if (amount := min(earned.amount, awarded)) != posted:
                claims.replace_interest(account, entries, award, earned._replace(amount=amount), actor)
                dispute.interest = amount
                dispute.store(actor, "Interest revised, as a payment has changed")
