"""From a line's parts to its quantity."""

from collections.abc import Iterable
from decimal import Decimal

from common.vocabulary import Unit
from rating.engine.calls import MINUTE
from rating.engine.proration import MONTH
from rating.engine.results import Part

_PER_UNIT: dict[str, int] = {
    Unit.MINUTE: MINUTE,
    Unit.MINUTE_MILE: MINUTE,
    Unit.MONTH: MONTH,
    Unit.MONTH_MILE: MONTH,
}


def units(measure: int | Decimal, unit: str) -> Decimal:
    """A part's measure as MOU, months or calls."""
    return Decimal(measure) / _PER_UNIT.get(unit, 1)


def quantity_of(parts: Iterable[Part], unit: str) -> Decimal:
    """Unrounded. Seconds are added up before they become minutes."""
    total = Decimal(0)
    for part in parts:
        count = part.measure * part.share.fraction
        if part.miles is not None:
            count *= part.miles
        if part.billing_percentage is not None:
            count = count * part.billing_percentage / 100
        total += count
    return units(total, unit)
