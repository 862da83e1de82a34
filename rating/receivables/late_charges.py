"""Late charges (deltacom-tx 2.10.3.2): what the ledger calls for today, less what has been posted."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import groupby
from operator import attrgetter

from common.money import ZERO
from factors.carriers.models import Account
from rating.receivables.allocation import standing_of
from rating.receivables.faces import total
from rating.receivables.lateness import Key as Key
from rating.receivables.lateness import LateCharge as LateCharge
from rating.receivables.lateness import Lateness, key_of
from rating.receivables.models import BILLS, PAYMENTS, Entry, Kind, Withholding
from rating.receivables.posting import reversal_of
from rating.receivables.terms import PaymentTerms
from rating.receivables.winnings import How, wins_in


def changes(
    account: Account, entries: Sequence[Entry], bill_date: date | None = None, due_date: date | None = None
) -> list[Entry]:
    """Unsaved entries that put the late charges right. They rise only with a bill, so without its date only fall."""
    posted: dict[Key, list[Entry]] = defaultdict(list)
    for entry in standing_of(entries, Kind.LATE_CHARGE):
        posted[key_of(entry)].append(entry)
    if not posted and not (bill_date and _may_be_late(entries, bill_date)):
        return []
    lateness = _lateness(account, entries, bill_date)
    waived = {key_of(entry) for entry in entries if entry.kind == Kind.LATE_CHARGE and not entry.automatic}

    found = []
    for key in dict.fromkeys([*posted, *lateness.owed]):
        charge, before = lateness.owed.get(key), posted.get(key, [])
        written_off = lateness.written_off_after(charge) if charge else date.max
        if before and written_off < before[0].date:
            # The write-off was keyed after the bill that it came before, and would have kept the charge off it.
            charge = None
        if total(before) > (charge.amount if charge else ZERO):
            why = _why_lower(lateness, key)
            found += [reversal_of(entry, f"{why} ({entry.memo})", automatic=True) for entry in before]
            if charge:
                found.append(charge.entry(before[0].date, before[0].due_date))
        elif charge and bill_date and charge.amount > total(before):
            forgiven = key in waived or written_off < date.max
            if charge.is_billable(bill_date) and not forgiven:
                found.append(charge.entry(bill_date, due_date, total(before)))
    return found


def _may_be_late(entries: Sequence[Entry], bill_date: date) -> bool:
    """False if the account was paid up at some time between each bill and its due date. That spares most a replay."""
    due = [(entry.date, entry.due_date) for entry in entries if entry.due_date and entry.due_date < bill_date]
    if any(entry.kind not in (*BILLS, *PAYMENTS) for entry in entries):
        return bool(due)
    balance, paid_up = ZERO, []
    for day, todays in groupby(sorted(entries, key=attrgetter("date")), attrgetter("date")):
        if (balance := balance + total(todays)) <= 0:
            paid_up.append(day)
    return any(bisect_left(paid_up, billed) >= bisect_right(paid_up, due_date) for billed, due_date in due)


def _lateness(account: Account, entries: Sequence[Entry], bill_date: date | None) -> Lateness:
    terms = PaymentTerms(account)
    if not (terms.has_monthly_charge or terms.has_daily_charge):
        return Lateness(terms, entries, {})
    bill_dates = {entry.date for entry in entries if entry.kind == Kind.INVOICE}
    has_corrections = any(entry.credits or entry.credited for entry in entries)
    excused = _excused(account, terms) if has_corrections or terms.ever_excuses else []
    lateness = Lateness(terms, entries, wins_in(entries, excused))
    lateness.run(sorted(bill_dates | {bill_date} if bill_date else bill_dates))
    return lateness


def _excused(account: Account, terms: PaymentTerms) -> list[Withholding]:
    """Amounts withheld that incur no late charge: those a correction conceded, and open claims if the tariff says."""
    withheld = Withholding.objects.filter(account=account)
    return [held for held in withheld if held.corrected or terms.excuses_open_claims(held.invoice.date)]


def _why_lower(lateness: Lateness, key: Key) -> str:
    """The cause, for the customer's next bill."""
    items, fell = lateness.allocation.items, key.fell or date.min
    if (item := items.get(key.bill_id or 0)) is None:
        return "no longer owed"
    if key in lateness.owed and lateness.written_off_after(lateness.owed[key]) < date.max:
        return "the bill was written off"
    earlier = [other for other in items.values() if other.entry.date < item.entry.date]
    for bill in (item, *reversed(earlier)):
        wins = [win for win in lateness.allocation.wins.get(bill.entry.pk, ()) if win.day >= fell and win.amount > 0]
        if any(win.day < date.max for win in wins):
            how = "corrected" if all(win.how in (How.CORRECTED, How.WITHHELD) for win in wins) else "credited"
            return f"a sum on {bill.entry.label} was {how}, and incurs no late charge"
        if wins:
            return f"a sum on {bill.entry.label} is in dispute, and incurs no late charge"
    if key in lateness.beside_late_charges:
        return "payments go to charges before late charges, so less was unpaid"
    return "no longer owed"
