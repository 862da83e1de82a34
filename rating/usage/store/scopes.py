"""The tallies as one company sees them in one period. A bill run needs no more of the store, so this reads no call."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import Any

import polars as pl

from common.periods import last_day
from common.vocabulary import Placement
from rating.engine import jurisdiction
from rating.usage.models import Part, UsageFile
from rating.usage.queries import live_parts
from rating.usage.store import parquet
from rating.usage.store.daily import MEASURES, Totals, added_up

_TALLIES_AT_ONCE = 20
_TEXT = ("end_office", "cic", "carrier_ocn", "direction", "traffic", "route", "service", "placement", "trunk")
CLASSES: dict[str, Any] = {
    "day": pl.Date,
    **dict.fromkeys(_TEXT, pl.String),
    "ip": pl.Boolean,
    "written_off": pl.Boolean,
}
TOTALS = CLASSES | dict.fromkeys(MEASURES, pl.Int64)


@dataclass(frozen=True)
class Scope:
    """With a state, the calls of these offices. With none, the calls of every other office."""

    period: date
    offices: set[str]
    state: str | None
    # The days of the month, for each office that is listed on some days only.
    days: Mapping[str, Sequence[int]] = field(default_factory=dict)

    def narrow(self, rows: pl.DataFrame) -> pl.DataFrame:
        listed = _listed(self.offices, self.days)
        return rows.filter(
            listed if self.state else ~listed, pl.col("day").is_between(self.period, last_day(self.period))
        ).with_columns(placement(self.state))

    def parts(self, files: Sequence[UsageFile]) -> list[Part]:
        first, last = ((day - date(1970, 1, 1)).days for day in (self.period, last_day(self.period)))
        return [part for part in live_parts(file__in=files) if any(first <= int(day) <= last for day in part.days)]


def _listed(offices: set[str], days: Mapping[str, Sequence[int]]) -> pl.Expr:
    office, day = pl.col("end_office"), pl.col("day").dt.day()
    on_some_days = ((office == clli) & day.is_in(own) for clli, own in days.items())
    return pl.any_horizontal(office.is_in(sorted(offices - days.keys())), *on_some_days)


def placement(state: str | None) -> pl.Expr:
    decided = {ends: placed.value for ends, placed in jurisdiction.placements(state).items()}
    unknown = Placement.UNKNOWN.value
    return pl.col("ends").replace_strict(decided, default=unknown, return_dtype=pl.String).alias("placement")


def totals(blobs: Iterable[bytes | memoryview], scope: Scope) -> pl.DataFrame:
    running = Totals([pl.DataFrame(schema=TOTALS)])
    frames = map(parquet.unpack, blobs)
    # A query costs much the same for one small file's totals as for many.
    for number, batch in enumerate(iter(lambda: list(islice(frames, _TALLIES_AT_ONCE)), [])):
        rows = scope.narrow(pl.concat(batch))
        # A lone tally is added up already, unless two of its kinds of `ends` have just become one placement.
        if (number, len(batch)) == (0, 1) and rows["ends"].n_unique() == rows["placement"].n_unique():
            return rows.select(list(TOTALS))
        running.add(rows.select(list(TOTALS)))
    return added_up(running.frames)


def outline(
    blob: bytes | memoryview, offices: set[str], days: Mapping[str, Sequence[int]] | None = None
) -> dict[str, Any]:
    stray = ~_listed(offices, days or {}) & ~pl.col("written_off")
    figures = {"first": pl.min("day"), "last": pl.max("day"), "strays": pl.col("records").filter(stray).sum()}
    return parquet.unpack(blob).select(pl.sum("records", "millis"), **figures).row(0, named=True)
