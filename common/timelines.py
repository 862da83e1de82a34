"""A value through time. Free of Django, for the engine."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from operator import itemgetter
from typing import Generic, NamedTuple, TypeVar

from common.periods import DAY

T = TypeVar("T")
U = TypeVar("U")


class Stretch(NamedTuple, Generic[T]):
    """Days on which a value stays the same, counting both ends."""

    first: date
    last: date
    value: T


@dataclass(frozen=True, slots=True)
class Timeline(Generic[T]):
    """Each value with its first day, oldest first. The first holds from `date.min`."""

    steps: tuple[tuple[date, T], ...]

    def on(self, day: date) -> T:
        return self.steps[bisect_right(self.steps, day, key=itemgetter(0)) - 1][1]

    @property
    def days(self) -> list[date]:
        """Those on which it changes."""
        return [day for day, _ in self.steps[1:]]

    @property
    def values(self) -> list[T]:
        return [value for _, value in self.steps]

    def of(self, pick: Callable[[T], U]) -> "Timeline[U]":
        """The timeline of one part of the value, such as an office's tandem."""
        return timeline_of((day, pick(value)) for day, value in self.steps)

    def between(self, first: date = date.min, last: date = date.max) -> list[Stretch[T]]:
        starts = [first, *(day for day in self.days if first < day <= last)]
        ends = [*(day - DAY for day in starts[1:]), last]
        return [Stretch(start, end, self.on(start)) for start, end in zip(starts, ends, strict=True)]


def timeline_of(steps: Iterable[tuple[date, T]]) -> Timeline[T]:
    """From values in order of date. A step that changes nothing is left out."""
    kept: list[tuple[date, T]] = []
    for day, value in steps:
        if not kept or kept[-1][1] != value:
            kept.append((day if kept else date.min, value))
    return Timeline(tuple(kept))
