"""A period is a calendar month, held as the date of its first day."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache

from dateutil.relativedelta import relativedelta

from common.refusals import Refusal

DAY = timedelta(days=1)
FIRST_YEAR, LAST_YEAR = 1984, 2199


def parse_period(text: str) -> date:
    found = re.fullmatch(r"([0-9]{4})-(0?[1-9]|1[0-2])", text.strip())
    if not found or not FIRST_YEAR <= int(found[1]) <= LAST_YEAR:
        raise Refusal(f"'{text}' is not a period. Write the year and month, such as 2026-06.")
    return date(int(found[1]), int(found[2]), 1)


def period_of(day: date) -> date:
    return day.replace(day=1)


@lru_cache(maxsize=4096)
def add_months(day: date, months: int) -> date:
    """The same day of another month, or its last day if that month is shorter."""
    return day + relativedelta(months=months)


def next_period(day: date) -> date:
    return date(day.year + day.month // 12, day.month % 12 + 1, 1)


def last_day(day: date) -> date:
    return next_period(day) - DAY


def quarter_of(day: date) -> date:
    return date(day.year, day.month - (day.month - 1) % 3, 1)


def next_quarter(day: date) -> date:
    return add_months(quarter_of(day), 3)


def periods(first: date, last: date) -> Iterator[date]:
    period = period_of(first)
    while period <= last:
        yield period
        period = next_period(period)
