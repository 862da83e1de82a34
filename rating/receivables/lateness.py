"""Goes through a ledger day by day, to find the late charges that it calls for."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from common.money import ZERO, cents, dollars, plain
from common.periods import DAY, add_months
from rating.receivables.allocation import Item, by_day, standing_of
from rating.receivables.daily_factor import daily_factor, growth
from rating.receivables.models import BILLS, Entry, Kind
from rating.receivables.terms import PaymentTerms
from rating.receivables.winnings import Hindsight, Win


class Key(NamedTuple):
    """Which late charge: the bill's entry, and the day on which it fell."""

    bill_id: int | None
    fell: date | None


def key_of(entry: Entry) -> Key:
    return Key(entry.applies_to_id, entry.fell)


@dataclass(frozen=True, slots=True)
class LateCharge:
    """A monthly percentage of `base` on a due date or anniversary, or what a daily factor `accrued` by a bill date."""

    bill: Entry
    fell: date
    base: Decimal
    percent: Decimal
    accrued: Decimal = ZERO
    working: str = ""
    # The day after which it accrued.
    since: date | None = None

    @property
    def amount(self) -> Decimal:
        return cents(self.base * self.percent / 100) + self.accrued

    def is_billable(self, bill_date: date) -> bool:
        return self.fell <= bill_date if self.accrued else self.fell < bill_date

    def entry(self, day: date, due_date: date | None, posted: Decimal = ZERO) -> Entry:
        monthly = f"{plain(self.percent)}% of {dollars(self.base)} unpaid on {_name(self.bill)} at {self.fell}"
        memo = ", and ".join(filter(None, (monthly if self.percent else "", self.working)))
        return Entry(
            account_id=self.bill.account_id,
            kind=Kind.LATE_CHARGE,
            date=day,
            due_date=due_date,
            amount=self.amount - posted,
            applies_to_id=self.bill.pk,
            fell=self.fell,
            memo=f"{memo}, less {dollars(posted)} charged before" if posted else memo,
            automatic=True,
        )


@dataclass(slots=True)
class _Accrual:
    """A daily factor's running sum on one bill, since its due date."""

    through: date
    grown: Decimal = Decimal(1)
    accrued: Decimal = ZERO
    billed: Decimal = ZERO
    # The first day not yet billed, and what was unpaid on it.
    first: date | None = None
    base: Decimal = ZERO
    last: date | None = None
    factor: Decimal = ZERO


def _name(bill: Entry) -> str:
    return f"invoice {bill.reference}" if bill.kind == Kind.INVOICE else "the opening balance"


def _anniversaries(bill: Entry, horizon: date) -> Iterator[date]:
    """Those before an opening balance's date were the earlier system's to charge."""
    months = 0
    while bill.due_date and (day := add_months(bill.due_date, months)) < horizon:
        if day >= bill.date:
            yield day
        months += 1


