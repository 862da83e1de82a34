"""A sum that the customer wins, by credit or by correction, carries no late charge (deltacom-tx 2.11.1)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

from common.money import ZERO
from rating.receivables.allocation import Funds, Item, by_day, pay, standing_of
from rating.receivables.models import Entry, Kind, Withholding
from rating.receivables.write_offs import Recovery


class How(Enum):
    CORRECTED = auto()
    CREDITED = auto()
    WITHHELD_AND_CREDITED = auto()
    # Under a claim that a correction met, or that is open and excused. Corrections include this sum.
    WITHHELD = auto()


class Win(NamedTuple):
    how: How
    # The day on which its credit reaches the ledger.
    day: date
    amount: Decimal
    taxes: Decimal = ZERO


def wins_in(entries: Sequence[Entry], excused: Iterable[Withholding] = ()) -> dict[int, list[Win]]:
    """By the key of the bill."""
    wins = defaultdict(list)
    for entry in standing_of(entries, Kind.INVOICE, Kind.CREDIT, Kind.CREDIT_REPLACED):
        how = How.CORRECTED
        if entry.kind == Kind.CREDIT:
            how = How.WITHHELD_AND_CREDITED if entry.counts_from else How.CREDITED
        for credit in entry.credits:
            wins[credit.bill_id].append(Win(how, entry.date, credit.amount, credit.taxes))
        if entry.kind == Kind.CREDIT_REPLACED and entry.applies_to_id:
            wins[entry.applies_to_id].append(Win(how, entry.date, -entry.amount))
    for held in excused:
        wins[held.invoice_id].append(Win(How.WITHHELD, held.corrected or date.max, held.amount))
    return dict(wins)


class Hindsight(Recovery):
    """An allocation that knows on each day which parts of which bills the customer will win.

    A part that was withheld takes no payment. Any other is paid like the rest of its bill until the due date, and
    from then on only after every other charge. So a shortfall that was won never moves on to a later bill.
    """

    def __init__(self, entries: Sequence[Entry], wins: dict[int, list[Win]]) -> None:
        super().__init__(entries)
        self.wins, self.day = wins, date.min

    def _coming(self, item: Item, *ways: How) -> Decimal:
        wins = self.wins.get(item.entry.pk, ())
        return sum((win.amount for win in wins if win.day > self.day and win.how in ways), ZERO)

    def withheld(self, item: Item) -> Decimal:
        return self._coming(item, How.WITHHELD, How.WITHHELD_AND_CREDITED)

    def won(self, item: Item) -> Decimal:
        """What is still to be credited."""
        corrected = max(self._coming(item, How.CORRECTED), self._coming(item, How.WITHHELD))
        return corrected + self._coming(item, How.CREDITED, How.WITHHELD_AND_CREDITED)

    def chargeable(self, item: Item) -> Decimal:
        """What is unpaid and rightly owed, less the bill's local taxes (deltacom-tx 2.10.3.2)."""
        bill = item.entry
        taxes = bill.taxes + sum(credit.taxes for credit in bill.credits if credit.amount > 0)
        taxes -= sum(win.taxes for win in self.wins.get(bill.pk, ()))
        return max(item.unpaid - self.won(item) - max(taxes, ZERO), ZERO)

    def _named_by(self, entry: Entry) -> tuple[int, ...]:
        # A refunded credit names its refund. Here the sum that it credits may not have been paid yet.
        bills = [credit.bill_id for credit in entry.credits if entry.kind == Kind.CREDIT]
        return tuple(dict.fromkeys((*bills, *super()._named_by(entry))))

    def _pay_item(self, funds: Funds, item: Item) -> None:
        pay(funds, [item], leaving=ZERO if funds.entry.kind == Kind.WRITE_OFF else self.withheld(item))

    def _pay_oldest(self, funds: Funds, open_items: Sequence[Item]) -> None:
        if not self.wins or funds.entry.kind == Kind.WRITE_OFF:
            super()._pay_oldest(funds, open_items)
            return
        for item in open_items:
            if funds.left and not item.is_paid_last:
                pay(funds, [item], leaving=self.won(item) if item.due < self.day else self.withheld(item))
        for item in open_items:
            if funds.left:
                self._pay_item(funds, item)


def held_back(entries: Sequence[Entry], bill: Entry, amount: Decimal) -> Hindsight:
    """The allocation if that much of the bill is paid only after every other charge, once it is due."""
    allocation = Hindsight(entries, {bill.pk: [Win(How.CREDITED, date.max, amount)]})
    for day, todays in sorted(by_day(entries, backdated=False).items()):
        allocation.day = day
        for entry in todays:
            allocation.add(entry, entry.amount)
        allocation.apply_funds()
    return allocation
