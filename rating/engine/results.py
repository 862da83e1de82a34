"""What the engine returns: each amount with the path that led to it."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from common.money import ZERO
from common.vocabulary import Unit
from rating.engine.inputs import Usage

DOLLAR = "dollar"
TIMED = (Unit.MINUTE, Unit.MINUTE_MILE)
COUNTED = (Unit.CALL, Unit.CALL_MILE, Unit.QUERY, Unit.MESSAGE)


class Kind(StrEnum):
    USAGE = "usage"
    FACILITY = "facility"
    ONE_TIME = "one_time"
    OTHER = "other"
    DISCOUNT = "discount"
    TAX = "tax"
    WAIVER = "waiver"


class Reason(StrEnum):
    """Why something is held."""

    UNKNOWN_OFFICE = "unknown_office"
    NO_CARRIER = "no_carrier"
    UNKNOWN_CARRIER = "unknown_carrier"
    NO_ACCOUNT = "no_account"
    BEFORE_START = "before_account_start"
    MISSING_RATE = "missing_rate"
    RATE_TIE = "rate_tie"
    MISSING_OFFICE_DATA = "missing_office_data"
    MISSING_STATISTICS = "missing_statistics"
    STANDS_AS_BILLED = "stands_as_billed"
    PAST_LIMIT = "past_back_billing_limit"


class Hold(NamedTuple):
    reason: Reason
    detail: str
    # What the form that mends it should start with, as field and value.
    hints: tuple[tuple[str, str], ...] = ()


class Unratable(Exception):
    def __init__(self, hold: Hold) -> None:
        super().__init__(hold.detail)
        self.hold = hold


@dataclass(frozen=True, slots=True)
class Step:
    """One split on the way to a share. `kept` is the fraction that goes on."""

    name: str
    kept: Decimal
    text: str
    refs: tuple[str, ...] = ()
    percent: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Share:
    jurisdiction: str
    fraction: Decimal
    steps: tuple[Step, ...] = ()


@dataclass(frozen=True, slots=True)
class Price:
    element: str
    unit: str
    rate: Decimal
    meet_point: bool = False
    text: str = ""
    refs: tuple[str, ...] = ()
    additional_rate: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Item:
    """A facility's month or a one-time charge."""

    ref: str
    text: str
    day: date


class Part(NamedTuple):
    """`measure` is milliseconds, calls, or thirtieths of a month, as the unit requires."""

    basis: Usage | Item
    share: Share
    price: Price
    measure: int | Decimal
    miles: int | None = None
    billing_percentage: Decimal | None = None


class Key(NamedTuple):
    """What makes two lines of a period the same line."""

    kind: str
    end_office: str
    cic: str
    carrier_ocn: str
    service: str
    direction: str
    traffic: str
    item: str
    jurisdiction: str
    element: str
    unit: str
    rate: Decimal


class Line(NamedTuple):
    key: Key
    quantity: Decimal
    amount: Decimal
    parts: tuple[Part, ...] = ()
    # The whole explanation, for a line that has no parts.
    note: str = ""
    refs: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Result:
    lines: tuple[Line, ...] = ()
    held_usage: tuple[tuple[Usage, Hold], ...] = ()
    held_items: tuple[tuple[Item, Hold], ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def total(self) -> Decimal:
        return sum((line.amount for line in self.lines), ZERO)

    def refs(self) -> set[str]:
        """Every record that the lines rest on."""
        parts = [part for line in self.lines for part in line.parts]
        shares = {id(part.share): part.share for part in parts}.values()
        prices = {id(part.price): part.price for part in parts}.values()
        return {
            *(ref for line in self.lines for ref in line.refs),
            *(ref for share in shares for step in share.steps for ref in step.refs),
            *(ref for price in prices for ref in price.refs),
            *(part.basis.ref for part in parts if isinstance(part.basis, Item)),
        }


def timed_shares(lines: Iterable[Line]) -> list[tuple[Usage, Share]]:
    """Each share of each row of calls once, however many elements it is charged by the minute."""
    timed = (line for line in lines if line.key.unit in TIMED)
    found = {(id(part.basis), id(part.share)): part for line in timed for part in line.parts}
    return [(part.basis, part.share) for part in found.values() if isinstance(part.basis, Usage)]


def millis_by_jurisdiction(lines: Iterable[Line]) -> Counter[str]:
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for usage, share in timed_shares(lines):
        totals[share.jurisdiction] += usage.millis * share.fraction
    return Counter({name: round(millis) for name, millis in totals.items()})
