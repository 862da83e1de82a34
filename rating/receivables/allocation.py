"""Which sums paid which bills. Nothing of this is stored: it is replayed from the ledger, day by day."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from common.money import ZERO
from rating.receivables.models import Entry, Kind, Withholding


@dataclass(slots=True)
class Item:
    """Something owed, and what has met it."""

    entry: Entry
    unpaid: Decimal
    met_by: list[tuple[Entry, Decimal]] = field(default_factory=list)

    @property
    def due(self) -> date:
        return self.entry.due_date or self.entry.date


@dataclass(slots=True)
class Funds:
    entry: Entry
    left: Decimal


class Allocation:
    """Funds go to the invoice that they name, then to the oldest. What is left waits for the next charge."""

    def __init__(self) -> None:
        self.items: dict[int, Item] = {}
        self.funds: list[Funds] = []

    @property
    def open_items(self) -> list[Item]:
        return [item for item in self.items.values() if item.unpaid]

    @property
    def unapplied(self) -> Decimal:
        return sum((funds.left for funds in self.funds), ZERO)

    def unpaid_on(self, bill: Entry) -> Decimal:
        """With the late charges that it carried."""
        items = self.items.values()
        return sum((item.unpaid for item in items if item.entry == bill or _is_late_charge_on(item.entry, bill)), ZERO)

    def add(self, entry: Entry, amount: Decimal) -> None:
        # An invoice's credits for earlier periods go to the older bills at once, and its own charges stand whole.
        amount += entry.credited
        if amount >= 0:
            self.items[entry.pk] = Item(entry, amount)
        if credit := entry.credited + max(-amount, ZERO):
            self.funds.append(Funds(entry, credit))

    def apply_funds(self) -> None:
        if not self.funds:
            return
        oldest_first = self.open_items
        for funds in self.funds:
            if named := self.items.get(funds.entry.applies_to_id or 0):
                billed_with = [item for item in oldest_first if _is_late_charge_on(item.entry, named.entry)]
                _apply(funds, [named, *billed_with])
        for funds in self.funds:
            _apply(funds, oldest_first)
        self.funds = [funds for funds in self.funds if funds.left]


def _is_late_charge_on(entry: Entry, invoice: Entry) -> bool:
    return entry.kind == Kind.LATE_CHARGE and entry.date == invoice.date


def _apply(funds: Funds, items: Iterable[Item]) -> None:
    for item in items:
        if not funds.left:
            return
        if part := min(funds.left, item.unpaid):
            funds.left -= part
            item.unpaid -= part
            item.met_by.append((funds.entry, part))


def standing(entries: Sequence[Entry]) -> list[Entry]:
    """Without reversals and what they reverse."""
    reversed_ids = {entry.reverses_id for entry in entries if entry.reverses_id}
    return [entry for entry in entries if not entry.reverses_id and entry.pk not in reversed_ids]


def standing_of(entries: Sequence[Entry], *kinds: str, applied_to: Entry | None = None) -> list[Entry]:
    found = [entry for entry in standing(entries) if entry.kind in kinds]
    return [entry for entry in found if entry.applies_to_id == applied_to.pk] if applied_to else found


def by_day(entries: Sequence[Entry]) -> dict[date, list[Entry]]:
    """What counts, under the day from which it counts. A returned check was never available funds."""
    live = standing(entries)
    known = {entry.pk for entry in live}
    returns = [entry for entry in live if entry.kind == Kind.RETURNED_CHECK and entry.applies_to_id in known]
    void = {entry.pk for entry in returns} | {entry.applies_to_id for entry in returns}
    days: dict[date, list[Entry]] = {}
    for entry in sorted(live, key=lambda entry: (entry.kind == Kind.LATE_CHARGE, entry.pk)):
        if entry.pk not in void and (entry.amount or entry.kind == Kind.INVOICE):
            days.setdefault(entry.counts_from or entry.date, []).append(entry)
    return days


def withheld_from(entry: Entry, withheld: Sequence[Withholding]) -> Decimal:
    return sum((held.amount for held in withheld if held.invoice_id == entry.pk), ZERO)


def allocate(entries: Sequence[Entry], withheld: Sequence[Withholding] = ()) -> Allocation:
    """Sums given as withheld are left out of their invoices, to show what is owed beyond dispute."""
    allocation = Allocation()
    for _, todays in sorted(by_day(entries).items()):
        for entry in todays:
            allocation.add(entry, entry.amount - withheld_from(entry, withheld))
        allocation.apply_funds()
    return allocation
