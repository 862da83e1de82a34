"""An invoice's face. An entry is on the first invoice that was posted after it and is not dated before it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from common.money import ZERO
from common.wording import uncapitalized
from rating.receivables.models import PAYMENTS, Entry, Kind


@dataclass(frozen=True, slots=True)
class Face:
    previous_balance: Decimal = ZERO
    payments: Decimal = ZERO
    adjustments: Decimal = ZERO
    late_charge: Decimal = ZERO

    @property
    def carried(self) -> Decimal:
        """The total due, before current charges."""
        return self.previous_balance - self.payments + self.adjustments + self.late_charge


@dataclass(frozen=True, slots=True)
class FaceEntry:
    """`part` is the field of `Face` that it is in, and `amount` what it adds to the balance."""

    date: date
    part: str
    description: str
    amount: Decimal


class ItemizedFace(NamedTuple):
    face: Face
    entries: list[FaceEntry]


def total(entries: Iterable[Entry | FaceEntry]) -> Decimal:
    return sum((entry.amount for entry in entries), ZERO)


def paid_item(entry: Entry, ledger: Mapping[Any, Entry]) -> Entry | None:
    """The charge that a payment names, or that the payment behind a returned check did. `ledger` is by key."""
    payment = ledger.get(entry.applies_to_id) if entry.kind == Kind.RETURNED_CHECK else entry
    return ledger.get(payment.applies_to_id) if payment and payment.kind in PAYMENTS else None


def printed_with(entry: Entry, item: Entry | None) -> str:
    """So that the parts of one check can be told apart."""
    return f"{entry.printed}, for {uncapitalized(item.label)}" if item else entry.printed


def next_face(entries: Sequence[Entry], bill_date: date) -> ItemizedFace:
    """The face of a bill posted after these entries, which are in the order of posting."""
    billed, shown_through = ZERO, date.min
    new = []
    for entry in reversed(entries):
        if entry.kind == Kind.INVOICE:
            shown_through = max(shown_through, entry.date)
        if entry.date <= shown_through:
            billed += entry.amount
        elif entry.date <= bill_date and entry.amount:
            new.append(entry)
    first = shown_through == date.min
    ledger = {entry.pk: entry for entry in entries if entry.pk} if any(entry.applies_to_id for entry in new) else {}
    lines = [
        FaceEntry(entry.date, _part(entry, first), printed_with(entry, paid_item(entry, ledger)), entry.amount)
        for entry in reversed(new)
    ]

    def part(name: str) -> Decimal:
        return total(line for line in lines if line.part == name)

    face = Face(
        previous_balance=billed + part("previous_balance"),
        payments=ZERO - part("payments"),
        adjustments=part("adjustments"),
        late_charge=part("late_charge"),
    )
    return ItemizedFace(face, sorted(lines, key=lambda line: line.date))


def _part(entry: Entry, first_bill: bool) -> str:
    if entry.kind in PAYMENTS:
        return "payments"
    if entry.kind == Kind.LATE_CHARGE:
        return "late_charge"
    return "previous_balance" if entry.kind == Kind.OPENING and first_bill else "adjustments"
