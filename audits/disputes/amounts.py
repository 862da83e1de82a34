"""How much of a bill can still be claimed, and how much of a claim the corrections have met."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from audits.disputes.models import Dispute
from common.money import ZERO
from rating.bills.models import Invoice, InvoiceLine, Rating
from rating.bills.run.falls import charge_of, fall_on, falls, steps_on
from rating.receivables import claims, credits
from rating.receivables.allocation import standing_of, successors
from rating.receivables.faces import total
from rating.receivables.models import Entry, Kind


class Corrected(NamedTuple):
    """What one later invoice has given back towards a claim."""

    number: str
    day: date
    amount: Decimal


def entry_of(dispute: Dispute, entries: Sequence[Entry]) -> Entry:
    return claims.disputed_entry(dispute.account, entries, dispute.item or str(dispute.invoice))


def rivals(dispute: Dispute, entries: Sequence[Entry]) -> list[Dispute]:
    """The other claims against the same invoice, opening balance or late charge."""
    others = Dispute.objects.exclude(pk=dispute.pk).prefetch_related("lines")
    if dispute.item_id is None:
        return list(others.filter(invoice=dispute.invoice, item=None))
    key = entry_of(dispute, entries).pk
    return list(others.filter(item__in=[key, *(old for old, new in successors(entries).items() if new == key)]))


def fall_of(lines: Sequence[InvoiceLine], numbers: Sequence[str], taxed: bool = False) -> Decimal:
    """How far those invoices' corrections have lowered what these lines charge for, and if `taxed` the tax on it."""
    charges = set(map(charge_of, lines))
    later = steps_on(Rating.objects.filter(invoice__number__in=numbers, period__in={line.period for line in lines}))
    return max(sum((fall_on(charges, falls(steps), taxed) for steps in later.values()), ZERO), ZERO)


def unused_corrections(dispute: Dispute, entries: Sequence[Entry]) -> list[Corrected]:
    """The bill's corrections, oldest first, less what has gone to meet its other claims or to replace credits."""
    bill = entry_of(dispute, entries)
    given = credits.corrections_of(bill, entries)
    if not given:
        return []
    used = total(standing_of(entries, Kind.CREDIT_REPLACED, applied_to=bill))
    used += sum(other.corrected for other in rivals(dispute, entries))
    left, unused = sum(amount for _, amount in given) - used, []
    for entry, amount in reversed(given):
        if (part := min(amount, left)) > 0:
            unused.append(Corrected(entry.reference, entry.date, part))
            left -= part
    return unused[::-1]


def corrected_since(
    dispute: Dispute, entries: Sequence[Entry], lines: Sequence[InvoiceLine] | None = None
) -> list[Corrected]:
    """The corrections that came after a claim and lowered its lines. They are taken to share its cause."""
    unused = unused_corrections(dispute, entries)
    if not unused:
        return []
    later = Invoice.objects.filter(number__in=[each.number for each in unused])
    since = later.filter(bill_date__gt=dispute.received)
    if dispute.pk and (entered := dispute.history.order_by("history_id").first()):
        since |= later.filter(issued_at__gt=entered.history_date)
    numbers = list(since.values_list("number", flat=True))
    lines = list(dispute.lines.all()) if lines is None else lines
    return first_dollars(
        [each for each in unused if each.number in numbers],
        min(dispute.amount, fall_of(lines, numbers, taxed=True)) if lines else dispute.amount,
    )


def first_dollars(corrections: Sequence[Corrected], amount: Decimal) -> list[Corrected]:
    taken = []
    for each in corrections:
        if part := min(each.amount, amount):
            taken.append(each._replace(amount=part))
            amount -= part
    return taken


def amount_of(corrections: Sequence[Corrected]) -> Decimal:
    return sum((each.amount for each in corrections), ZERO)


def still_claimed(dispute: Dispute, entries: Sequence[Entry], lines: Sequence[InvoiceLine] | None = None) -> Decimal:
    return dispute.amount - amount_of(corrected_since(dispute, entries, lines))


def still_credited(dispute: Dispute, entries: Sequence[Entry]) -> Decimal:
    """The part of its credit that no correction has replaced."""
    return -total(
        entry for kind in (Kind.CREDIT, Kind.CREDIT_REPLACED) for entry in claims.posted_for(entries, dispute.ref, kind)
    )


def left_to_claim(dispute: Dispute, entries: Sequence[Entry], lines: Sequence[InvoiceLine] = ()) -> Decimal:
    """Of the bill, or of those lines: what was charged, less what has come back and what other claims ask for."""
    bill, others = entry_of(dispute, entries), rivals(dispute, entries)
    asked = {other: still_claimed(other, entries) for other in others if other.is_open}
    room = credits.left_to_credit(bill, entries) - sum(asked.values())
    if chosen := set(lines):
        credited = {credit.source_ref: amount for credit, amount in credits.credits_on(bill, entries)}
        within = [other for other in others if other.lines.all() and set(other.lines.all()) <= chosen]
        taken = sum(asked.get(other, credited.get(other.ref, ZERO)) for other in within)
        corrected = fall_of(lines, [entry.reference for entry, _ in credits.corrections_of(bill, entries)])
        room = min(room, sum(line.amount for line in chosen) - corrected - taken)
    return max(room, ZERO)
