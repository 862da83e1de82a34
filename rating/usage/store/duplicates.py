"""Finds the calls that repeat an earlier one, a few days at a time so that memory stays flat."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil

import polars as pl

from rating.usage.models import Part
from rating.usage.store.basis import Basis
from rating.usage.store.batches import DAY_MILLIS, Batch
from rating.usage.threads import in_order

# A fingerprint takes 8 bytes. A suspect, which shares its fingerprint and is compared field by field, takes hundreds.
WINDOW_CALLS = 8_000_000
WINDOW_SUSPECTS = 1_000_000
_NARROWING = ("local", "millis", "calling", "called")
_DECIDING = (*_NARROWING, "clock", "call_id", "direction", "cic", "carrier_ocn", "end_office", "trunk")
# A file that has been through a spreadsheet may have 12.0 for the id 12, and 1780326000,1 for 1780326000.10.
_PLAIN_ID = (
    pl.col("call_id")
    .str.replace(r"^([0-9]+)[.,]0+$", "${1}")
    .str.replace(r"^([0-9]{10})[.,]([0-9]*[1-9])0*$", "${1}.${2}")
)
_NEEDED_TO_NARROW = ("start", "utc", "millis", "talk_millis", "calling", "called", "kind")


@dataclass(frozen=True)
class _Window:
    """Some days, or one of several slices of a day that is too busy to take whole."""

    first: int
    last: int
    slice: int = 0
    slices: int = 1

    def meets(self, part: Part) -> bool:
        return any(self.first <= int(day) <= self.last for day in part.days)

    def halves(self) -> list["_Window"]:
        if self.first < self.last:
            middle = (self.first + self.last) // 2
            return [_Window(self.first, middle), _Window(middle + 1, self.last)]
        return [replace(self, slice=self.slice + step, slices=self.slices * 2) for step in (0, self.slices)]

    def fingerprinted(self, calls: pl.DataFrame) -> pl.DataFrame:
        inside = pl.col("local").is_between(self.first * DAY_MILLIS, (self.last + 1) * DAY_MILLIS, closed="left")
        if self.slices > 1:
            inside &= pl.col("fingerprint") % self.slices == self.slice
        return calls.with_columns(fingerprint=calls.select(_NARROWING).hash_rows()).filter(inside)


def find(parts: Sequence[Part], wanted: set[str], basis: Basis) -> dict[str, pl.Series]:
    """The duplicate lines of each wanted part, by its path. `parts` are in the order in which they arrived."""
    found, windows = defaultdict(list), list(_windows(parts))
    while windows:
        window = windows.pop()
        inside = [part for part in parts if window.meets(part)]
        if not any(part.path in wanted for part in inside):
            continue
        suspects, distinct = _suspects(inside, window, basis)
        if distinct > 1 and sum(mask.sum() for _, mask in suspects) > WINDOW_SUSPECTS:
            windows += window.halves()
        elif suspects:
            calls = pl.concat(in_order(partial(_deciding_fields, window=window, basis=basis), suspects))
            repeats = calls.select(~pl.struct(_DECIDING).is_first_distinct()).to_series()
            for (path,), lines in calls.select("path", "line").filter(repeats).group_by("path"):
                found[path].append(lines["line"])
    return {path: pl.concat(lines) for path, lines in found.items() if path in wanted}


def _suspects(parts: Sequence[Part], window: _Window, basis: Basis) -> tuple[list[tuple[str, pl.Series]], int]:
    """Which calls of each part share a fingerprint with another, and how many such fingerprints there are."""
    fingerprints = list(in_order(partial(_fingerprints, window=window, basis=basis), parts))
    ordered = pl.concat(fingerprints).sort()
    repeated = ordered.head(-1).filter(ordered.head(-1) == ordered.tail(-1)).unique()
    if repeated.is_empty():
        return [], 0
    suspect = pl.concat(fingerprints).is_in(repeated.implode())
    suspects, offset = [], 0
    for part, own in zip(parts, fingerprints, strict=True):
        if (mask := suspect.slice(offset, len(own))).any():
            suspects.append((part.path, mask))
        offset += len(own)
    return suspects, len(repeated)


def _windows(parts: Sequence[Part]) -> Iterator[_Window]:
    calls: Counter[int] = Counter()
    for part in parts:
        calls.update({int(day): count for day, count in part.days.items()})
    days = sorted(calls, reverse=True)
    while days:
        first = last = days.pop()
        size = calls[first]
        while days and size + calls[days[-1]] <= WINDOW_CALLS:
            last = days.pop()
            size += calls[last]
        slices = ceil(size / WINDOW_CALLS)
        yield from (_Window(first, last, index, slices) for index in range(slices))


def _fingerprints(part: Part, window: _Window, basis: Basis) -> pl.Series:
    return window.fingerprinted(Batch.open(part.path, basis, _NEEDED_TO_NARROW).calls.select(_NARROWING))["fingerprint"]


def _deciding_fields(suspects: tuple[str, pl.Series], window: _Window, basis: Basis) -> pl.DataFrame:
    path, mask = suspects
    batch = Batch.open(path, basis)
    calls = window.fingerprinted(batch.calls).filter(mask)
    absent = {"clock": pl.lit(0, pl.UInt8), "call_id": pl.lit(None, pl.String)}
    return (
        calls.hstack(batch.kinds[calls["kind"]])
        .with_columns(**{name: value for name, value in absent.items() if name not in calls.columns})
        .with_columns(_PLAIN_ID)
        .select("line", *_DECIDING, path=pl.lit(path))
    )
