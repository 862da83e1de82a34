"""Business days under a tariff's own list of holidays."""

from datetime import date
from enum import StrEnum
from functools import cache

from dateutil.relativedelta import MO, TH, relativedelta

from common.periods import DAY

MONDAY, SATURDAY, SUNDAY = 0, 5, 6


class Holiday(StrEnum):
    NEW_YEAR = "new_year"
    KING = "king"
    PRESIDENTS = "presidents"
    MEMORIAL = "memorial"
    JUNETEENTH = "juneteenth"
    INDEPENDENCE = "independence"
    LABOR = "labor"
    COLUMBUS = "columbus"
    VETERANS = "veterans"
    THANKSGIVING = "thanksgiving"
    CHRISTMAS = "christmas"


_RULES = {
    Holiday.NEW_YEAR: relativedelta(month=1, day=1),
    Holiday.KING: relativedelta(month=1, day=1, weekday=MO(3)),
    Holiday.PRESIDENTS: relativedelta(month=2, day=1, weekday=MO(3)),
    Holiday.MEMORIAL: relativedelta(month=5, day=31, weekday=MO(-1)),
    Holiday.JUNETEENTH: relativedelta(month=6, day=19),
    Holiday.INDEPENDENCE: relativedelta(month=7, day=4),
    Holiday.LABOR: relativedelta(month=9, day=1, weekday=MO(1)),
    Holiday.COLUMBUS: relativedelta(month=10, day=1, weekday=MO(2)),
    Holiday.VETERANS: relativedelta(month=11, day=11),
    Holiday.THANKSGIVING: relativedelta(month=11, day=1, weekday=TH(4)),
    Holiday.CHRISTMAS: relativedelta(month=12, day=25),
}


@cache
def _observed(year: int, holidays: tuple[Holiday, ...]) -> frozenset[date]:
    # Next New Year's Day can be observed on this December 31.
    days = (date(y, 1, 1) + _RULES[holiday] for y in (year, year + 1) for holiday in holidays)
    return frozenset(day + DAY * {SATURDAY: -1, SUNDAY: 1}.get(day.weekday(), 0) for day in days)


def is_business_day(day: date, holidays: tuple[Holiday, ...]) -> bool:
    return day.weekday() < SATURDAY and day not in _observed(day.year, holidays)


def on_or_before(day: date, holidays: tuple[Holiday, ...]) -> date:
    while not is_business_day(day, holidays):
        day -= DAY
    return day


def payment_day(day: date, holidays: tuple[Holiday, ...]) -> date:
    """Forward from a Sunday or a Monday holiday, back from any other day off (deltacom-tx 2.10.3.1)."""
    if day.weekday() not in (SUNDAY, MONDAY):
        return on_or_before(day, holidays)
    while not is_business_day(day, holidays):
        day += DAY
    return day
