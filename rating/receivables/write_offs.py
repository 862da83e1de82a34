"""A write-off only ever forgives what is owed. It never becomes a credit that the customer could use."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from common.money import ZERO
from rating.receivables.allocation import (
    Allocation,
    Funds,
    Item,
    also_named,
    by_day,
    offsets_of,
    pay,
    standing_of,
    successors,
)
from rating.receivables.models import PAYMENTS, Entry, Kind
from rating.receivables.posting import reversal_of

# A reduction's date, and the key of the bill that it is for.
_Key = tuple[date, int | None]


def _taken_back(entries: Sequence[Entry]) -> dict[tuple[int, int], Decimal]:
    """What later bills took back of each invoice's corrections, by the keys of that invoice and the bill corrected."""
    taken: dict[tuple[int, int], Decimal] = {}
    owed: dict[int, Decimal] = defaultdict(Decimal)
    for entry in reversed(entries):
        if entry.kind == Kind.INVOICE:
            for credit in sorted(entry.credits, key=lambda credit: -credit.amount):
                part = min(credit.amount, owed[credit.bill_id])
                owed[credit.bill_id] -= part
                if part > 0:
                    taken[entry.pk, credit.bill_id] = part
    return taken


class Recovery(Allocation):
    """Works out from the other entries by how much write-offs must be reduced. It ignores the reductions posted."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        super().__init__()
        self.successors = successors(entries)
        self.reductions: dict[_Key, Decimal] = defaultdict(Decimal)
        self._recovered: dict[int, Decimal] = defaultdict(Decimal)
        self._taken_back = _taken_back(entries)

    def add(self, entry: Entry, amount: Decimal) -> None:
        if entry.kind != Kind.WRITE_OFF_REDUCED:
            super().add(entry, amount)

    def written_off(self, item: Item) -> Decimal:
        forgiven = sum((part for entry, part in item.met_by if entry.kind == Kind.WRITE_OFF), ZERO)
        return forgiven - self._recovered[item.entry.pk] if forgiven else ZERO

    def _recover(self, funds: Funds, item: Item) -> None:
        # A correction that was a mistake leaves the write-off standing, and meets the charge that takes it back.
        mistaken = self._taken_back.get((funds.entry.pk, item.entry.pk), ZERO)
        if (part := min(funds.left - mistaken, self.written_off(item))) > 0:
            funds.left -= part
            self._recovered[item.entry.pk] += part
            self.reductions[funds.entry.date, item.entry.pk] += part

    def _pay_named(self, funds: Funds, named: Item, open_items: Sequence[Item]) -> None:
        """A credit reduces the write-off first. A payment does so with whatever the open sum leaves over."""
        pay(funds, offsets_of(named, open_items))
        if funds.entry.kind in (Kind.INVOICE, Kind.CREDIT):
            self._recover(funds, named)
        self._pay_item(funds, named)
        pay(funds, also_named(funds, named, open_items))
        if funds.left and funds.entry.kind in PAYMENTS:
            for item in (named, *also_named(funds, named, self.items.values())):
                self._recover(funds, item)

    def _pay_item(self, funds: Funds, item: Item) -> None:
        pay(funds, [item])

    def _pay_oldest(self, funds: Funds, open_items: Sequence[Item]) -> None:
        if funds.entry.kind != Kind.WRITE_OFF:
            super()._pay_oldest(funds, open_items)
            return
        if named := self.items.get(funds.entry.applies_to_id or 0):
            # Writing off one bill never forgives a later one.
            open_items = [item for item in open_items if item.is_paid_last or item.entry.date < named.entry.date]
        pay(funds, open_items)
        if funds.left:
            self.reductions[funds.entry.date, funds.entry.applies_to_id] += funds.left
            funds.left = ZERO


def _replayed(entries: Sequence[Entry]) -> Recovery:
    recovery = Recovery(entries)
    for _, todays in sorted(by_day(entries, backdated=False).items()):
        for entry in todays:
            recovery.add(entry, entry.amount)
        recovery.apply_funds()
    return recovery


def written_off(entries: Sequence[Entry]) -> dict[int, Decimal]:
    """What stands written off of each charge, by its entry's key."""
    if not standing_of(entries, Kind.WRITE_OFF):
        return {}
    recovery = _replayed(entries)
    return {key: amount for key, item in recovery.items.items() if (amount := recovery.written_off(item))}


def changes(entries: Sequence[Entry]) -> list[Entry]:
    """Unsaved entries that bring the reductions posted into line with those that the ledger calls for."""
    if not any(entry.kind == Kind.WRITE_OFF for entry in entries):
        return []
    due, found = _replayed(entries).reductions, []
    for entry in standing_of(entries, Kind.WRITE_OFF_REDUCED):
        key = (entry.date, entry.applies_to_id)
        if entry.amount <= due[key]:
            due[key] -= entry.amount
        else:
            found.append(reversal_of(entry, "the write-off stands again", automatic=True))
    return found + [_reduction(entries, day, bill, amount) for (day, bill), amount in due.items() if amount]


def _reduction(entries: Sequence[Entry], day: date, bill_id: int | None, amount: Decimal) -> Entry:
    bill = next((entry for entry in entries if entry.pk == bill_id), None)
    credits = [credit for credit in standing_of(entries, Kind.CREDIT) if credit.date == day and credit.counts_from]
    # A credit for a withheld sum counts from the bill's date, so it is the write-off itself that has money over.
    backdated = any(credit.applies_to_id == bill_id for credit in credits)
    write_offs = [entry.date for entry in standing_of(entries, Kind.WRITE_OFF) if entry.date <= day]
    return Entry(
        kind=Kind.WRITE_OFF_REDUCED,
        date=day,
        amount=amount,
        applies_to_id=bill_id,
        counts_from=max(write_offs) if backdated else None,
        memo=f"paid or credited{f' on {bill.label}' if bill else ''} after all",
        automatic=True,
    )
