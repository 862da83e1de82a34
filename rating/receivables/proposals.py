"""A payer's open items across its BANs, and a first guess at how a remittance is split among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from common.money import ZERO
from factors.carriers.models import Account
from rating.receivables.allocation import allocate, carries
from rating.receivables.models import Entry, Kind, Withholding
from rating.receivables.queries import ledger
from rating.receivables.remittances import PAYABLE
from rating.receivables.write_offs import written_off


@dataclass(frozen=True, slots=True)
class Payable:
    account: Account
    entry: Entry
    due: date
    unpaid: Decimal
    # The part of `unpaid` that is under an open claim.
    withheld: Decimal
    # Paying this reduces the write-off.
    written_off: Decimal

    @property
    def undisputed(self) -> Decimal:
        return self.unpaid - self.withheld

    @property
    def most(self) -> Decimal:
        return self.unpaid + self.written_off


def payables(accounts: Iterable[Account]) -> list[Payable]:
    """In the order in which money that names nothing would pay them."""
    found = []
    for account in accounts:
        entries = ledger(account)
        allocation, forgiven = allocate(entries), written_off(entries)
        claimed = list(Withholding.objects.filter(account=account, corrected=None))
        for key, item in allocation.items.items():
            if item.entry.kind in PAYABLE and (item.unpaid or key in forgiven):
                own = (held for held in claimed if allocation.successors.get(held.invoice_id, held.invoice_id) == key)
                withheld = min(sum((held.amount for held in own), ZERO), item.unpaid)
                found.append(Payable(account, item.entry, item.due, item.unpaid, withheld, forgiven.get(key, ZERO)))
    return sorted(found, key=lambda each: (each.entry.kind == Kind.LATE_CHARGE, each.entry.date, each.account.ban))


def _likely_sets(items: Sequence[Payable]) -> Iterable[list[Payable]]:
    """What carriers usually pay together: one bill, or one month's bills, with or without their late charges."""
    bills = [item for item in items if item.entry.kind != Kind.LATE_CHARGE]
    months = dict.fromkeys(bill.entry.date.replace(day=1) for bill in bills)
    by_month = [[bill for bill in bills if bill.entry.date.replace(day=1) == month] for month in months]
    for chosen in (*([bill] for bill in bills), *by_month):
        yield chosen
        yield chosen + [
            item
            for item in items
            if any(bill.account == item.account and carries(bill.entry, item.entry) for bill in chosen)
        ]


def propose(items: Sequence[Payable], total: Decimal) -> dict[int, Decimal]:
    """By the key of each item's entry. A sum under a claim is paid last, and what is left over is not among them."""
    exact = (chosen for chosen in _likely_sets(items) if sum(item.undisputed for item in chosen) == total)
    split = dict.fromkeys((item.entry.pk for item in items), ZERO)
    turns = [(item, item.undisputed) for item in next(exact, items)] + [(item, item.withheld) for item in items]
    for item, amount in turns:
        part = min(amount, total)
        split[item.entry.pk] += part
        total -= part
    return {key: part for key, part in split.items() if part}
