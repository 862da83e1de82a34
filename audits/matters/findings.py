"""A matter's finding, in the one shape that its page, its archive and the API all show."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from audits.matters.stakes import Change
from common.money import ZERO


@dataclass(frozen=True)
class Figure:
    """A factor found, for the calls of a direction and a carrier code. Blank means all."""

    direction: str
    carrier: str
    filed: Decimal | None
    found: Decimal
    worksheet: int | None = None
    # The dates on which it is billed, once it is applied. No last day means until the next filing.
    applied_from: date | None = None
    applied_through: date | None = None


@dataclass(frozen=True)
class Dollars:
    """Some months' charges without a finding and with it."""

    title: str
    months: Sequence[Change]
    note: str = ""
    # Whether the note is a warning.
    caution: bool = False

    @property
    def total(self) -> Decimal:
        return sum((month.amount for month in self.months), ZERO)


@dataclass(frozen=True)
class Finding:
    day: date | None
    text: str
    figures: Sequence[Figure] = ()
    applied: bool = False
