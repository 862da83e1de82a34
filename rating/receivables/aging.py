"""Balances by days past due, from the entries booked by a date."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Count, F, Max, Min, Q, QuerySet, Sum

from common.money import ZERO
from factors.carriers.models import Account
from rating.receivables.allocation import Item, allocate
from rating.receivables.models import BillCredit, Entry, Kind

Day = date
BUCKETS = ("Not yet due", "1 to 30 days", "31 to 60 days", "61 to 90 days", "Over 90 days")
_LAST_DAYS = (0, 30, 60, 90)


class _Row(NamedTuple):
    """All that an allocation reads of an entry."""

    pk: int
    account_id: int
    kind: str
    date: Day
    amount: Decimal
    due_date: Day | None
    credited: Decimal = ZERO
    counts_from: Day | None = None
    applies_to_id: int | None = None
    reverses_id: int | None = None
    reference: str = ""
    source_ref: str = ""
    fell: Day | None = None
    credits: Sequence[BillCredit] = ()


@dataclass(frozen=True, slots=True)
class Aging:
    """`unapplied` is money received or credited that no charge has used, and is negative."""

    account: Account
    buckets: tuple[Decimal, ...]
    unapplied: Decimal
    deposit: Decimal
    days_past_due: int
    items: Sequence[Item] = field(default=(), compare=False, repr=False)

    @property
    def overdue(self) -> Decimal:
        _not_yet_due, *past_due = self.buckets
        return sum(past_due, ZERO)

    @property
    def balance(self) -> Decimal:
        return sum(self.buckets, self.unapplied)


def _aged(account: Account, entries: Sequence[Entry], deposit: Decimal, as_of: date) -> Aging:
    allocation = allocate(entries)
    buckets, oldest = [ZERO] * len(BUCKETS), 0
    for item in allocation.open_items:
        days = (as_of - item.due).days
        buckets[bisect_left(_LAST_DAYS, days)] += item.unpaid
        oldest = max(oldest, days)
    return Aging(account, tuple(buckets), ZERO - allocation.unapplied, deposit, oldest, allocation.open_items)


def age(account: Account, entries: Sequence[Entry], as_of: date) -> Aging:
    """`entries` are those booked by that date."""
    return _aged(account, entries, sum((entry.deposit for entry in entries), ZERO), as_of)


def _ledgers(entries: QuerySet[Entry]) -> dict[int, list[Any]]:
    """As plain rows, which cost a third of what model instances do, with each bill's late charges as one."""
    # One that a payment or a credit names keeps its own row, with its revisions.
    named = entries.filter(applies_to__kind=Kind.LATE_CHARGE).values("applies_to__applies_to")
    merged = Q(kind=Kind.LATE_CHARGE) & ~Q(applies_to__in=named)
    late = entries.filter(merged)
    waived = late.exclude(reverses=None).values("reverses")
    by_bill = late.filter(reverses=None).exclude(pk__in=waived).order_by().values_list("account", "date", "due_date")
    credits = defaultdict(list)
    for credit in BillCredit.objects.filter(entry__in=entries.values("pk")):
        credits[credit.entry_id].append(credit)
    ledgers: dict[int, list[Any]] = defaultdict(list)
    for key, account, *others in entries.exclude(merged).values_list(
        *(name for name in _Row._fields if name != "credits")
    ):
        ledgers[account].append(_Row._make((key, account, *others, credits.get(key, ()))))
    for account, day, due, key, amount in by_bill.annotate(Min("pk"), Sum("amount")):
        ledgers[account].append(_Row(key, account, Kind.LATE_CHARGE, day, amount, due))
    return ledgers


def aging(accounts: QuerySet[Account], as_of: date) -> list[Aging]:
    """One for each account, in five queries."""
    listed = list(accounts.select_related("company", "acna__customer"))
    booked = Entry.objects.filter(account__in=accounts.values("pk"), booked__lte=as_of)
    sums = list(booked.order_by().values_list("account").annotate(Sum("amount"), Sum("deposit")))
    deposits = {key: deposit for key, _, deposit in sums}
    # An account that is paid up has nothing to age.
    ledgers = _ledgers(booked.filter(account__in=[key for key, balance, _ in sums if balance]))
    return [_aged(account, ledgers[account.pk], deposits.get(account.pk, ZERO), as_of) for account in listed]


def overdue(as_of: date) -> list[Aging]:
    """The accounts with something past due, largest first."""
    # Most accounts have paid all that is due, which a sum shows without replaying their ledgers.
    # The sum misleads only if a charge not yet due took payments first: because it is older than one that is due,
    # or because that one is a late charge.
    waiting = Q(due_date__gte=as_of) & (Q(amount__gt=0) | Q(credited__gt=0))
    not_due = Entry.objects.filter(due_date__gte=as_of).values("pk")
    for_later = waiting | Q(applies_to__in=not_due, amount__lt=0) | Q(reverses__in=not_due)
    booked = Entry.objects.filter(booked__lte=as_of).order_by()
    sums = booked.values("account").annotate(
        owed=Sum("amount", filter=~for_later),
        first_waiting=Min("date", filter=waiting),
        last_due=Max("date", filter=Q(amount__gt=0) & ~waiting),
        last_paid=Max("date", filter=Q(amount__lt=0) | Q(credited__gt=0)),
        paid_last=Count("pk", filter=Q(kind__in=(Kind.LATE_CHARGE, Kind.REFUND)) & ~waiting),
    )
    out_of_turn = Q(first_waiting__lte=F("last_due")) | Q(paid_last__gt=0, first_waiting__lte=F("last_paid"))
    owing = sums.filter(Q(owed__gt=0) | out_of_turn)
    found = aging(Account.objects.filter(pk__in=[row["account"] for row in owing]), as_of)
    return sorted((row for row in found if row.overdue), key=lambda row: -row.overdue)
