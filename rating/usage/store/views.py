"""The stored calls as one company sees them in one period."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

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


def _identities_in(files: Collection[int], basis: Basis) -> pl.Series:
    parts = Part.objects.filter(file__in=files, rejected=False)
    return pl.concat([pl.Series(dtype=pl.UInt64), *(_identities(Batch.open(part.path, basis).calls) for part in parts)])


@dataclass(frozen=True)
class Billed:
    """Picks out the calls that a bill was made from."""

    # By key, the files that it read, and any that replace one of them.
    files: Collection[int]
    # The calls of those that have been withdrawn. Any that another file has too is still billed.
    withdrawn: pl.Series
    # With the trunk maps of that time.
    basis: Basis

    @classmethod
    def of(cls, files: Collection[int], withdrawn: Collection[int], basis: Basis) -> "Billed":
        """All that needs the database is read here, as `among` runs on a thread of Polars."""
        return cls(files, _identities_in(withdrawn, basis), basis)

    def among(self, batch: Batch, part: Part) -> Batch:
        if part.file_id not in self.files:
            batch = batch.where(_identities(batch.calls).is_in(self.withdrawn.implode()))
        if not batch.uses_trunks or self.basis.trunks == batch.basis.trunks:
            return batch
        # A map that was revised since may have brought in calls that were another carrier's, or held.
        then = _whose(Batch.open(part.path, self.basis))
        same = _whose(batch).join(then, on=then.columns, how="semi")
        return batch.where(batch.calls["line"].is_in(same["line"].implode()))


def _whose(batch: Batch) -> pl.DataFrame:
    kinds = batch.kinds.select("end_office", "cic", "carrier_ocn", "unbillable")
    return kinds[batch.calls["kind"]].with_columns(batch.calls["line"])


def carriers_in(file: int, basis: Basis) -> pl.DataFrame:
    parts = Part.objects.filter(file=file, rejected=False)
    batches = (Batch.open(part.path, basis, only=("start", "utc", "kind")) for part in parts)
    codes = dict.fromkeys(("cic", "carrier_ocn"), pl.String)
    named = (batch.kinds[batch.calls["kind"].unique()].select(list(codes)).unique() for batch in batches)
    return pl.concat([pl.DataFrame(schema=codes), *named])


def totals_against(
    files: Sequence[UsageFile], earlier: Collection[int], repeated: bool, scope: Scope, basis: Basis
) -> pl.DataFrame:
    seen = _identities_in(earlier, basis)
    parts, layouts = scope.parts(files), {file.pk: file.layout for file in files}
    marks, running = written_off_lines(parts), Totals([pl.DataFrame(schema=TOTALS)])
    for part in parts:
        batch = accepted_calls(part, basis, layouts[part.file_id])
        batch = batch.where(_identities(batch.calls).is_in(seen.implode()) == repeated)
        running.add(scope.narrow(batch.totals(marks.get(part.pk, NO_LINES))).select(list(TOTALS)))
    return added_up(running.frames)


def calls(files: Sequence[UsageFile], scope: Scope, basis: Basis, billed: Billed | None = None) -> pl.LazyFrame:
    """Reads a part at a time, so that a month of any size can be streamed to a file."""
    parts, by_key = scope.parts(files), {file.pk: file for file in files}
    marks = written_off_lines(parts)

    def frames(
        columns: list[str] | None, wanted: pl.Expr | None, most: int | None, _: int | None
    ) -> Iterator[pl.DataFrame]:
        for part in parts:
            batch = accepted_calls(part, basis, by_key[part.file_id].layout)
            batch = billed.among(batch, part) if billed else batch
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
