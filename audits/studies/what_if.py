"""A period at another factor or rate, beside its bill. Nothing is written."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from common.money import ZERO
from common.periods import FIRST_YEAR
from factors.carriers.models import Account
from factors.filings.schedule import Scope, Span
from rating.bills.models import InvoiceLine
from rating.bills.run.planning import Planner
from rating.bills.run.what_if import reprice
from rating.engine.inputs import RateRow
from rating.engine.results import Result


def supposed(account: Account, factor: str, percent: Decimal, direction: str = "") -> Span:
    """A factor that outranks all others. With a direction, it leaves facilities alone."""
    return Span(
        ref="",
        scope=Scope(factor, account.acna.code, direction=direction),
        percent=percent,
        received=date.max,
        start=date(FIRST_YEAR, 1, 1),
        through=None,
        why="It is supposed.",
        imposed=True,
        usage_only=bool(direction),
    )


def repriced(row: RateRow, rate: Decimal) -> RateRow:
    """The row's whole series at that rate."""
    return replace(row, rate=rate, effective=date(FIRST_YEAR, 1, 1), through=None, since=None, until=None)


class Amounts(NamedTuple):
    billed: Decimal
    today: Decimal
    supposed: Decimal

    @property
    def change(self) -> Decimal:
        return self.supposed - self.today


@dataclass(frozen=True)
class Comparison:
    """Rows are by jurisdiction and element."""

    rows: list[tuple[str, str, Amounts]]
    total: Amounts
    warnings: list[str]


class _Key(NamedTuple):
    jurisdiction: str
    element: str


def _sums(lines: Iterable[tuple[str, str, Decimal]]) -> dict[_Key, Decimal]:
    sums: dict[_Key, Decimal] = defaultdict(lambda: ZERO)
    for jurisdiction, element, amount in lines:
        sums[_Key(jurisdiction, element)] += amount
    return sums


def _sums_of(result: Result) -> dict[_Key, Decimal]:
    return _sums((line.key.jurisdiction, line.key.element, line.amount) for line in result.lines)


def _held(result: Result, when: str) -> list[str]:
    details = {hold.detail for _, hold in (*result.held_usage, *result.held_items)}
    return [f"{when}, some charges are held and left out: {detail}." for detail in sorted(details)]


def compare(planner: Planner, account: Account, period: date, spans: list[Span], rates: list[RateRow]) -> Comparison:
    """What is billed is every line of the period, on issued bills and drafts, net of corrections."""
    lines = InvoiceLine.objects.filter(rating__account=account, rating__period=period)
    today, as_supposed = reprice(planner, account, period), reprice(planner, account, period, spans, rates)
    columns = [_sums(lines.values_list("jurisdiction", "element", "amount")), _sums_of(today), _sums_of(as_supposed)]
    # Charges with no jurisdiction come last.
    keys = sorted({key for column in columns for key in column}, key=lambda key: (not key.jurisdiction, key))
    rows = [(key.jurisdiction, key.element, Amounts(*(column[key] for column in columns))) for key in keys]
    total = Amounts(*(sum(column.values(), ZERO) for column in columns))
    warnings = [*_held(today, "Today"), *(_held(as_supposed, "As supposed") if spans or rates else ())]
    return Comparison(rows, total, warnings)
