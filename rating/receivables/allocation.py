"""Which sums paid which bills. Nothing of this is stored: it is replayed from the ledger, day by day."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from common.money import ZERO
from rating.receivables.models import OFFSETS, Entry, Kind, Withholding


@dataclass(slots=True)
class Item:
    """Something owed, and what has met it."""

    entry: Entry
    unpaid: Decimal
    met_by: list[tuple[Entry, Decimal]] = field(default_factory=list)

    @property
    def due(self) -> date:
        return self.entry.due_date or self.entry.date

    @property
    def charged(self) -> Decimal:
        return sum((part for _, part in self.met_by), self.unpaid)

    @property
    def is_paid_last(self) -> bool:
        """A late charge, or the refund of a claim that has been reopened. Neither may make a bill look short."""
        return self.entry.kind == Kind.LATE_CHARGE or (self.entry.kind == Kind.REFUND and bool(self.entry.source_ref))


@dataclass(slots=True)
class Funds:
    entry: Entry
    left: Decimal
    # The keys of the entries that it is for, in order.
    named: tuple[int, ...] = ()


class Allocation:
    """Funds go to the item that they name, then to the oldest charges, then to late charges. The rest waits."""

    def __init__(self) -> None:
        self.items: dict[int, Item] = {}
        self.funds: list[Funds] = []
        # For a charge that was reversed and posted anew, the key of the entry that now stands for it.
        self.successors: dict[int, int] = {}
        self._open: list[Item] = []

    @property
    def open_items(self) -> list[Item]:
        self._open = [item for item in self._open if item.unpaid]
        return list(self._open)

    @property
    def unapplied(self) -> Decimal:
        return sum((funds.left for funds in self.funds), ZERO)

    def unpaid_on(self, bill: Entry) -> Decimal:
        """With the late charges that it carried."""
        return sum((item.unpaid for item in self._open if item.entry.pk == bill.pk or carries(bill, item.entry)), ZERO)

    def add(self, entry: Entry, amount: Decimal) -> None:
        # An invoice's credits go to the bills that they correct, and its own charges stand whole.
        credited = credited_by(entry)
        if (amount := amount + credited) >= 0:
            self.items[entry.pk] = item = Item(entry, amount)
            self._open.append(item)
        for credit in entry.credits if credited else ():
            if credit.amount > 0:
                self.funds.append(Funds(entry, credit.amount, (credit.bill_id,)))
                credited -= credit.amount
        if left := credited + max(-amount, ZERO):
            self.funds.append(Funds(entry, left, self._named_by(entry)))

    def apply_funds(self) -> None:
        if not self.funds:
            return
        oldest_first = sorted(self.open_items, key=lambda item: (item.is_paid_last, item.entry.kind not in OFFSETS))
        # Credits come before cash, so that the order in which a day's entries were keyed makes no difference.
        for funds in sorted(self.funds, key=lambda funds: funds.entry.kind not in (Kind.INVOICE, Kind.CREDIT)):
            for key in funds.named:
                if named := self.items.get(self.successors.get(key, key)):
                    self._pay_named(funds, named, oldest_first)
        for funds in self.funds:
            self._pay_oldest(funds, oldest_first)
        self.funds = [funds for funds in self.funds if funds.left]

    def _named_by(self, entry: Entry) -> tuple[int, ...]:
        return (entry.applies_to_id,) if entry.applies_to_id else ()

    def _pay_named(self, funds: Funds, named: Item, open_items: Sequence[Item]) -> None:
        pay(funds, [*offsets_of(named, open_items), named, *also_named(funds, named, open_items)])

    def _pay_oldest(self, funds: Funds, open_items: Sequence[Item]) -> None:
        pay(funds, open_items)


def credited_by(entry: Entry) -> Decimal:
    """The credits for earlier bills that an invoice's amount is net of."""
    if entry.kind != Kind.INVOICE or not entry.credits:
        return entry.credited
    return max(entry.credited, sum((credit.amount for credit in entry.credits if credit.amount > 0), ZERO))


