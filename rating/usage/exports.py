"""A file's rejected rows, for whoever must mend them."""

from collections.abc import Iterator

import polars as pl

from rating.usage.models import UsageFile
from rating.usage.store import parquet

_COLUMNS = ("line", "reason", "record")


def rejected_rows(file: UsageFile) -> Iterator[pl.DataFrame]:
    paths = list(file.parts.filter(rejected=True).values_list("path", flat=True))
    return (parquet.scan(path).select(_COLUMNS).collect() for path in paths)


def rejected_csv(file: UsageFile) -> Iterator[str]:
    # A spreadsheet would run a cell that begins like a formula.
    guarded = pl.col("reason", "record").str.replace(r"^(\s*[=+\-@]|\t)", "'${1}")
    yield ",".join(_COLUMNS) + "\n"
    for rows in rejected_rows(file):
        yield rows.with_columns(guarded).write_csv(include_header=False)
