"""The kinds of call that rates tell apart, and their names."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from itertools import product
from typing import NamedTuple

from common.vocabulary import Direction, Route, Traffic
from rating.engine.prices import ACCESS_RATES, Call


class Flow(NamedTuple):
    direction: str
    traffic: str
    name: str

    @property
    def qualifiers(self) -> dict[str, str]:
        """Of a rate for these calls alone."""
        return {"direction": self.direction, "traffic": self.traffic if self.direction == Direction.ORIGINATING else ""}


# Only an originating call can be 8YY.
FLOWS = (
    Flow(Direction.ORIGINATING, Traffic.OTHER, "originating non-8YY"),
    Flow(Direction.ORIGINATING, Traffic.TOLL_FREE, "originating 8YY"),
    Flow(Direction.TERMINATING, Traffic.OTHER, "terminating"),
)


class Place(NamedTuple):
    """What a rate can ask of an end office."""

    affiliated: bool = False
    area: str = ""


def kinds_of_call(day: date, places: Iterable[Place], services: tuple[str, ...] = (ACCESS_RATES,)) -> list[Call]:
    return [
        Call(day, flow.direction, flow.traffic, route, place.affiliated, place.area, services)
        for place, flow, route in product(sorted(set(places)), FLOWS, Route)
    ]


def _place_name(call: Call, among: Collection[Call]) -> str:
    words = []
    if len({each.area for each in among}) > 1:
        words.append(f"in area {call.area}" if call.area else "at an office with no area")
    if len({each.affiliated for each in among}) > 1:
        words.append("behind an affiliated tandem" if call.affiliated else "behind a third-party tandem")
    return " ".join(words)


def _names(calls: Collection[Call], among: Collection[Call]) -> Iterator[str]:
    for flow in FLOWS:
        whole = {call for call in among if (call.direction, call.traffic) == flow[:2]}
        named = whole.intersection(calls)
        if named == whole:
            yield flow.name
            continue
        for route in Route:
            routed = {call for call in whole if call.route == route}
            if routed <= named:
                yield f"{flow.name} {route}-routed"
                named -= routed
        for call in sorted(named):
            any_route = all(call._replace(route=route) in calls for route in Route)
            yield f"{flow.name}{'' if any_route else f' {call.route}-routed'} {_place_name(call, among)}"


def in_words(calls: Collection[Call], among: Collection[Call], every: str = "all calls") -> str:
    """Some of the kinds, briefly: "calls that are originating 8YY or terminating direct-routed"."""
    if set(calls) == set(among):
        return every
    *first, last = dict.fromkeys(_names(calls, among))
    return f"calls that are {', '.join(first)}{' or ' if first else ''}{last}"
