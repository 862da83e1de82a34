from collections.abc import Iterator
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from django.urls import reverse
from django.utils.http import urlencode

from common.periods import add_months, next_period
from common.refusals import Refusal
from common.reports.registry import PERIOD, Action, Filter, Report
from common.reports.writers import Column, Kind
from common.tables import cells
from factors.carriers.filters import COMPANY
from factors.carriers.models import Company
from factors.tariffs.models import Tariff
from rating.rates.filters import SELECTION_FILTERS
from rating.rates.selection import Selection

DEFAULT_MONTHS, YEAR, MOST_MONTHS = 1, 12, 24


def _months(text: str) -> int:
    if not 1 <= (months := cells.whole(text)) <= MOST_MONTHS:
        raise ValueError(f"A study covers 1 to {MOST_MONTHS} months.")
    return months


def _tenths(value: Decimal | None) -> Decimal | None:
    return None if value is None else value.quantize(Decimal("0.1"), ROUND_HALF_UP)


def _study(period: date, months: int | None, company: Company | None) -> Iterator[tuple[Any, ...]]:
    from audits.studies.traffic import ranked, study

    first = add_months(period, 1 - (months or DEFAULT_MONTHS))
    findings = [row for each in ([company] if company else Company.objects.all()) for row in study(each, first, period)]
    for rank, row in ranked(findings):
        account = row.account
        who = rank, account.ban, account.acna.customer.name, row.direction
        shares = map(_tenths, (row.piu, row.interstate, row.no_number, row.piu_minutes))
        where = row.study_piu, account.company.ocn, account.acna.code, first, period
        yield *who, row.at_stake, *shares, row.calls, row.placed_calls, *where, row.note


def _request_url(row: dict[str, Any]) -> str:
    if row["study_piu"] is None:
        return ""
    basis = f"{row['placed_calls']:,} {row['direction']} calls of {row['first']:%Y-%m} to {row['last']:%Y-%m}"
    finding = {"ban": row["ban"], "direction": row["direction"], "study_percent": row["study_piu"], "basis": basis}
    return f"{reverse('admin:studies_request')}?{urlencode(finding)}"


def _rate_change(
    period: date,
    months: int | None,
    tariff: list[Tariff] | None,
    effective: date | None,
    percent: Decimal | None,
    jurisdiction: str | None,
    calls: str | None,
    rates: dict[str, Decimal] | None,
) -> Iterator[tuple[Any, ...]]:
    from audits.studies.rate_change import costs

    if not tariff and percent is None and not rates:
        # A script can run every report with a period alone.
        yield *[None] * 8, "No change was given. Name the tariffs, and give a percentage or new rates."
        return
    if not tariff:
        raise Refusal("Name the tariffs whose rates change, by their short names.")
    if percent is None and not rates:
        raise Refusal("Give a percentage, such as -33, or new rates.")
    selection = Selection(tariff, effective or next_period(period), percent, jurisdiction or "", calls or "")
    first = add_months(period, 1 - (months or YEAR))
    for cost in costs(selection.repricings(rates or {}), selection.day, first, period):
        who = cost.account.ban, cost.account.acna.customer.name
        amounts = cost.before, cost.after, cost.after - cost.before
        yield *who, cost.jurisdiction, cost.element, *amounts, cost.months, cost.note


REPORTS = [
    Report(
        "traffic-study",
        "Traffic study",
        "Each carrier's interstate share of calls of known jurisdiction, beside its PIU, ranked by dollars at stake.",
        "studies.view_whatif",
        [
            Column("rank", Kind.INTEGER),
            *map(Column, ("ban", "customer", "direction")),
            Column("at_stake", Kind.MONEY),
            *(Column(name, Kind.DECIMAL) for name in ("piu", "interstate_percent", "no_number_percent", "piu_minutes")),
            *(Column(name, Kind.INTEGER) for name in ("calls", "placed_calls", "study_piu")),
            *map(Column, ("company", "acna")),
            *(Column(name, Kind.PERIOD) for name in ("first", "last")),
            Column("note"),
        ],
        _study,
        (PERIOD, Filter("months", "Months back", _months, hint=str(DEFAULT_MONTHS)), COMPANY),
        totals=["at_stake", "calls", "placed_calls"],
        screens=[
            (
                "ban",
                "customer",
                "direction",
                "at_stake",
                "piu",
                "study_piu",
                "no_number_percent",
                "calls",
                "placed_calls",
                "note",
            )
        ],
        long=True,
        action=Action("Ask for data", "piu.add_datarequest", _request_url),
    ),
    Report(
        "rate-change",
        "What a rate change would cost",
        "Stored usage priced twice: at the rates in force on the day of a change, and at the changed rates.",
        "studies.view_whatif",
        [
            *map(Column, ("ban", "customer", "jurisdiction", "element")),
            *(Column(name, Kind.MONEY) for name in ("before", "after", "change")),
            Column("months", Kind.INTEGER),
            Column("note"),
        ],
        _rate_change,
        (PERIOD, Filter("months", "Months back", _months, hint=str(YEAR)), *SELECTION_FILTERS),
        totals=["before", "after", "change"],
        long=True,
    ),
]
