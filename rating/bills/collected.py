"""The `collections` report: access revenue as it was billed, and as it was paid (47 CFR 51.917)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Sum

from common.money import ZERO, cents
from common.periods import DAY
from common.reports.registry import Report
from common.reports.writers import Column, Kind
from factors.carriers.filters import BAN, COMPANY
from factors.carriers.models import Account, Company
from rating.bills.documents.figures import Workings
from rating.bills.models import Invoice, InvoiceLine
from rating.engine.results import TIMED, Key
from rating.receivables.models import Entry
from rating.receivables.models import Kind as EntryKind
from rating.receivables.queries import ledger
from rating.receivables.receipts import SPAN, cash_by_item, days_of


class Heading(NamedTuple):
    jurisdiction: str
    element: str


@dataclass(slots=True)
class Figures:
    minutes: Decimal | None = None
    billed: Decimal = ZERO
    collected: Decimal = ZERO
    paid_to_date: Decimal = ZERO


def spread(amount: Decimal, weights: Mapping[Heading, Decimal]) -> dict[Heading, Decimal]:
    """In proportion. Running totals are rounded, so the parts add up to the cent."""
    whole, so_far, given, parts = sum(weights.values()), ZERO, ZERO, {}
    for heading, weight in sorted(weights.items()):
        so_far += weight
        parts[heading] = cents(amount * so_far / whole) - given
        given += parts[heading]
    return parts


def _weights(rows: list[tuple[date, bool, Heading, Decimal]]) -> dict[Heading, Decimal]:
    """An invoice's lines, without its credits for earlier bills. Those go back to the bills that they correct."""
    nets: dict[date, Decimal] = defaultdict(Decimal)
    for period, correction, _, amount in rows:
        nets[period] += amount if correction else ZERO
    weights: dict[Heading, Decimal] = defaultdict(Decimal)
    for period, correction, heading, amount in rows:
        if not correction or nets[period] > 0:
            weights[heading] += amount
    return weights


def _spread_over(item: Entry | None, cash: Decimal, weights: Mapping[Heading, Decimal]) -> dict[Heading, Decimal]:
    if item and item.kind == EntryKind.INVOICE and sum(weights.values()) > 0:
        return spread(cash, weights)
    return {Heading("", item.kind if item else "unapplied"): cash}


def _add_money(account: Account, first: date, last: date, rows: dict[Heading, Figures]) -> None:
    issued = InvoiceLine.objects.filter(invoice__account=account, invoice__status=Invoice.Status.ISSUED).order_by()
    groups = issued.values_list("invoice__number", "invoice__period", "period", "correction", "jurisdiction", "element")
    lines, of_span = defaultdict(list), set()
    for number, billed_for, period, correction, jurisdiction, element, amount in groups.annotate(Sum("amount")):
        lines[number].append((period, correction, Heading(jurisdiction, element), amount))
        if first <= billed_for <= last:
            of_span.add(number)
            rows[Heading(jurisdiction, element)].billed += amount
    for item, cash in cash_by_item(ledger(account)).items():
        number = item.reference if item and item.kind == EntryKind.INVOICE else ""
        weights = _weights(lines[number])
        # The difference of two running sums, so that the months of a year add up to the year.
        before, through = (sum((part for day, part in cash if day < end), ZERO) for end in (first, last + DAY))
        for amount, sign in ((through, 1), (before, -1)) if through != before else ():
            for heading, part in _spread_over(item, amount, weights).items():
                rows[heading].collected += sign * part
        if number in of_span:
            for heading, part in _spread_over(item, sum((part for _, part in cash), ZERO), weights).items():
                rows[heading].paid_to_date += part


def _add_minutes(account: Account, first: date, last: date, rows: dict[Heading, Figures]) -> None:
    issued = Invoice.objects.filter(account=account, period__range=(first, last), status=Invoice.Status.ISSUED)
    lines = InvoiceLine.objects.filter(invoice__in=issued, unit__in=TIMED)
    workings = Workings(lines)
    for rating, reversed_rating, *values in lines.values_list("rating", "reverses__rating", *Key._fields):
        key = Key._make(values)
        figures = rows[Heading(key.jurisdiction, key.element)]
        figures.minutes = (figures.minutes or 0) + (workings.figures(key, rating, reversed_rating).minutes or ZERO)


def collection_rows(
    period: date, through: date | None, company: Company | None, ban: Account | None
) -> Iterator[tuple[Any, ...]]:
    first, last = days_of(period, through)
    for each in Company.objects.filter(pk=company.pk) if company else Company.objects.all():
        rows: dict[Heading, Figures] = defaultdict(Figures)
        for account in each.accounts.filter(pk=ban.pk) if ban else each.accounts.all():
            _add_money(account, first, last, rows)
            _add_minutes(account, first, last, rows)
        for heading in sorted(rows, key=lambda heading: (not heading.jurisdiction, heading)):
            row = rows[heading]
            if row.minutes or row.billed or row.collected or row.paid_to_date:
                yield each.ocn, *heading, row.minutes, row.billed, row.collected, row.paid_to_date


_MONEY = ("billed", "collected", "paid_to_date")
COLLECTIONS = Report(
    "collections",
    "Collections",
    "By jurisdiction and element: the minutes and dollars on the bills for a span of months, the cash collected in "
    "those months on any bill, and what has been paid to date on those bills. A payment is spread over its invoice's "
    "lines in proportion to their amounts.",
    "receivables.view_entry",
    [
        *map(Column, ("ocn", "jurisdiction", "element")),
        Column("minutes", Kind.DECIMAL),
        *(Column(name, Kind.MONEY) for name in _MONEY),
    ],
    collection_rows,
    filters=[*SPAN, COMPANY, BAN],
    totals=_MONEY,
    long=True,
)
