"""Stored usage priced before and after a change to many rates. Nothing is kept."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction

from common.money import ZERO
from common.periods import FIRST_YEAR, periods
from factors.carriers.models import Account, Company
from rating.bills.run.planning import Planner
from rating.engine.inputs import Inputs, RateRow
from rating.engine.prices import by_series, covers, deciding
from rating.engine.rate import rate
from rating.engine.results import Kind, Result
from rating.rates.operations import Repricing, change_many
from rating.rates.queries import rate_rows
from rating.rates.users import users_of

# By the account whose contract they are, and under None for the tariffs' own.
Rates = dict[int | None, tuple[RateRow, ...]]
_LONG_AGO = date(FIRST_YEAR, 1, 1)


class Cost(NamedTuple):
    account: Account
    jurisdiction: str
    element: str
    before: Decimal
    after: Decimal
    # How many months of the account's usage were priced.
    months: int
    note: str


def _for_every_day(rows: Iterable[RateRow], day: date) -> tuple[RateRow, ...]:
    decided = (row for series in by_series(rows) if (row := deciding(series, day)))
    return tuple(replace(row, effective=_LONG_AGO, through=None if covers(row, day) else _LONG_AGO) for row in decided)


def _rates(company: Company, day: date) -> Rates:
    """Those of that day, as if they had always been in force."""
    return {key: _for_every_day(rows, day) for key, rows in rate_rows(company.tariff, company.federal_tariff).items()}


def _priced(inputs: Inputs, account: Account, rates: Rates) -> Result:
    """Taxes are not revenue, and no rate touches a waiver or a charge entered with its amount."""
    company = replace(inputs.company, rates=rates.get(None, ()), taxes=())
    rules = replace(inputs.account, contract_rates=rates.get(account.pk, ()), sums=(), waivers=())
    return rate(replace(inputs, company=company, account=rules))


def _account_costs(planner: Planner, account: Account, months: Sequence[date], sides: Sequence[Rates]) -> list[Cost]:
    sums: dict[tuple[str, str], list[Decimal]] = defaultdict(lambda: [ZERO, ZERO])
    held = set()
    for month in months:
        inputs = planner.with_usage(account, planner.rulebook.inputs(account, month))
        for side, rates in enumerate(sides):
            result = _priced(inputs, account, rates)
            held |= {hold.detail for _, hold in (*result.held_usage, *result.held_items)}
            for line in result.lines:
                key = ("", "discounts") if line.key.kind == Kind.DISCOUNT else (line.key.jurisdiction, line.key.element)
                sums[key][side] += line.amount
    found = [Cost(account, *key, before, after, len(months), "") for key, (before, after) in sorted(sums.items())]
    notes = (f"Some charges would be held, and are left out: {detail}." for detail in sorted(held))
    return found + [Cost(account, "", "", ZERO, ZERO, len(months), note) for note in notes]


def costs(changes: Sequence[Repricing], day: date, first: date, last: date) -> Iterator[Cost]:
    """For every company that the changed tariffs serve on `day`, over the months in which it has calls."""
    users = [users_of(tariff, day) for tariff in {change.tariff for change in changes}]
    companies = sorted({c for each in users for c in each.as_state + each.as_federal}, key=lambda c: c.ocn)
    before = [_rates(company, day) for company in companies]
    # Making the change is the sure way to learn which rates it outranks.
    with transaction.atomic():
        change_many(changes, day, None)
        after = [_rates(company, day) for company in companies]
        transaction.set_rollback(True)
    for company, old, new in zip(companies, before, after, strict=True):
        planner = Planner(company)
        months = [month for month in periods(first, last) if month in planner.calls.versions]
        for account in planner.accounts:
            yield from _account_costs(planner, account, months, (old, new))
