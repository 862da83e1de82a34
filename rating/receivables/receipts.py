"""Cash received, by the day on which the bank had it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from django.db.models import F, Q
from django.db.models.functions import Coalesce

from common.money import ZERO
from common.periods import last_day, parse_period
from common.refusals import Refusal
from common.reports.registry import PERIOD, Filter
from factors.carriers.models import Account, Company
from rating.receivables.allocation import allocate
from rating.receivables.models import OFFSETS, PAYMENTS, Entry, Kind

SPAN = (PERIOD, Filter("through", "Through", parse_period, hint="YYYY-MM"))


class Receipt(NamedTuple):
    ocn: str
    received: date
    reference: str
    # The remittance's key. A deposit has none.
    remittance: int | None
    kind: str
    payer: str
    bans: str
    applied_to: str
    parts: int
    amount: Decimal
    # On the last row of each company's day.
    day_total: Decimal | None = None


def _joined(texts: Iterator[str]) -> str:
    return ", ".join(dict.fromkeys(texts))


def _receipt(key: int | None, parts: Sequence[Entry]) -> Receipt:
    first = parts[0]
    paid = (part for part in parts if part.kind == Kind.PAYMENT)
    return Receipt(
        ocn=first.account.company.ocn,
        received=first.date,
        reference=first.reference,
        remittance=key,
        kind=first.kind,
        payer=_joined(part.account.acna.customer.name for part in parts),
        bans=_joined(part.account.ban for part in parts),
        applied_to=_joined(part.applies_to.label if part.applies_to else "On account" for part in paid),
        parts=len(parts),
        amount=sum((part.deposit - part.amount for part in parts), ZERO),
    )


def receipts(first: date, last: date, company: Company | None = None, ban: Account | None = None) -> Iterator[Receipt]:
    """Remittances and deposits that stand. A returned check is negative, on the day that it came back."""
    kinds = (*PAYMENTS, Kind.DEPOSIT, Kind.RETURNED_CHECK)
    entries = Entry.objects.filter(kind__in=kinds, date__range=(first, last), reverses=None, reversal=None)
    entries = entries.filter(Q(account__company=company) if company else Q(), Q(account=ban) if ban else Q())
    keyed = entries.annotate(check_id=Coalesce(F("part__remittance"), F("applies_to__part__remittance")))
    checks: dict[tuple[object, ...], list[Entry]] = defaultdict(list)
    for entry in keyed.select_related("account__company", "account__acna__customer", "applies_to"):
        checks[entry.check_id, entry.kind, entry.date, None if entry.check_id else entry.pk].append(entry)
    rows = [_receipt(parts[0].check_id, parts) for parts in checks.values()]  # type: ignore[attr-defined]
    rows.sort(key=lambda row: (row.ocn, row.received))
    for _, group in groupby(rows, lambda row: (row.ocn, row.received)):
        *others, final = day = list(group)
        yield from (*others, final._replace(day_total=sum((row.amount for row in day), ZERO)))


def days_of(period: date, through: date | None) -> tuple[date, date]:
    """The first and last day of a span of months."""
    if through and through < period:
        raise Refusal(f"The last month, {through:%Y-%m}, is before the first, {period:%Y-%m}.")
    return period, last_day(through or period)


def cash_by_item(entries: Sequence[Entry]) -> dict[Entry | None, list[tuple[date, Decimal]]]:
    """The cash that has gone to each charge, by the day received. Under None is what no charge has used.

    Cash that a correction or a credit gives back leaves its bill on that day, and counts where it then goes.
    Cash that was refunded is under its refund, which takes it away again.
    """
    allocation, by_key = allocate(entries), {entry.pk: entry for entry in entries}
    cash: dict[Entry | None, list[tuple[date, Decimal]]] = defaultdict(list)
    uses: list[tuple[Entry | None, Entry, Decimal]] = [
        (item.entry, funds, part) for item in allocation.items.values() for funds, part in item.met_by
    ]
    uses += [(None, funds.entry, funds.left) for funds in allocation.funds]
    for item, funds, part in uses:
        if funds.kind in (*PAYMENTS, Kind.DEPOSIT_CREDITED):
            cash[item].append((funds.date, part))
    credited: dict[tuple[int, int], Decimal] = defaultdict(Decimal)
    for item, funds, part in sorted(uses, key=lambda use: use[1].date):
        bills = [credit.bill_id for credit in funds.credits if credit.amount > 0]
        if item and (item.pk in bills or item.kind in OFFSETS):
            continue
        for credit in funds.credits:
            bill = by_key[credit.bill_id]
            paid = sum((amount for _, amount in cash[bill]), ZERO)
            if (moved := min(part, paid, credit.amount - credited[funds.pk, bill.pk])) > 0:
                cash[bill].append((funds.date, -moved))
                cash[item].append((funds.date, moved))
                credited[funds.pk, bill.pk] += moved
                part -= moved
    for item, parts in cash.items():
        if item and item.kind == Kind.REFUND:
            parts.append((item.date, -sum((part for _, part in parts), ZERO)))
    return cash
