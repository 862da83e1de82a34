"""One account's bill beside another system's, at the detail that the other system gives."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from common.money import ZERO, cents
from common.vocabulary import Unit


class Detail(NamedTuple):
    """What a line is for. In the other system's lines, a blank covers every value."""

    end_office: str = ""
    direction: str = ""
    jurisdiction: str = ""
    element: str = ""

    def stating(self, shape: Sequence[bool]) -> "Detail":
        """With a blank for each detail that a line of this shape leaves out."""
        return Detail(*(value if stated else "" for value, stated in zip(self, shape, strict=True)))


class TheirLine(NamedTuple):
    detail: Detail
    quantity: Decimal | None
    amount: Decimal


class OurLine(NamedTuple):
    detail: Detail
    unit: str
    quantity: Decimal
    amount: Decimal
    line_id: int


class Minutes(NamedTuple):
    """Our minutes of use for one end office, direction and jurisdiction, each counted once."""

    detail: Detail
    minutes: Decimal


class Causes(NamedTuple):
    """A difference, in three parts that add up to it."""

    # The two systems counted different minutes, or other units.
    minutes: Decimal
    # They divided the minutes differently among jurisdictions.
    jurisdiction: Decimal
    # They charged a different price for each unit, or only one of them charged the element.
    rate: Decimal


@dataclass
class Comparison:
    detail: Detail
    theirs: Decimal = ZERO
    # None where the other system gives no quantities.
    their_quantity: Decimal | None = None
    our_quantity: Decimal = ZERO
    lines: list[OurLine] = field(default_factory=list)
    causes: Causes | None = None

    @property
    def ours(self) -> Decimal:
        return sum((line.amount for line in self.lines), ZERO)

    @property
    def difference(self) -> Decimal:
        return self.ours - self.theirs

    @property
    def largest_lines(self) -> list[OurLine]:
        return sorted(self.lines, key=lambda line: -abs(line.amount))[:10]


class _Rows:
    """The other system's lines, and a row for anything that only we bill."""

    def __init__(self, theirs: Sequence[TheirLine]) -> None:
        self.by_detail = {line.detail: Comparison(line.detail, line.amount, line.quantity) for line in theirs}
        self.given = frozenset(self.by_detail)
        # Which details each of their lines states, the most detailed first.
        shapes = {tuple(map(bool, line.detail)) for line in theirs}
        self.shapes = sorted(shapes, key=lambda shape: (sum(shape), shape[::-1]), reverse=True)
        self.has_quantities = any(line.quantity is not None for line in theirs)

    def covering(self, detail: Detail) -> Comparison:
        """The most detailed of their lines that covers it."""
        outlines = [detail.stating(shape) for shape in self.shapes]
        chosen = next((outline for outline in outlines if outline in self.given), outlines[0] if outlines else Detail())
        if chosen not in self.by_detail:
            self.by_detail[chosen] = Comparison(chosen, their_quantity=ZERO if self.has_quantities else None)
        return self.by_detail[chosen]


def compare(theirs: Sequence[TheirLine], ours: Sequence[OurLine], minutes: Iterable[Minutes] = ()) -> list[Comparison]:
    """Each of our lines counts once. `minutes` is the quantity of a row that names no element."""
    rows = _Rows(theirs)
    for line in ours:
        row = rows.covering(line.detail)
        row.lines.append(line)
        if row.detail.element:
            row.our_quantity += line.quantity
    for counted in minutes:
        if not (row := rows.covering(counted.detail)).detail.element:
            row.our_quantity += counted.minutes
    compared = list(rows.by_detail.values())
    timed = {"", *(line.detail.element for line in ours if line.unit == Unit.MINUTE)}
    by_traffic = defaultdict(list)
    for row in compared:
        if row.their_quantity is not None:
            by_traffic[row.detail.end_office, row.detail.direction].append(row)
    not_usage = {line.detail.element for line in ours if not line.detail.end_office} - timed
    for alike in by_traffic.values():
        _explain(alike, timed, not_usage)
    return compared


def _explain(rows: list[Comparison], timed: set[str], not_usage: set[str]) -> None:
    """The rows share an end office and direction, so they divide the same minutes among jurisdictions."""
    their_minutes: dict[str, Decimal] = defaultdict(Decimal)
    our_minutes: dict[str, Decimal] = defaultdict(Decimal)
    # Several elements charge the same minute, so the largest quantity stands for the jurisdiction's minutes.
    for row in rows:
        if row.detail.element in timed:
            name = row.detail.jurisdiction
            their_minutes[name] = max(their_minutes[name], row.their_quantity or ZERO)
            our_minutes[name] = max(our_minutes[name], row.our_quantity)
    their_total, our_total = sum(their_minutes.values(), ZERO), sum(our_minutes.values(), ZERO)
    growth = our_total / their_total if their_total else None
    for row in rows:
        name = row.detail.jurisdiction
        if row.detail.element in not_usage:
            row.causes = _causes(row, ZERO, ZERO, None)
        else:
            row.causes = _causes(row, their_minutes[name], our_minutes[name], growth)


def _causes(row: Comparison, their_minutes: Decimal, our_minutes: Decimal, growth: Decimal | None) -> Causes:
    """The minutes are those of the row's jurisdiction. `growth` is our minutes over theirs, in all jurisdictions."""
    if not (row.their_quantity and row.our_quantity):
        if their_minutes and our_minutes or not (row.their_quantity or row.our_quantity):
            # Both have these minutes, and only one charges this element for them.
            return Causes(ZERO, ZERO, row.difference)
        if not row.their_quantity:
            shifted = row.difference if growth and our_minutes else ZERO
            return Causes(row.difference - shifted, shifted, ZERO)
    # What our quantity would cost at their price, less what they billed.
    volume = cents(row.theirs * row.our_quantity / row.their_quantity) - row.theirs
    shifted = ZERO
    if their_minutes and growth is not None:
        shifted = cents(row.theirs * (our_minutes / their_minutes - growth))
    return Causes(volume - shifted, shifted, row.difference - volume)
