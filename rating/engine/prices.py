"""Which rate each element takes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import cache, lru_cache
from typing import NamedTuple

from common.money import price as shown
from common.vocabulary import Jurisdiction, label
from rating.engine.inputs import RateRow
from rating.engine.results import COUNTED, TIMED, Hold, Price, Reason, Unratable

# The `service` of an access rate.
ACCESS_RATES = ""


class Call(NamedTuple):
    """What a rate's qualifiers are matched against. A facility has only its day."""

    day: date
    # As in `Usage`.
    direction: str = ""
    traffic: str = ""
    route: str = ""
    # As in `EndOffice`.
    affiliated: bool | None = None
    area: str = ""
    # The values of a rate's `service` that apply.
    services: tuple[str, ...] = (ACCESS_RATES,)

    def __str__(self) -> str:
        return " ".join(word for word in (self.direction, self.traffic, self.route, *self.services) if word)


def bearing_on(rows: Iterable[RateRow], first: date, last: date) -> tuple[RateRow, ...]:
    """Only the rows that can matter between those dates. A series yet to begin keeps its first, which holds calls."""
    series: dict[object, list[RateRow]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.effective):
        series[row.series].append(row)
    kept: list[RateRow] = []
    for group in series.values():
        opening = [row for row in group if row.effective <= first][-1:]
        kept += opening + [row for row in group if first < row.effective <= last] or group[:1]
    return tuple(kept)


def missing(jurisdiction: str, detail: str, element: str = "", unit: str = "") -> Unratable:
    hints = (("jurisdiction", str(jurisdiction)), ("element", element), ("unit", str(unit)))
    return Unratable(Hold(Reason.MISSING_RATE, detail, tuple((name, value) for name, value in hints if value)))


def _matches(row: RateRow, call: Call) -> bool:
    return (
        row.service in call.services
        and row.direction in ("", call.direction)
        and row.traffic in ("", call.traffic)
        and row.route in ("", call.route)
        and row.affiliated in (None, call.affiliated)
        # An office with no area might be in any, and `_winner` holds its calls if that matters.
        and (not row.area or call.area in ("", row.area))
    )


def _rank(row: RateRow) -> tuple[bool, int]:
    """A contract rate wins, then the row with the most qualifiers."""
    return row.contract, sum(value not in ("", None) for value in row.qualifiers)


def _winner(rows: Sequence[RateRow], call: Call) -> RateRow | None:
    """Of one element's matching rows. None if all that began have ended."""
    earliest = rows[0]
    name = f"{earliest.jurisdiction} {earliest.element}"
    placed = [row for row in rows if call.area or not row.area]
    if not placed:
        raise Unratable(Hold(Reason.MISSING_OFFICE_DATA, f"{name} is priced by area, and the end office has none"))
    begun = {row.series: row for row in placed if row.effective <= call.day}
    if not begun:
        detail = f"{name} has no rate before {placed[0].effective}"
        raise missing(earliest.jurisdiction, detail, earliest.element, earliest.unit)
    in_force = sorted((row for row in begun.values() if (row.through or call.day) >= call.day), key=_rank)
    if len(in_force) > 1 and _rank(in_force[-1]) == _rank(in_force[-2]):
        hints = (("jurisdiction", earliest.jurisdiction), ("element", earliest.element))
        raise Unratable(Hold(Reason.RATE_TIE, f"two {name} rates tie for {call} calls", hints))
    return in_force[-1] if in_force else None


def _source(row: RateRow) -> str:
    kind = "contract rate" if row.contract else "rate"
    return f"{row.jurisdiction} {kind} in force from {row.effective}" + (f" ({row.citation})" if row.citation else "")


class RateBook:
    def __init__(self, rows: Iterable[RateRow]) -> None:
        self._rows: dict[str, dict[str, list[RateRow]]] = defaultdict(lambda: defaultdict(list))
        for row in sorted(rows, key=lambda row: row.effective):
            self._rows[row.jurisdiction][row.element].append(row)
        self.usage_prices = cache(self._usage_prices)

    def _matching(self, jurisdiction: str, element: str, call: Call, units: Sequence[str]) -> list[RateRow]:
        return [
            row
            for row in self._rows.get(jurisdiction, {}).get(element, ())
            if row.unit in units and _matches(row, call)
        ]

    def price(self, jurisdiction: str, element: str, call: Call, units: Sequence[str]) -> Price | None:
        """None if the element does not apply. `units` are those of usage, of facilities or of one-time charges."""
        rows = self._matching(jurisdiction, element, call, units)
        row = _winner(rows, call) if rows else None
        if row is None:
            return None
        if row.rate is not None:
            text = f"The {_source(row)}."
            return Price(element, row.unit, row.rate, row.meet_point, text, (row.ref,), row.additional_rate)
        mirrored = self.price(Jurisdiction.INTERSTATE, element, call, units)
        if mirrored is None:
            detail = f"{jurisdiction} {element} mirrors an interstate rate that is not loaded"
            raise missing(Jurisdiction.INTERSTATE, detail, element, row.unit)
        text = f"The {_source(row)} mirrors the interstate one. {mirrored.text}"
        return replace(mirrored, text=text, refs=(row.ref, *mirrored.refs))

    def _usage_prices(
        self, jurisdiction: str, call: Call, wanted: Sequence[str], excluded: Sequence[str] = ()
    ) -> list[Price]:
        """Every element that matches the call and is charged in one of the wanted units."""
        found = []
        for element in self._rows.get(jurisdiction, ()):
            rows = self._matching(jurisdiction, element, call, TIMED + COUNTED)
            # An element in other units is not this share's concern, even if it has no rate yet.
            if element not in excluded and any(row.unit in wanted or row.rate is None for row in rows):
                try:
                    price = self.price(jurisdiction, element, call, TIMED + COUNTED)
                except Unratable:
                    if any(row.unit in wanted for row in rows):
                        raise
                    continue
                if price and price.unit in wanted:
                    found.append(price)
        return found

    def lower_of(self, interstate: Price, call: Call, units: Sequence[str], citation: str) -> Price:
        """The interstate element, at the rate of its intrastate namesake if that is lower (att-2014 2.3.10 B)."""
        try:
            namesake = self.price(Jurisdiction.INTRASTATE, interstate.element, call, units)
        except Unratable as trouble:
            if trouble.hold.reason != Reason.MISSING_RATE:
                raise
            return interstate
        if namesake is None or namesake.unit != interstate.unit or namesake.rate >= interstate.rate:
            return interstate
        text = (
            f"{namesake.text} It is lower than the interstate {label(interstate.element).lower()} rate "
            f"of ${shown(interstate.rate)}, so it applies ({citation})."
        )
        return replace(interstate, rate=namesake.rate, text=text, refs=namesake.refs + interstate.refs)


@lru_cache(maxsize=32)
def rate_book(rows: tuple[RateRow, ...]) -> RateBook:
    """Accounts with no contract share one book, and so its answers."""
    return RateBook(rows)
