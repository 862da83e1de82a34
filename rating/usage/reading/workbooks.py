"""Turns the sheets of an XLSX workbook into CSV, so that one reader serves both."""

import io
import zipfile
from collections.abc import Iterator
from typing import IO

import polars as pl

from common.refusals import Refusal
from rating.usage import limits

# A sheet narrower than this cannot hold calls. It is a cover or notes.
_FEWEST_COLUMNS = 5
_ROWS_AT_ONCE = 50_000
_XML_AT_ONCE = 8 * 2**20
# A spreadsheet holds a length of time as a moment on its day zero.
_DAY_ZERO = r"^1899-12-3[01] "


def sheets(archive: zipfile.ZipFile, stream: IO[bytes], name: str) -> Iterator[tuple[str, Iterator[bytes]]]:
    _check_size(archive, name)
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


def _check_size(archive: zipfile.ZipFile, name: str) -> None:
    """The reader sets aside memory for every cell up to the farthest, so one stray cell could exhaust it."""
    if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
        raise Refusal(f"{name} unpacks to over the limit of {limits.WORKBOOK_UNPACKED_BYTES // 2**20:,} MB. Use CSV.")
    for member in archive.namelist():
        if "worksheets/" in member and member.endswith(".xml"):
            with archive.open(member) as xml:
                columns, rows = _extent(xml)
            if columns > limits.COLUMNS or columns * rows > limits.SHEET_CELLS:
                raise Refusal(
                    f"{name} has a sheet of {columns:,} columns and {rows:,} rows. The limits are "
                    f"{limits.COLUMNS:,} columns and {limits.SHEET_CELLS:,} cells. Clear stray cells, or use CSV."
                )


def _extent(xml: IO[bytes]) -> tuple[int, int]:
    columns, rows, tail = 0, 0, b""
    while piece := xml.read(_XML_AT_ONCE):
        text = pl.Series([(tail + piece).decode("ascii", "ignore")])
        # A cell that only has a style closes itself, and takes no memory.
        tags = text.str.extract_all(r"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["'][A-Za-z]+[0-9]+["'](?:[^<>]*[^<>/])?>""")
        places = tags.explode().str.extract_groups(r"""\sr=["']([A-Za-z]+)([0-9]+)""").struct.unnest().drop_nulls()
        if places.height:
            letters = max(places[:, 0].unique().str.to_uppercase(), key=lambda column: (len(column), column))
            columns = max(columns, sum((ord(letter) - 64) * 26**n for n, letter in enumerate(reversed(letters[:9]))))
            rows = max(rows, places.select(pl.nth(1).str.head(18).cast(pl.Int64).max()).item())
        tail = piece[-200:]
    return columns, rows
