"""The stored calls as one company sees them in one period."""

from collections.abc import Collection, Iterator, Sequence

import polars as pl
from polars.io.plugins import register_io_source

from rating.usage.models import Part, UsageFile
from rating.usage.store import parquet
from rating.usage.store.basis import Basis
from rating.usage.store.batches import Batch
from rating.usage.store.counts import NO_LINES
from rating.usage.store.daily import Totals, added_up
from rating.usage.store.scopes import CLASSES, TOTALS, Scope
from rating.usage.store.tallies import accepted_calls, written_off_lines

duplicate_lines = parquet.duplicate_lines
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
