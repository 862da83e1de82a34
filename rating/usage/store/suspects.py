"""Narrows a search for calls that match one another to those that share a fingerprint, a few days at a time."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil, inf

import polars as pl

from rating.usage.models import Part
from rating.usage.store import sifting
from rating.usage.store.batches import DAY_MILLIS
from rating.usage.threads import in_order

# Parts, each with the row numbers of its suspects.
Suspects = list[tuple[Part, pl.Series]]


@dataclass(frozen=True)
class _Window:
    """Some days, or one of several slices of a day that is too busy to take whole."""

    first: int
    last: int
    slice: int = 0
    slices: int = 1

    def meets(self, part: Part, margin: int) -> bool:
        spare = ceil(margin / DAY_MILLIS)
        return any(self.first <= int(day) <= self.last + spare for day in part.days)

    def halves(self) -> list["_Window"]:
        if self.first < self.last:
            middle = (self.first + self.last) // 2
            return [_Window(self.first, middle), _Window(middle + 1, self.last)]
        return [replace(self, slice=self.slice + step, slices=self.slices * 2) for step in (0, self.slices)]

    def holds(self, margin: int) -> pl.Expr:
        end = (self.last + 1) * DAY_MILLIS + margin
        inside = pl.col("local").is_between(self.first * DAY_MILLIS, end, closed="left")
        return inside & (pl.col("fingerprint") % self.slices == self.slice) if self.slices > 1 else inside


@dataclass(frozen=True)
class Search:
    # Gives `row`, `local` and `fingerprint`. A call may have several fingerprints.
    fingerprints: Callable[[Part], pl.DataFrame]
    # How far apart the starts of two matching calls can be.
    margin: int
    most_calls: int
    most_suspects: int

    def suspects(
        self, parts: Sequence[Part], wanted: set[str], sifted: Mapping[str, sifting.Sifted]
    ) -> Iterator[Suspects]:
        """Lots in which every match is found. One is over `most_suspects` only if all have one fingerprint."""
        known = sifting.settled(parts, sifted, self.margin)

        def fingerprints(part: Part) -> pl.DataFrame:
            return known[part.path] if part.path in known else self.fingerprints(part)

        doubtful = [part for part in parts if part.path not in known or known[part.path].height]
        return replace(self, fingerprints=fingerprints)._lots(doubtful, wanted)

    def _lots(self, parts: Sequence[Part], wanted: set[str]) -> Iterator[Suspects]:
        windows, alone = list(_windows(parts, self.most_calls)), _times_alone(parts, self.margin)
        while windows:
            window = windows.pop()
            inside = [part for part in parts if window.meets(part, self.margin)]
            if not any(part.path in wanted for part in inside):
                continue
            suspects, distinct = self._sharing(inside, window, alone)
            if distinct > 1 and sum(len(rows) for _, rows in suspects) > self.most_suspects:
                windows += window.halves()
            elif suspects:
                yield suspects

    def _sharing(
        self, parts: Sequence[Part], window: _Window, alone: dict[str, tuple[float, float]]
    ) -> tuple[Suspects, int]:
        def candidates(part: Part) -> pl.DataFrame:
            rows = self.fingerprints(part).filter(window.holds(self.margin))
            after, before = alone[part.path]
            # Files come in order of time, so most calls could match only others in their own part.
            could_match = (rows["local"] <= after) | (rows["local"] >= before)
            if not could_match.all():
                could_match |= sifting.repeated(rows["fingerprint"])
            return rows.select("row", "fingerprint").filter(could_match)

        found = list(in_order(candidates, parts))
        ordered = pl.concat(rows["fingerprint"] for rows in found).sort()
        repeated = ordered.head(-1).filter(ordered.head(-1) == ordered.tail(-1)).unique()
        if repeated.is_empty():
            return [], 0
        shares = pl.concat(rows["fingerprint"] for rows in found).is_in(repeated.implode())
        suspects, offset = [], 0
        for part, rows in zip(parts, found, strict=True):
            if len(own := rows["row"].filter(shares.slice(offset, rows.height))):
                suspects.append((part, own.unique().sort()))
            offset += rows.height
        return suspects, len(repeated)


def _times_alone(parts: Sequence[Part], margin: int) -> dict[str, tuple[float, float]]:
    """For each part, the times between which no other part has a call near."""
    ordered, alone, latest = sorted(parts, key=lambda part: part.first), {}, -inf
    for part, following in zip(ordered, [*(part.first for part in ordered[1:]), inf], strict=False):
        alone[part.path] = (max(latest + margin, part.first - 1), min(following - margin, part.last + 1))
        latest = max(latest, part.last)
    return alone


def _windows(parts: Sequence[Part], most: int) -> Iterator[_Window]:
    calls: Counter[int] = Counter()
    for part in parts:
        calls.update({int(day): count for day, count in part.days.items()})
    days = sorted(calls, reverse=True)
    while days:
        first = last = days.pop()
        size = calls[first]
        while days and size + calls[days[-1]] <= most:
            last = days.pop()
            size += calls[last]
        slices = ceil(size / most)
        yield from (_Window(first, last, index, slices) for index in range(slices))
