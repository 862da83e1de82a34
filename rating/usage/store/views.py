"""The store as one company sees it in one period."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import Any

import polars as pl
from polars.io.plugins import register_io_source

from common.periods import last_day
from common.vocabulary import Placement
from rating.engine import jurisdiction
from rating.usage.models import Part, UsageFile
from rating.usage.store import parquet
from rating.usage.store.basis import Basis
from rating.usage.store.batches import MEASURES, Batch
from rating.usage.store.counts import NO_LINES, Totals, added_up
from rating.usage.store.tallies import accepted_calls, live_parts, written_off_lines

duplicate_lines = parquet.duplicate_lines
_TALLIES_AT_ONCE = 20
_TEXT = ("end_office", "cic", "carrier_ocn", "direction", "traffic", "route", "service", "placement", "trunk")
CLASSES: dict[str, Any] = {
    "day": pl.Date,
    **dict.fromkeys(_TEXT, pl.String),
    "ip": pl.Boolean,
    "written_off": pl.Boolean,
}
TOTALS = CLASSES | dict.fromkeys(MEASURES, pl.Int64)
_NUMBERS = ("calling", "called", "jip", "lrn")
CALLS = CLASSES | {
    "call_id": pl.String,
    "start": pl.Datetime("ms"),
    "millis": pl.Int64,
    "answered": pl.Boolean,
    **dict.fromkeys(_NUMBERS, pl.String),
    "file": pl.String,
    "line": pl.Int64,
}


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


def _identities(calls: pl.DataFrame) -> pl.Series:
    """A call is the same though its length or its carrier has been put right."""
    call_id = pl.col("call_id").cast(pl.String) if "call_id" in calls.columns else pl.lit(None, pl.String)
    return calls.select(pl.col("local", "calling", "called").cast(pl.Int64), call_id=call_id).hash_rows()


def totals_against(
    files: Sequence[UsageFile], earlier: Collection[int], repeated: bool, scope: Scope, basis: Basis
) -> pl.DataFrame:
    old = Part.objects.filter(file__in=earlier, rejected=False)
    seen = pl.concat([pl.Series(dtype=pl.UInt64), *(_identities(Batch.open(part.path, basis).calls) for part in old)])
    parts, layouts = scope.parts(files), {file.pk: file.layout for file in files}
    marks, running = written_off_lines(parts), Totals([pl.DataFrame(schema=TOTALS)])
    for part in parts:
        batch = accepted_calls(part, basis, layouts[part.file_id])
        batch = batch.where(_identities(batch.calls).is_in(seen.implode()) == repeated)
        running.add(scope.narrow(batch.totals(marks.get(part.pk, NO_LINES))).select(list(TOTALS)))
    return added_up(running.frames)


def outline(
    blob: bytes | memoryview, offices: set[str], days: Mapping[str, Sequence[int]] | None = None
) -> dict[str, Any]:
    stray = ~_listed(offices, days or {}) & ~pl.col("written_off")
    figures = {"first": pl.min("day"), "last": pl.max("day"), "strays": pl.col("records").filter(stray).sum()}
    return parquet.unpack(blob).select(pl.sum("records", "millis"), **figures).row(0, named=True)


def calls(files: Sequence[UsageFile], scope: Scope, basis: Basis) -> pl.LazyFrame:
    """Reads a part at a time, so that a month of any size can be streamed to a file."""
    parts, by_key = scope.parts(files), {file.pk: file for file in files}
    marks = written_off_lines(parts)

    def frames(
        columns: list[str] | None, wanted: pl.Expr | None, most: int | None, _: int | None
    ) -> Iterator[pl.DataFrame]:
        for part in parts:
            batch = accepted_calls(part, basis, by_key[part.file_id].layout)
            rows = scope.narrow(batch.classified(marks.get(part.pk, NO_LINES)))
            shown = rows.lazy().with_columns(as_shown(rows.columns, by_key[part.file_id].name)).select(list(CALLS))
            if most is not None:
                shown, most = shown.head(most), max(most - rows.height, 0)
            yield (shown if wanted is None else shown.filter(wanted)).select(columns or pl.all()).collect()
            if most == 0:
                return

    return register_io_source(frames, schema=CALLS) if parts else pl.LazyFrame(schema=CALLS)


def as_shown(stored: list[str], file: str) -> list[pl.Expr]:
    texts = {name: pl.col(name).cast(pl.String) if name in stored else pl.lit("") for name in ("call_id", *_NUMBERS)}
    texts |= {name: texts[name].str.replace("-", "011", literal=True) for name in _NUMBERS}
    for name in (name for name in _NUMBERS if f"{name}_dialed" in stored):
        still_prefixed = pl.col(name).is_null() | (pl.col(name) >= 10**10)
        texts[name] = pl.coalesce(pl.when(still_prefixed).then(f"{name}_dialed"), texts[name])
    return [
        *(text.fill_null("").alias(name) for name, text in texts.items()),
        pl.col("local").cast(pl.Datetime("ms")).alias("start"),
        pl.col("line").cast(pl.Int64),
        pl.lit(file).alias("file"),
    ]