class Lateness:
    def __init__(self, terms: PaymentTerms, entries: Sequence[Entry], wins: dict[int, list[Win]]) -> None:
        self.terms, self.entries = terms, entries
        self.allocation = Hindsight(entries, wins)
        self.owed: dict[Key, LateCharge] = {}
        # The days on which a bill fell due while an earlier late charge was unpaid.
        self.beside_late_charges: set[Key] = set()
        self._calendar: list[date] = []
        # The bills to look at on each day, each with its later anniversaries.
        self._falling: dict[date, list[tuple[Entry, Iterator[date]]]] = defaultdict(list)
        # The part of each charge owed that no posted entry has yet stood for.
        self._unposted: dict[Key, Decimal] = defaultdict(Decimal)
        self._accruals: dict[int, _Accrual] = {}

    def written_off_after(self, charge: LateCharge) -> date:
        """When the charge's bill was first written off after it fell, or `date.max`."""
        met_by = self.allocation.items[charge.bill.pk].met_by
        days = [entry.date for entry, _ in met_by if entry.kind == Kind.WRITE_OFF]
        return min((day for day in days if day > (charge.since or charge.fell)), default=date.max)

    def run(self, bill_dates: Sequence[date]) -> None:
        horizon, daily = max(bill_dates, default=date.min), self.terms.has_daily_charge
        days = by_day(self.entries, backdated=False)
        self._calendar = [*days, *bill_dates]
        heapify(self._calendar)
        for bill in standing_of(self.entries, *BILLS):
            self._watch(bill, _anniversaries(bill, horizon))
        while self._calendar:
            if (day := heappop(self._calendar)) == self.allocation.day:
                continue
            if daily and day <= horizon:
                self._accrue(day, day in bill_dates)
            self.allocation.day = day
            self._add_entries(days.get(day, []))
            self.allocation.apply_funds()
            self._charge_unpaid_bills(day)

    def _watch(self, bill: Entry, anniversaries: Iterator[date]) -> None:
        """Put the bill's next due date or anniversary on the calendar."""
        if day := next(anniversaries, None):
            heappush(self._calendar, day)
            self._falling[day].append((bill, anniversaries))

    def _add_entries(self, entries: Sequence[Entry]) -> None:
        for entry in entries:
            amount = entry.amount
            if entry.kind == Kind.LATE_CHARGE:
                # A charge that is about to be reversed must not use up a payment.
                key = key_of(entry)
                amount = min(amount, self._unposted[key])
                self._unposted[key] -= amount
            self.allocation.add(entry, amount)

    def _owe(self, charge: LateCharge) -> None:
        if charge.amount > 0:
            key = Key(charge.bill.pk, charge.fell)
            self.owed[key], self._unposted[key] = charge, charge.amount

    def _charge_unpaid_bills(self, day: date) -> None:
        for bill, anniversaries in self._falling.pop(day, []):
            key, item = Key(bill.pk, day), self.allocation.items.get(bill.pk)
            if self.owed and any(other.is_paid_last for other in self.allocation.open_items):
                self.beside_late_charges.add(key)
            # A paid bill is looked at no more, so years of them cost little.
            if item and item.unpaid:
                self._watch(bill, anniversaries)
                terms = self.terms.of_bill(bill.date).on(day)
                if terms.late_percent and terms.late_charge_daily_factor is None:
                    # A daily factor that has just been withdrawn may have left a sum for the same day.
                    daily = (self.owed[key].accrued, self.owed[key].working) if key in self.owed else (ZERO, "")
                    self._owe(LateCharge(bill, day, self.allocation.chargeable(item), terms.late_percent, *daily))

    def _accrue(self, day: date, is_bill_date: bool) -> None:
        """Before the day's payments are applied, as the day of payment counts."""
        for item in self.allocation.open_items:
            if item.entry.kind in BILLS and item.entry.due_date:
                self._accrue_on(item, day)
        for key, accrual in self._accruals.items() if is_bill_date else ():
            if accrual.first and (amount := cents(accrual.accrued) - accrual.billed):
                bill = self.allocation.items[key].entry
                working = (
                    f"{plain(accrual.factor)} a day, compounded from the due date, on what was unpaid of "
                    f"{_name(bill)} from {accrual.first} ({dollars(accrual.base)}) through {accrual.last}"
                )
                self._owe(LateCharge(bill, day, ZERO, ZERO, amount, working, accrual.first - DAY))
                accrual.billed, accrual.first = accrual.billed + amount, None

    def _accrue_on(self, item: Item, day: date) -> None:
        accrual = self._accruals.setdefault(item.entry.pk, _Accrual(max(item.due, item.entry.date)))
        if day <= accrual.through:
            return
        history, base = self.terms.of_bill(item.entry.date), self.allocation.chargeable(item)
        grown = accrual.grown * growth(history, accrual.through, day)
        if base and grown > accrual.grown:
            # Each dollar still unpaid has been so since the due date, and has grown as much as any other.
            accrual.accrued += base * (grown - accrual.grown)
            if accrual.first is None:
                accrual.first, accrual.base = accrual.through + DAY, base
            accrual.last = day
            accrual.factor = daily_factor(history.on(day)) or daily_factor(history.on(accrual.through + DAY)) or ZERO
        accrual.grown, accrual.through = grown, day
