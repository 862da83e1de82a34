"""Counts what is odd about a part's calls. `rating.usage.quality` shows it."""

from typing import Any

import polars as pl

from rating.usage.flaws import Flaw
from rating.usage.prefixes import lost_in_format_1
from rating.usage.reading.values import all_north_american, usable
from rating.usage.store import numbers, parquet
from rating.usage.store.batches import Batch

_PREFIXES_NAMED = 10
_STAND_INS = {"calling": "jip", "called": "lrn"}
_TOLD_APART = ("end_office", "flaw", "detail")
_EVERY_CALL = ["day", "end_office", "records", pl.lit(Flaw.NONE).alias("flaw"), pl.lit(None, pl.String).alias("detail")]
_PERIOD, _RECORDS = pl.col("day").dt.month_start().cast(pl.String), pl.sum("records")


def counted(path: str, batch: Batch, totals: pl.DataFrame, written_off: pl.Series) -> list[list[Any]]:
    """Rows of period, end office, flaw, detail and calls. Calls that are written off are left out."""
    rows = [totals.lazy().filter(~pl.col("written_off")).select(_EVERY_CALL)]
    for flaw, calls in _flawed(path, batch):
        calls = batch.billable(calls, written_off)
        day = pl.col("local").cast(pl.Datetime("ms")).dt.date().alias("day")
        office = pl.lit(batch.kinds["end_office"]).gather("kind").alias("end_office")
        detail = pl.col("detail") if "detail" in calls.columns else pl.lit(None, pl.String)
        one = pl.lit(1, pl.Int64)
        flawed = calls.select(day, office, records=one, flaw=pl.lit(flaw), detail=detail).head(calls.height)
        rows.append(flawed.lazy())
    by_day = pl.concat(rows).group_by("day", *_TOLD_APART).agg(_RECORDS)
    summed = by_day.group_by(_PERIOD, *_TOLD_APART).agg(_RECORDS).sort(pl.all())
    return [list(row) for row in summed.collect(engine="in-memory").rows()]


def _flawed(path: str, batch: Batch) -> list[tuple[Flaw, pl.DataFrame]]:
    calls = batch.stripped
    long = calls["millis"] > batch.basis.long_millis
    found = [(Flaw.LONG, calls.filter(long))] if long.any() else []
    if any(calls[party].has_nulls() or not all_north_american(calls[party]) for party in numbers.PARTIES):
        odd = calls.filter(~usable(calls["calling"]) | ~usable(calls["called"]))
        found.append((Flaw.UNUSABLE, odd.filter(_has_no_number(odd, "calling") | _has_no_number(odd, "called"))))
        prefix = numbers.likely_prefixes(odd, "called").fill_null(numbers.likely_prefixes(odd, "calling"))
        found.append((Flaw.PREFIX, _commonest(odd.with_columns(detail=prefix).drop_nulls("detail"))))
        lossy = [text for text in batch.prefixes.unique() if lost_in_format_1(text)]
        if lossy and parquet.format_of(path) == "1":
            on_such_trunks = batch.prefixes.is_in(lossy).gather(odd["kind"])
            lost = (odd["called"] >= 10**10).fill_null(True)
            found.append((Flaw.DIGITS_LOST, odd.filter(on_such_trunks & lost)))
    return [(flaw, rows) for flaw, rows in found if rows.height]


def _has_no_number(calls: pl.DataFrame, party: str) -> pl.Series:
    missing = ~usable(calls[party])
    return missing & calls[_STAND_INS[party]].is_null() if _STAND_INS[party] in calls.columns else missing


def _commonest(calls: pl.DataFrame) -> pl.DataFrame:
    counts = calls["detail"].value_counts().sort("count", "detail", descending=[True, False])
    named = counts["detail"].head(_PREFIXES_NAMED).implode()
    return calls.with_columns(detail=pl.when(pl.col("detail").is_in(named)).then("detail"))
