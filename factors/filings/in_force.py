"""Which factor applies on a date. Free of Django, for the engine.

The spans given to these functions are one account's, with its company's own.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from common.periods import DAY
from common.vocabulary import Direction, Traffic
from factors.filings.schedule import Scope, Span


@dataclass(frozen=True, slots=True)
class Applied:
    """A factor in force and what it rests on: one span, or the two of a mean."""

    percent: Decimal
    spans: tuple[Span, ...]


def _latest_begun(spans: Iterable[Span], day: date) -> dict[Scope, Span]:
    latest: dict[Scope, Span] = {}
    for span in spans:
        if not span.imposed and span.start <= day:
            held = latest.get(span.scope)
            if held is None or span.received > held.received:
                latest[span.scope] = span
    return latest


def _covers(span: Span, day: date) -> bool:
    return span.start <= day <= (span.through or day)


def _rank(span: Span) -> tuple[object, ...]:
    scope = span.scope
    named = (bool(scope.carrier), bool(scope.direction), bool(scope.traffic), bool(scope.acna))
    # Of two imposed factors the later finding stands, whatever its scope.
    return (span.imposed, span.received if span.imposed else date.min, named, scope.carrier.startswith("CIC"))


def _matching(spans: Iterable[Span], factor: str, carriers: Sequence[str], direction: str, traffic: str) -> list[Span]:
    return [
        span
        for span in spans
        if span.scope.factor == factor
        and span.scope.carrier in ("", *carriers)
        and span.scope.direction in ("", direction)
        and span.scope.traffic in ("", traffic)
    ]


def for_calls(
    spans: Iterable[Span], factor: str, day: date, carriers: Sequence[str] = (), direction: str = "", traffic: str = ""
) -> Applied | None:
    matching = _matching(spans, factor, carriers, direction, traffic)
    candidates = [*_latest_begun(matching, day).values(), *(span for span in matching if span.imposed)]
    best = max((span for span in reversed(candidates) if _covers(span, day)), key=_rank, default=None)
    return Applied(best.percent, (best,)) if best else None


def for_fixed_charges(spans: Iterable[Span], factor: str, day: date, carriers: Sequence[str] = ()) -> Applied | None:
    """A filing with neither direction nor traffic type, or else the mean of the two directions."""
    spans = [span for span in spans if not span.usage_only]
    general = for_calls(spans, factor, day, carriers)
    if general and not any(span.audited and span.scope.direction for span in spans):
        return general
    sides = [side for way in Direction if (side := for_calls(spans, factor, day, carriers, way, Traffic.OTHER))]
    # An audit's result for one direction outranks a factor for both (deltacom-tx 2.19.4 C).
    audited = any(side.spans[0].audited and side.spans[0].scope.direction for side in sides)
    if not sides or (general and not audited):
        return general
    used = tuple(dict.fromkeys(side.spans[0] for side in sides))
    return Applied(sum((side.percent for side in sides), Decimal(0)) / len(sides), used)


def lapsed(
    spans: Iterable[Span], factor: str, day: date, carriers: Sequence[str] = (), direction: str = "", traffic: str = ""
) -> Span | None:
    """The filing that would apply, had it not lapsed."""
    begun = _latest_begun(_matching(spans, factor, carriers, direction, traffic), day).values()
    return max((span for span in begun if not _covers(span, day)), key=_rank, default=None)


def bearing_on(spans: Sequence[Span], first: date, last: date) -> tuple[Span, ...]:
    """Only the spans that can decide a factor between those dates."""
    opening = _latest_begun(spans, first)
    return tuple(
        span
        for span in spans
        if span.start <= last
        and ((span.through or first) >= first if span.imposed else span.start > first or opening[span.scope] is span)
    )


def change_dates(spans: Iterable[Span]) -> set[date]:
    return {day for span in spans for day in (span.start, span.through and span.through + DAY) if day}
