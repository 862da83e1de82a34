"""Call records as CSV, a batch at a time."""

from collections.abc import Iterator

import polars as pl

from rating.usage.models import UsageFile
from rating.usage.store import parquet

# As in `writers.guarded`: a spreadsheet would run text that begins like a formula.
GUARDED_TEXT = pl.col(pl.String).str.replace(r"^('*(?:[\t\r]|\s*[-=+@]))", "'$1").replace("", None)
_REJECTED = ("line", "reason", "record")


def rejected_rows(file: UsageFile) -> Iterator[pl.DataFrame]:
    for path in file.parts.filter(rejected=True).values_list("path", flat=True):
        yield parquet.scan(path).select(_REJECTED).collect()


def rejected_csv(file: UsageFile) -> Iterator[str]:
    yield ",".join(_REJECTED) + "\n"
    for rows in rejected_rows(file):
        yield rows.with_columns(GUARDED_TEXT).write_csv(include_header=False)
