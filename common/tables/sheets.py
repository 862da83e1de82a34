"""A file's cells as text, before they have a meaning."""

import csv
import io
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePath

from common.refusals import Refusal
from common.reports.writers import unguarded
from common.tables import limits
from common.tables.decoding import DELIMITERS, column_name, decode


@dataclass(frozen=True, slots=True)
class Line:
    number: int
    cells: list[str]
    fault: str = ""


@dataclass(frozen=True)
class Source:
    """A file to load. One that was only `found` in a folder may be something other than a table."""

    name: str
    data: bytes
    found: bool = False

    @classmethod
    def at(cls, path: Path, found: bool = False) -> "Source":
        with path.open("rb") as file:
            return cls(str(path), file.read(limits.FILE_BYTES + 1), found)

    @property
    def stem(self) -> str:
        return PurePath(self.name).stem


@dataclass(frozen=True)
class Sheet:
    """A text file, or one sheet of a workbook. `delimiter` is blank for the latter."""

    place: str
    title: str
    lines: list[Line]
    delimiter: str = ""


class Published:
    """Mixed into a table that others publish, in a form that needs putting right before it is read."""

    @classmethod
    def prepared(cls, sheet: Sheet) -> Sheet:
        raise NotImplementedError


def read_sheets(source: Source, headings: Collection[str]) -> list[Sheet]:
    """`headings` are the column names that may occur, by which the delimiter is known."""
    if len(source.data) > limits.FILE_BYTES:
        raise Refusal(f"A table's file may be up to {limits.FILE_BYTES // limits.MEGABYTE} MB. Split this one.")
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Refusal("This is an old .xls workbook, or has a password. Save it as XLSX or CSV with no password.")
    if source.data.startswith(b"\x1f\x8b"):
        raise Refusal("This file is compressed. Unpack it first.")
    if source.data.startswith(b"PK\x03\x04") or zipfile.is_zipfile(io.BytesIO(source.data)):
        from common.tables.workbooks import read_workbook

        return [
            Sheet(f"{source.name}, sheet {title}", title, _within_limits(Line(*row) for row in rows))
            for title, rows in read_workbook(source.data)
        ]
    text = decode(source.data)
    if text.count("\n") > limits.SHEET_LINES:
        raise Refusal(limits.too_many_rows())
    texts = io.StringIO(text, newline="\n").readlines()
    delimiter = _delimiter(texts, headings)
    return [Sheet(source.name, source.stem, _within_limits(_split(texts, delimiter)), delimiter)]


def _within_limits(lines: Iterator[Line]) -> list[Line]:
    """The lines that hold something."""
    kept = []
    for line in lines:
        if any(line.cells[limits.COLUMNS :]):
            raise Refusal(f"Row {line.number} has more than {limits.COLUMNS} columns.")
        if line.fault or any(line.cells):
            kept.append(line)
        if len(kept) > limits.ROWS + 1:
            raise Refusal(limits.too_many_rows())
    return kept


def _delimiter(texts: list[str], headings: Collection[str]) -> str:
    top = list(islice((text for text in texts if text.strip(DELIMITERS + ' "\n')), limits.HEADER_WITHIN))

    def most_headings(delimiter: str) -> int:
        rows = (text[: limits.CELL_CHARACTERS].split(delimiter) for text in top)
        return max((sum(column_name(cell) in headings for cell in row) for row in rows), default=0)

    return max(DELIMITERS, key=most_headings)


def _split(texts: list[str], delimiter: str) -> Iterator[Line]:
    """A quoted cell may span lines, but a quote that is never closed spoils only its own row."""
    start = 0
    while start < len(texts):
        if len(texts[start]) > limits.LINE_CHARACTERS:
            raise Refusal(f"Row {start + 1} is longer than {limits.LINE_CHARACTERS:,} characters.")
        span = range(start, min(start + limits.CELL_LINES, len(texts)))
        reader = csv.reader((texts[index] for index in span), delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells, taken = next(reader), reader.line_num
        except csv.Error:
            if texts[start].count('"') % 2:
                yield Line(start + 1, [], "A quote is opened and never closed.")
                start += 1
                continue
            # Spaces after a closing quote offend only the strict reader.
            cells, taken = next(csv.reader([texts[start]], delimiter=delimiter, skipinitialspace=True)), 1
        yield Line(start + 1, [unguarded(cell.strip()) for cell in cells])
        start += taken
