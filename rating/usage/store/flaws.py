"""Counts what is odd about a part's calls. `rating.usage.quality` shows it."""

from typing import Any

import polars as pl

from rating.usage.flaws import Flaw
from rating.usage.prefixes import lost_in_format_1
from rating.usage.reading.values import usable
from rating.usage.store import numbers, parquet
from rating.usage.store.batches import Batch

_PREFIXES_NAMED = 10
_STAND_INS = {"calling": "jip", "called": "lrn"}


def counted(path: str, batch: Batch, totals: pl.DataFrame, written_off: pl.Series) -> list[list[Any]]:
    """Rows of period, end office, flaw, detail and calls. Calls that are written off are left out."""
    live = totals.filter(~pl.col("written_off"))
    by_day = live.group_by("day", "end_office").agg(pl.sum("records")).with_columns(flaw=pl.lit(Flaw.NONE), detail=None)
    rows = [by_day.cast({"detail": pl.String})]
    for flaw, calls in _flawed(path, batch):
        calls = batch.billable(calls, written_off)
        day = pl.col("local").cast(pl.Datetime("ms")).dt.date().alias("day")
        office = pl.lit(batch.kinds["end_office"]).gather("kind").alias("end_office")
        detail = pl.col("detail") if "detail" in calls.columns else pl.lit(None, pl.String)
        one = pl.lit(1, pl.Int64)
        rows.append(calls.select(day, office, records=one, flaw=pl.lit(flaw), detail=detail).head(calls.height))
    period = pl.col("day").dt.month_start().cast(pl.String)
    summed = pl.concat(rows).group_by(period, "end_office", "flaw", "detail").agg(pl.sum("records"))
    return [list(row) for row in summed.sort(pl.all()).rows()]


def _flawed(path: str, batch: Batch) -> list[tuple[Flaw, pl.DataFrame]]:
    calls = batch.stripped
    found = [(Flaw.LONG, calls.filter(calls["millis"] > batch.basis.long_millis))]
    odd = calls.filter(~usable(calls["calling"]) | ~usable(calls["called"]))
    if odd.height:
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
