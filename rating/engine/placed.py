"""The two terms that look at all of an account's calls in a period: the measured PIU and the floor."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from common.money import QUANTITY, plain
from common.vocabulary import Direction, Placement, Service
from rating.engine.inputs import DatedTerms, Inputs, Placed, Usage
from rating.engine.pvu import HUNDRED, Found

# A mobile number says nothing of where its caller was, and the other services are not timed or not split by the PIU.
PLACED_SERVICES = (Service.ACCESS, Service.MOBILE_FGB)


class Floor(NamedTuple):
    # Of the minutes of unknown jurisdiction, the fraction that still takes the PIU.
    within: Decimal
    text: str


def _added_up(usage: Iterable[Usage]) -> tuple[Placed, ...]:
    millis: Counter[tuple[str, str]] = Counter()
    for row in usage:
        if row.service in PLACED_SERVICES:
            millis[row.direction, row.placement] += row.millis
    return tuple(
        Placed(
            direction.value,
            interstate=millis[direction, Placement.INTERSTATE],
            intrastate=millis[direction, Placement.INTRASTATE],
            unknown=millis[direction, Placement.UNKNOWN],
        )
        for direction in Direction
    )


def with_placed(inputs: Inputs) -> Inputs:
    """With the totals of its calls noted, so that setting some calls aside later changes no share of the rest."""
    terms = [dated.terms for dated in inputs.company.terms]
    if not any(each.measured_piu or each.unidentified_floor_percent is not None for each in terms):
        return inputs
    return replace(inputs, placed=_added_up(inputs.usage))


def _placed(inputs: Inputs, direction: str) -> Placed:
    return next(each for each in inputs.placed or _added_up(inputs.usage) if each.direction == direction)


def _minutes(millis: int | Decimal) -> str:
    return f"{(Decimal(millis) / 60_000).quantize(QUANTITY, ROUND_HALF_UP).normalize():,f}"


def measured_piu(inputs: Inputs, dated: DatedTerms, direction: str) -> Found | None:
    """None where the tariff has no such term, or no call in that direction shows its jurisdiction."""
    if not dated.terms.measured_piu:
        return None
    placed = _placed(inputs, direction)
    known = placed.interstate + placed.intrastate
    if not known:
        return None
    percent = (HUNDRED * placed.interstate / known).quantize(Decimal(1), ROUND_HALF_UP)
    text = (
        f"Of the account's {_minutes(known)} {direction} minutes of known jurisdiction in this period, "
        f"{_minutes(placed.interstate)} are interstate, which is {percent}% ({dated.citations['measured_piu']})."
    )
    return Found(percent, text)


def exceeded_floor(inputs: Inputs, dated: DatedTerms) -> Floor | None:
    """None where every terminating minute of unknown jurisdiction takes the PIU."""
    percent = dated.terms.unidentified_floor_percent
    if percent is None:
        return None
    placed = _placed(inputs, Direction.TERMINATING)
    total = placed.interstate + placed.intrastate + placed.unknown
    allowed = total * percent / HUNDRED
    if placed.unknown <= allowed:
        return None
    text = (
        f"Of the account's {_minutes(total)} terminating minutes in this period, {_minutes(placed.unknown)} are of "
        f"unknown jurisdiction. The floor is {plain(percent)}% of the whole, so {_minutes(allowed)} of them take the "
        f"PIU and the other {_minutes(placed.unknown - allowed)} are intrastate "
        f"({dated.citations['unidentified_floor_percent']})."
    )
    return Floor(allowed / placed.unknown, text)
