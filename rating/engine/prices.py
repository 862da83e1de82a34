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


def by_series(rows: Iterable[RateRow]) -> list[list[RateRow]]:
    """Each series' rows, oldest first."""
    series: dict[object, list[RateRow]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.effective):
        series[row.series].append(row)
    return list(series.values())


def covers(row: RateRow, day: date) -> bool:
    return row.effective <= day <= (row.through or day)


def deciding(series: Sequence[RateRow], day: date) -> RateRow | None:
    """The latest row that covers the day, unless a later one withdrew the element: then that one."""
    begun = (row for row in reversed(series) if row.effective <= day)
    return next((row for row in begun if covers(row, day) or not row.resumes), None)


def bearing_on(rows: Iterable[RateRow], first: date, last: date) -> tuple[RateRow, ...]:
    """Only the rows that can matter between those dates. A series yet to begin keeps its first, which holds calls."""
    kept: list[RateRow] = []
    for series in by_series(rows):
        opening: list[RateRow] = []
        for row in (row for row in reversed(series) if row.effective <= first):
            opening.insert(0, row)
            if covers(row, last) or not row.resumes:
                break
        kept += opening + [row for row in series if first < row.effective <= last] or series[:1]
    return tuple(kept)


def missing(jurisdiction: str, detail: str, element: str = "", unit: str = "") -> Unratable:
    hints = (("jurisdiction", str(jurisdiction)), ("element", element), ("unit", str(unit)))
    return Unratable(Hold(Reason.MISSING_RATE, detail, tuple((name, value) for name, value in hints if value)))


def matches(row: RateRow, call: Call) -> bool:
    return (
        row.service in call.services
        and row.direction in ("", call.direction)
        and row.traffic in ("", call.traffic)
        and row.route in ("", call.route)
        and row.affiliated in (None, call.affiliated)
        # An office with no area might be in any, and `_winner` holds its calls if that matters.
        and (not row.area or call.area in ("", row.area))
    )


def rank(row: RateRow) -> tuple[bool, int, int]:
    """A contract rate wins, then a tariff's exception to one that it adopts, then the row with the most qualifiers."""
    return row.contract, -row.inherited, sum(value not in ("", None) for value in row.qualifiers)


def in_force(rows: Iterable[RateRow], day: date) -> list[RateRow]:
    """Of one element's matching rows, each series' row for the day. The winner is last."""
    decided = [row for series in by_series(rows) if (row := deciding(series, day))]
    # A tariff that withdraws an element withdraws the rates that it adopted for those calls too.
    withdrawn_at = [row.inherited for row in decided if not covers(row, day) and not row.contract]
    standing = (row for row in decided if row.contract or all(row.inherited <= step for step in withdrawn_at))
    return sorted((row for row in standing if covers(row, day)), key=rank)


def _winner(rows: Sequence[RateRow], call: Call) -> RateRow | None:
    """Of one element's matching rows. None if all that began have ended."""
    earliest = rows[0]
    name = f"{earliest.jurisdiction} {earliest.element}"
    placed = [row for row in rows if call.area or not row.area]
    if not placed:
        raise Unratable(Hold(Reason.MISSING_OFFICE_DATA, f"{name} is priced by area, and the end office has none"))
    if placed[0].effective > call.day:
        detail = f"{name} has no rate before {placed[0].effective}"
        raise missing(earliest.jurisdiction, detail, earliest.element, earliest.unit)
    ranked = in_force(placed, call.day)
    if len(ranked) > 1 and rank(ranked[-1]) == rank(ranked[-2]):
        hints = (("jurisdiction", earliest.jurisdiction), ("element", earliest.element))
        raise Unratable(Hold(Reason.RATE_TIE, f"two {name} rates tie for {call} calls", hints))
    return ranked[-1] if ranked else None


def _source(row: RateRow) -> str:
    kind = "contract rate" if row.contract else "rate"
    dates = f"from {row.effective}" + (f" through {row.through}" if row.through else "")
    citation = f"{row.tariff} {row.citation}".strip()
    return f"{row.jurisdiction} {kind} in force {dates}" + (f" ({citation})" if citation else "")


class RateBook:
    def __init__(self, rows: Iterable[RateRow]) -> None:
        self._rows: dict[str, dict[str, list[RateRow]]] = defaultdict(lambda: defaultdict(list))
        for row in sorted(rows, key=lambda row: row.effective):
            self._rows[row.jurisdiction][row.element].append(row)
        self.usage_prices = cache(self._usage_prices)

    def _matching(self, jurisdiction: str, element: str, call: Call, units: Sequence[str]) -> list[RateRow]:
        return [
            row for row in self._rows.get(jurisdiction, {}).get(element, ()) if row.unit in units and matches(row, call)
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
