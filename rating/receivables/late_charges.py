"""Late charges (deltacom-tx 2.10.3.2): what the ledger calls for today, less what has been posted."""

from bisect import insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from common.models import Actor
from common.money import ZERO, cents, dollars, plain
from common.periods import add_months
from factors.carriers.models import Account
from factors.tariffs.queries import term_history
from factors.tariffs.terms import TermHistory
from rating.receivables.allocation import Allocation, by_day, standing, standing_of, withheld_from
from rating.receivables.models import BILLS, Entry, Kind, Withholding
from rating.receivables.posting import locked_ledger, post, reversal_of


class Key(NamedTuple):
    """Which late charge: the bill's entry, and the due date or anniversary on which it fell."""

    bill_id: int | None
    fell: date | None


@dataclass(frozen=True, slots=True)
class LateCharge:
    bill: Entry
    fell: date
    base: Decimal
    percent: Decimal

    @property
    def amount(self) -> Decimal:
        return cents(self.base * self.percent / 100)

    def entry(self, day: date, due_date: date | None, posted: Decimal = ZERO) -> Entry:
        bill = f"invoice {self.bill.reference}" if self.bill.kind == Kind.INVOICE else "the opening balance"
        memo = f"{plain(self.percent)}% of {dollars(self.base)} unpaid on {bill} at {self.fell}"
        return Entry(
            account_id=self.bill.account_id,
            kind=Kind.LATE_CHARGE,
            date=day,
            due_date=due_date,
            amount=self.amount - posted,
            applies_to=self.bill,
            fell=self.fell,
            memo=f"{memo}, less {dollars(posted)} charged before" if posted else memo,
            automatic=True,
        )


def changes(
    account: Account, entries: Sequence[Entry], bill_date: date | None = None, due_date: date | None = None
) -> list[Entry]:
    """Unsaved entries that put the late charges right. They rise only with a bill, so without its date only fall."""
    posted: dict[Key, list[Entry]] = defaultdict(list)
    for entry in standing(entries):
        if entry.kind == Kind.LATE_CHARGE:
            posted[_key(entry)].append(entry)
    if not posted and not (bill_date and any(entry.due_date and entry.due_date < bill_date for entry in entries)):
        return []
    horizon = max([bill_date or date.min, *(entry.date for entry in entries if entry.kind == Kind.INVOICE)])
    replay = _replay(account, entries, horizon)
    owed, allocation = replay.owed, replay.allocation
    waived = {_key(entry) for entry in entries if entry.kind == Kind.LATE_CHARGE and not entry.automatic}

    found = []
    for key in [*posted, *(key for key in owed if key not in posted)]:
        charge, before = owed.get(key), posted.get(key, [])
        total = sum((entry.amount for entry in before), ZERO)
        if total > (charge.amount if charge else ZERO):
            found += [reversal_of(entry, f"no longer owed ({entry.memo})", automatic=True) for entry in before]
            if charge:
                first_posted = before[0]
                found.append(charge.entry(first_posted.date, first_posted.due_date))
        elif charge and charge.amount > total and bill_date and charge.fell < bill_date:
            met_by = allocation.items[charge.bill.pk].met_by
            written_off = any(entry.kind == Kind.WRITE_OFF and entry.date > charge.fell for entry, _ in met_by)
            if key not in waived and not written_off:
                found.append(charge.entry(bill_date, due_date, total))
    return found


def reverse_unowed(account: Account, actor: Actor) -> None:
    """After any entry that may show that less was unpaid than a late charge was reckoned on."""
    for entry in changes(account, locked_ledger(account)):
        post(account, entry, actor)


def _key(entry: Entry) -> Key:
    return Key(entry.applies_to_id, entry.fell)


def _anniversaries(bill: Entry, horizon: date) -> Iterator[date]:
    """Those before an opening balance's date were the earlier system's to charge."""
    months = 0
    while bill.due_date and (day := add_months(bill.due_date, months)) < horizon:
        if day >= bill.date:
            yield day
        months += 1


def _excused(account: Account, history: TermHistory) -> list[Withholding]:
    """Amounts withheld that incur no late charge: those a correction conceded, and open claims if the tariff says."""
    open_claims_too = history.on(date.max).excuses_open_claims(account.service)
    return [held for held in Withholding.objects.filter(account=account) if held.corrected or open_claims_too]


def _replay(account: Account, entries: Sequence[Entry], horizon: date) -> "_Replay":
    history = term_history(account.company.tariff)
    replay = _Replay(history)
    if any(terms.late_percent is not None for _, terms in history.steps):
        replay.run(entries, _excused(account, history), horizon)
    return replay


class _Replay:
    """Goes through a ledger day by day, to find what was unpaid at the end of each due date and anniversary."""

    def __init__(self, history: TermHistory) -> None:
        self.history = history
        self.allocation = Allocation()
        self.owed: dict[Key, LateCharge] = {}
        # The days still to go through, in order.
        self._calendar: list[date] = []
        # The bills to look at on each day, each with its later anniversaries.
        self._falling: dict[date, list[tuple[Entry, Iterator[date]]]] = defaultdict(list)
        # The part of each charge owed that no posted entry has yet stood for.
        self._unposted: dict[Key, Decimal] = defaultdict(Decimal)

    def run(self, entries: Sequence[Entry], excused: Sequence[Withholding], horizon: date) -> None:
        days = by_day(entries)
        self._calendar = sorted({*days, *(held.corrected for held in excused if held.corrected)})
        for bill in standing_of(entries, *BILLS):
            self._watch(bill, _anniversaries(bill, horizon))
        while self._calendar:
            day = self._calendar.pop(0)
            self._add_entries(days.get(day, []), excused)
            self._restore_corrected(day, excused)
            self.allocation.apply_funds()
            self._charge_unpaid_bills(day, excused)

    def _watch(self, bill: Entry, anniversaries: Iterator[date]) -> None:
        """Put the bill's next due date or anniversary on the calendar."""
        if day := next(anniversaries, None):
            if day not in self._calendar:
                insort(self._calendar, day)
            self._falling[day].append((bill, anniversaries))

    def _add_entries(self, entries: Sequence[Entry], excused: Sequence[Withholding]) -> None:
        for entry in entries:
            amount = entry.amount - withheld_from(entry, excused)
            if entry.kind == Kind.LATE_CHARGE:
                # A charge that is about to be reversed must not use up a payment.
                key = _key(entry)
                amount = min(amount, self._unposted[key])
                self._unposted[key] -= amount
            self.allocation.add(entry, amount)

    def _restore_corrected(self, day: date, excused: Sequence[Withholding]) -> None:
        """An excused amount goes back on its bill on the day of the correction whose credit pays it."""
        for held in excused:
            if held.corrected == day and held.invoice_id in self.allocation.items:
                self.allocation.items[held.invoice_id].unpaid += held.amount

    def _charge_unpaid_bills(self, day: date, excused: Sequence[Withholding]) -> None:
        """The late factor times what is unpaid, less the bill's local taxes (deltacom-tx 2.10.3.2)."""
        for bill, anniversaries in self._falling.pop(day, []):
            item = self.allocation.items.get(bill.pk)
            # A paid bill is looked at no more, so years of them cost little.
            if item and (item.unpaid or withheld_from(bill, excused)):
                self._watch(bill, anniversaries)
            if item and item.unpaid and (percent := self.history.on(day).late_percent):
                charge = LateCharge(bill, day, item.unpaid - max(bill.taxes, ZERO), percent)
                if charge.amount > 0:
                    key = Key(bill.pk, day)
                    self.owed[key], self._unposted[key] = charge, charge.amount
