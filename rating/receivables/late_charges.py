"""Late charges (deltacom-tx 2.10.3.2): what the ledger calls for today, less what has been posted."""

from bisect import insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from common.models import Actor
from common.money import ZERO, cents, dollars, plain
from common.periods import add_months
from common.vocabulary import Service
from factors.carriers.models import Account
from factors.tariffs.queries import term_history
from factors.tariffs.terms import TermHistory
from rating.receivables.allocation import Allocation, by_day, standing, standing_of, withheld_from
from rating.receivables.models import BILLS, Entry, Kind, Withholding
from rating.receivables.posting import locked_ledger, post, reversal_of

# The bill's entry, and the due date or anniversary.
Key = tuple[int | None, date | None]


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
    owed, allocation = _replay(account, entries, horizon)
    waived = {_key(entry) for entry in entries if entry.kind == Kind.LATE_CHARGE and not entry.automatic}

    found = []
    for key in [*posted, *(key for key in owed if key not in posted)]:
        charge, before = owed.get(key), posted.get(key, [])
        total = sum((entry.amount for entry in before), ZERO)
        if total > (charge.amount if charge else ZERO):
            found += [reversal_of(entry, f"no longer owed ({entry.memo})", automatic=True) for entry in before]
            if charge:
                found.append(charge.entry(before[0].date, before[0].due_date))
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
    return entry.applies_to_id, entry.fell


def _anniversaries(bill: Entry, horizon: date) -> Iterator[date]:
    """Those before an opening balance's date were the earlier system's to charge."""
    months = 0
    while bill.due_date and (day := add_months(bill.due_date, months)) < horizon:
        if day >= bill.date:
            yield day
        months += 1


def _excused(account: Account, history: TermHistory) -> list[Withholding]:
    """Sums that a correction conceded, and a wireless carrier's open claims (deltacom-tx 5.1.7)."""
    wireless = account.service == Service.WIRELESS and history.on(date.max).wireless_due_days is not None
    return [held for held in Withholding.objects.filter(account=account) if held.corrected or wireless]


def _replay(account: Account, entries: Sequence[Entry], horizon: date) -> tuple[dict[Key, LateCharge], Allocation]:
    history = term_history(account.company.tariff)
    allocation = Allocation()
    owed: dict[Key, LateCharge] = {}
    if all(terms.late_percent is None for _, terms in history.steps):
        return owed, allocation
    days = by_day(entries)
    excused = _excused(account, history)
    calendar = sorted({*days, *(held.corrected for held in excused if held.corrected)})
    falling: dict[date, list[tuple[Entry, Iterator[date]]]] = defaultdict(list)
    room: dict[Key, Decimal] = defaultdict(Decimal)

    def watch(bill: Entry, anniversaries: Iterator[date]) -> None:
        if day := next(anniversaries, None):
            if day not in calendar:
                insort(calendar, day)
            falling[day].append((bill, anniversaries))

    for bill in standing_of(entries, *BILLS):
        watch(bill, _anniversaries(bill, horizon))
    while calendar:
        day = calendar.pop(0)
        for entry in days.get(day, []):
            amount = entry.amount - withheld_from(entry, excused)
            if entry.kind == Kind.LATE_CHARGE:
                # A charge that is about to be reversed must not use up a payment.
                amount = min(amount, room[_key(entry)])
                room[_key(entry)] -= amount
            allocation.add(entry, amount)
        for held in excused:
            if held.corrected == day and held.invoice_id in allocation.items:
                allocation.items[held.invoice_id].unpaid += held.amount
        allocation.settle()
        for bill, anniversaries in falling.pop(day, []):
            item = allocation.items.get(bill.pk)
            # A paid bill is looked at no more, so years of them cost little.
            if item and (item.unpaid or withheld_from(bill, excused)):
                watch(bill, anniversaries)
            if item and item.unpaid and (percent := history.on(day).late_percent):
                charge = LateCharge(bill, day, item.unpaid - max(bill.taxes, ZERO), percent)
                if charge.amount > 0:
                    owed[bill.pk, day], room[bill.pk, day] = charge, charge.amount
    return owed, allocation
