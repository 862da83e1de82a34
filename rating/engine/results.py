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

# The unit of a discount or tax, whose quantity is the amount that it applies to.
DOLLAR = "dollar"
# Usage is charged either by its MOU or by a count of its calls.
TIMED = (Unit.MINUTE, Unit.MINUTE_MILE)
COUNTED = (Unit.CALL, Unit.CALL_MILE, Unit.QUERY, Unit.MESSAGE)


class Kind(StrEnum):
    """What a line charges for."""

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
    AFTER_END = "after_account_end"
    CREDITED = "credited_and_not_billed"
    MISSING_RATE = "missing_rate"
    RATE_TIE = "rate_tie"
    MISSING_OFFICE_DATA = "missing_office_data"
    MISSING_MILES = "missing_circuit_miles"
    MISSING_STATISTICS = "missing_statistics"
    STANDS_AS_BILLED = "stands_as_billed"
    PAST_LIMIT = "past_back_billing_limit"


class Hold(NamedTuple):
    """Why some usage or a fixed charge stays unbilled."""

    reason: Reason
    # The cause in words. Held usage is grouped and found again by this text.
    detail: str
    # What the form that fixes it should start with, as field and value.
    hints: tuple[tuple[str, str], ...] = ()


class Unratable(Exception):
    def __init__(self, hold: Hold) -> None:
        super().__init__(hold.detail)
        self.hold = hold


@dataclass(frozen=True, slots=True)
class Step:
    """One split on the way to a share."""

    # The factor or fact that decides the split, such as PIU.
    name: str
    # The fraction that goes on: 0.3 for the intrastate side of a PIU of 70.
    kept: Decimal
    # The explanation, and the records behind it.
    text: str
    refs: tuple[str, ...] = ()
    # The factor itself: 70 in that example. None where a fact about the calls decided.
    percent: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Share:
    """The part of some calls, or of a fixed charge, that falls in one jurisdiction."""

    jurisdiction: str
    # Of the whole, from 0 to 1 and not rounded. It is the product of what each step kept.
    fraction: Decimal
    steps: tuple[Step, ...] = ()


@dataclass(frozen=True, slots=True)
class Price:
    """The rate that one element takes, once mirrors and contracts are resolved."""

    element: str
    unit: str
    # Dollars per unit.
    rate: Decimal
    # Whether the end office's billing percentage applies.
    meet_point: bool = False
    # Why this rate applies, and the rate rows behind it.
    text: str = ""
    refs: tuple[str, ...] = ()
    # For a one-time charge, the price of each after the first.
    additional_rate: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Item:
    """A facility's month or a one-time charge."""

    ref: str
    # What it is, in words.
    text: str
    # The date whose rates and factors apply.
    day: date
    # For a facility: the last day charged, how many units were in service, and their USOC.
    through: date | None = None
    units: Decimal | None = None
    usoc: str = ""


class Part(NamedTuple):
    """One term of a line's quantity: measure × share × miles × billing percentage."""

    # The calls or the fixed charge that it comes from.
    basis: Usage | Item
    share: Share
    price: Price
    # Before the share is taken: milliseconds, calls, items, or thirtieths of a month, as the unit requires.
    measure: int | Decimal
    # None unless the element is charged by the mile.
    miles: int | None = None
    # From 0 to 100. None unless it is a meet point element.
    billing_percentage: Decimal | None = None


class Key(NamedTuple):
    """What makes two lines of a period the same line."""

    # A `Kind`.
    kind: str
    # The end office's CLLI. Blank unless the line is for usage.
    end_office: str
    # The carrier. The OCN is given only where there is no CIC.
    cic: str
    carrier_ocn: str
    # As in `Usage`. These three are blank unless the line is for usage.
    service: str
    direction: str
    traffic: str
    # The circuit, order, discount or other charge. For usage it is blank, or "from 2026-03-15" on a line of
    # transport whose miles or billing percentage changed that day.
    item: str
    # Blank for a tax, a waiver, or a charge entered with its amount.
    jurisdiction: str
    element: str
    unit: str
    # Dollars per unit. A rate that changes in mid-month makes two lines.
    rate: Decimal


def item_key(
    kind: Kind, item: str, *, element: str, unit: str, rate: Decimal, jurisdiction: str = "", carrier: str = ""
) -> Key:
    """The key of a line that is not for usage. `carrier` is a code such as "CIC 0288", or blank."""
    code_kind, _, code = carrier.partition(" ")
    return Key(
        kind=kind,
        end_office="",
        cic=code if code_kind == "CIC" else "",
        carrier_ocn="" if code_kind == "CIC" else code,
        service="",
        direction="",
        traffic="",
        item=item,
        jurisdiction=jurisdiction,
        element=element,
        unit=unit,
        rate=rate,
    )


class Line(NamedTuple):
    """One line of what is owed."""

    key: Key
    # In the key's unit, rounded once to four decimals.
    quantity: Decimal
    # Quantity × rate, rounded half away from zero to the cent.
    amount: Decimal
    # What adds up to the quantity.
    parts: tuple[Part, ...] = ()
    # The whole explanation and the records behind it, for a line that has no parts.
    note: str = ""
    refs: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Result:
    """What one account owes for one period."""

    lines: tuple[Line, ...] = ()
    # The calls and the fixed charges that could not be rated, each with its cause. No line includes them.
    held_usage: tuple[tuple[Usage, Hold], ...] = ()
    held_items: tuple[tuple[Item, Hold], ...] = ()
    # For the company's review. They change no amount.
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
