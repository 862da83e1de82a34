"""Compares each new part with itself and with the one before it, while both are still in memory.

Most files are in order of time, so this spares the search for repeats from reading their parts again.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from rating.usage.models import Part

# What is kept of a part must stay small, as a file may have thousands of them.
_MOST_KEPT = 2000
_MOST_AT_ONE_TIME = 20


@dataclass(frozen=True)
class Fingerprints:
    """Both have `row`, `local` and `fingerprint`."""

    rows: pl.DataFrame
    # Those that share their fingerprint with another of the part.
    repeated: pl.DataFrame

    @classmethod
    def of(cls, rows: pl.DataFrame, margin: int) -> "Fingerprints":
        if not margin and _none_alike_at_one_time(rows):
            return cls(rows, rows.clear())
        return cls(rows, rows.filter(repeated(rows["fingerprint"])))


def _none_alike_at_one_time(rows: pl.DataFrame) -> bool:
    """In order of time, such calls are a few rows apart. False if that does not settle it."""
    local, fingerprint = rows["local"], rows["fingerprint"]
    for step in range(1, _MOST_AT_ONE_TIME if local.is_sorted() else 0):
        if not (local.tail(-step) == local.head(-step)).any():
            return True
        if (fingerprint.tail(-step) == fingerprint.head(-step)).any():
            break
    return False


def repeated(fingerprints: pl.Series) -> pl.Series:
    return fingerprints.is_duplicated() if _any_repeat(fingerprints) else fingerprints.is_null()


def _any_repeat(*fingerprints: pl.Series) -> bool:
    """There is seldom one, and sorting shows that several times sooner than looking for each."""
    ordered = np.concatenate([each.to_numpy() for each in fingerprints])
    ordered.sort()
    return bool((ordered[1:] == ordered[:-1]).any())


@dataclass
class Sifted:
    """The fingerprints of a part that repeat within it, or in one of its `neighbours`."""

    suspects: pl.DataFrame
    neighbours: set[str] = field(default_factory=set)


@dataclass
class Sieve:
    # How far apart the starts of two matching calls can be.
    margin: int
    _last: tuple[Part, pl.DataFrame, Sifted] | None = None

    def sift(self, part: Part, fingerprints: Fingerprints) -> Sifted | None:
        """None if too much of the part repeats. The next part may add to what this returns."""
        before, self._last = self._last, None
        if fingerprints.repeated.height > _MOST_KEPT:
            return None
        sifted = Sifted(fingerprints.repeated)
        self._last = part, fingerprints.rows, sifted
        if before is None:
            return sifted
        other, other_rows, other_sifted = before
        if part.first > other.last + self.margin or other.first > part.last + self.margin:
            return sifted
        ours, theirs = self._near(fingerprints.rows, other), self._near(other_rows, part)
        ours, theirs = _in_common(ours, theirs)
        if max(ours.height, theirs.height) <= _MOST_KEPT:
            _add(sifted, ours, other)
            _add(other_sifted, theirs, part)
        return sifted

    def _near(self, rows: pl.DataFrame, other: Part) -> pl.DataFrame:
        return rows.filter((rows["local"] >= other.first - self.margin) & (rows["local"] <= other.last + self.margin))


def _in_common(ours: pl.DataFrame, theirs: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of each that have a fingerprint of the other's."""
    if not _any_repeat(ours["fingerprint"], theirs["fingerprint"]):
        return ours.clear(), theirs.clear()
    ours = ours.filter(ours["fingerprint"].is_in(theirs["fingerprint"].implode()))
    return ours, theirs.filter(theirs["fingerprint"].is_in(ours["fingerprint"].implode()))


def _add(sifted: Sifted, suspects: pl.DataFrame, neighbour: Part) -> None:
    sifted.neighbours.add(neighbour.path)
    if suspects.height:
        sifted.suspects = pl.concat([sifted.suspects, suspects]).unique()


def settled(parts: Sequence[Part], sifted: Mapping[str, Sifted], margin: int) -> dict[str, pl.DataFrame]:
    """By path, the suspects of each part that has been compared with every other that is near it in time."""
    firsts, lasts = sorted(part.first for part in parts), sorted(part.last for part in parts)
    paths, found = {part.path for part in parts}, {}
    for part in (part for part in parts if part.path in sifted):
        others_near = bisect_right(firsts, part.last + margin) - bisect_left(lasts, part.first - margin) - 1
        if others_near == len(sifted[part.path].neighbours & paths):
            found[part.path] = sifted[part.path].suspects
    return found
