"""Turns the sheets of an XLSX workbook into CSV, so that one reader serves both."""

import io
import zipfile
from collections.abc import Iterator
from typing import IO

import polars as pl

from common.refusals import Refusal
from common.tables.workbook_sizes import Most, check_size
from rating.usage import limits

# A sheet narrower than this cannot hold calls. It is a cover or notes.
_FEWEST_COLUMNS = 5
_ROWS_AT_ONCE = 20_000
# A spreadsheet holds a length of time as a moment on its day zero.
_DAY_ZERO = r"^1899-12-3[01] "


def sheets(archive: zipfile.ZipFile, stream: IO[bytes], name: str) -> Iterator[tuple[str, Iterator[bytes]]]:
    _check_size(archive, stream.seek(0, io.SEEK_END), name)
    stream.seek(0)
    grids = {title: grid for title, grid in _grids(stream.read(), name) if grid.width}
    wide = {title: grid for title, grid in grids.items() if grid.width >= _FEWEST_COLUMNS} or grids
    if not wide:
        raise Refusal(f"{name} is empty.")
    for title, grid in wide.items():
        yield name if len(wide) == 1 else f"{name}/{title}", _as_csv(grid)


def _grids(data: bytes, name: str) -> Iterator[tuple[str, pl.DataFrame]]:
    import fastexcel

    try:
        book = fastexcel.read_excel(data)
        for title in book.sheet_names:
            yield title, book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string").to_polars()
    except (Refusal, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    # The reader is written in Rust, and its panics are not an Exception.
    except BaseException as error:
        raise Refusal(f"{name} is a damaged workbook. Save it again as XLSX or CSV.") from error


def _as_csv(grid: pl.DataFrame) -> Iterator[bytes]:
    for rows in grid.iter_slices(_ROWS_AT_ONCE):
        buffer = io.BytesIO()
        cells = pl.all().str.replace_all(r"[\r\n]", " ").str.replace(_DAY_ZERO, "").replace("", None)
        rows.select(cells).write_csv(buffer, include_header=False)
        yield buffer.getvalue()


def _check_size(archive: zipfile.ZipFile, size: int, name: str) -> None:
    if size > limits.WORKBOOK_BYTES:
        raise Refusal(f"{name} is over the limit of {limits.WORKBOOK_BYTES // 2**20} MB for a workbook. Use CSV.")
    if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
        raise Refusal(f"{name} unpacks to over the limit of {limits.WORKBOOK_UNPACKED_BYTES // 2**20:,} MB. Use CSV.")
    try:
        check_size(archive, Most(limits.SHEET_CELLS, limits.WORKBOOK_TEXT_BYTES, limits.COLUMNS))
    except Refusal as refusal:
        raise Refusal(f"{name}: {refusal}") from None