def carries(invoice: Entry, entry: Entry) -> bool:
    """Whether the entry is a late charge that was billed on that invoice."""
    return entry.kind == Kind.LATE_CHARGE and invoice.kind == Kind.INVOICE and entry.date == invoice.date


def also_named(funds: Funds, named: Item, items: Iterable[Item]) -> list[Item]:
    """To name an invoice is to name the late charges on its face. A correction or a claim is for its lines only."""
    if funds.entry.kind == Kind.INVOICE or funds.entry.source_ref:
        return []
    return [item for item in items if carries(named.entry, item.entry)]


def offsets_of(named: Item, items: Iterable[Item]) -> list[Item]:
    return [item for item in items if item.entry.kind in OFFSETS and item.entry.applies_to_id == named.entry.pk]


def pay(funds: Funds, items: Iterable[Item], leaving: Decimal = ZERO) -> None:
    """Each in turn, down to `leaving`."""
    for item in items:
        if not funds.left:
            return
        if (part := min(funds.left, item.unpaid - leaving)) > 0:
            funds.left -= part
            item.unpaid -= part
            item.met_by.append((funds.entry, part))


def standing(entries: Sequence[Entry]) -> list[Entry]:
    """Without reversals and what they reverse."""
    reversed_ids = {entry.reverses_id for entry in entries if entry.reverses_id}
    return [entry for entry in entries if not entry.reverses_id and entry.pk not in reversed_ids]


def standing_of(entries: Sequence[Entry], *kinds: str, applied_to: Entry | None = None) -> list[Entry]:
    found = standing([entry for entry in entries if entry.kind in kinds])
    return [entry for entry in found if entry.applies_to_id == applied_to.pk] if applied_to else found


def identity(entry: Entry) -> tuple[object, ...]:
    """What a late charge or an opening balance is known by, however often it is revised."""
    if entry.kind == Kind.LATE_CHARGE:
        return entry.kind, entry.applies_to_id, entry.fell
    return entry.kind, entry.reference


def successors(entries: Sequence[Entry]) -> dict[int, int]:
    """So that money which names a late charge or an opening balance follows it when it is revised."""
    revisable = (Kind.LATE_CHARGE, Kind.OPENING)
    reversals = [(entry.reverses_id, entry) for entry in entries if entry.reverses_id and entry.kind in revisable]
    now = {identity(entry): entry.pk for entry in reversed(standing_of(entries, *revisable))} if reversals else {}
    return {key: now[identity(reversal)] for key, reversal in reversals if identity(reversal) in now}


def by_day(entries: Sequence[Entry], backdated: bool = True) -> dict[date, list[Entry]]:
    """What counts, under the day from which it counts, or else its own date. A returned check never counts."""
    live = standing(entries)
    known = {entry.pk for entry in live}
    returns = [entry for entry in live if entry.kind == Kind.RETURNED_CHECK and entry.applies_to_id in known]
    void = {entry.pk for entry in returns} | {entry.applies_to_id for entry in returns}
    days: dict[date, list[Entry]] = {}
    for entry in sorted(live, key=lambda entry: (entry.kind == Kind.LATE_CHARGE, entry.pk)):
        if entry.pk not in void and (entry.amount or entry.kind == Kind.INVOICE):
            days.setdefault((entry.counts_from if backdated else None) or entry.date, []).append(entry)
    return days


def withheld_from(entry: Entry, withheld: Sequence[Withholding]) -> Decimal:
    return sum((held.amount for held in withheld if held.invoice_id == entry.pk), ZERO)


def allocate(entries: Sequence[Entry], withheld: Sequence[Withholding] = ()) -> Allocation:
    """Sums given as withheld are left out of their invoices, to show what is owed beyond dispute."""
    allocation = Allocation()
    allocation.successors = successors(entries)
    for _, todays in sorted(by_day(entries).items()):
        for entry in todays:
            allocation.add(entry, entry.amount - withheld_from(entry, withheld) if withheld else entry.amount)
        allocation.apply_funds()
    return allocation
