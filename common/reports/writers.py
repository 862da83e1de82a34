"""Rows as CSV, XLSX or a table for the terminal. Numbers and dates stay so, and text is never a formula."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from enum import StrEnum
from functools import cache
from typing import Any

from common.money import plain
from common.refusals import Refusal

XLSX_ROWS = 1_048_576
# A spreadsheet runs a CSV cell that begins with one of these. An apostrophe before it keeps it text.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[-=+@])")


class Kind(StrEnum):
    TEXT = "text"
    INTEGER = "integer"
    DECIMAL = "decimal"
    MONEY = "money"
    DATE = "date"
    PERIOD = "period"


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    kind: Kind = Kind.TEXT
    # Its heading on a page, where the name would not read well.
    title: str = ""

    @property
    def is_figure(self) -> bool:
        return self.kind in (Kind.INTEGER, Kind.DECIMAL, Kind.MONEY)


@dataclass(frozen=True)
class Sheet:
    """Each row has a value for each column: text, int, Decimal, date, datetime, bool, or None for a blank."""

    title: str
    columns: Sequence[Column]
    rows: Iterable[Sequence[Any]]


def written(value: Any, kind: Kind = Kind.TEXT) -> str:
    """A value as plain text, with no thousands marks."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Decimal | int):
        figure = Decimal(value) + 0
        return f"{figure:.2f}" if kind is Kind.MONEY and figure == round(figure, 2) else plain(figure)
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    if isinstance(value, date):
        return f"{value:%Y-%m}" if kind is Kind.PERIOD else value.isoformat()
    return str(value)


def shown(value: Any, kind: Kind) -> str:
    """A value for people to read."""
    text = written(value, kind)
    is_figure = isinstance(value, Decimal | int) and not isinstance(value, bool)
    return f"{Decimal(text):,f}" if is_figure and kind is not Kind.TEXT else text


def guarded(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(sheet: Sheet) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(guarded(column.name) for column in sheet.columns)
    kinds = [column.kind for column in sheet.columns]
    # Most of a report's text comes again and again.
    known = cache(_csv_cell)
    for row in sheet.rows:
        pairs = zip(row, kinds, strict=True)
        writer.writerow([known(v, kind) if type(v) in (str, date) else _csv_cell(v, kind) for v, kind in pairs])
    return out.getvalue()


def _csv_cell(value: Any, kind: Kind) -> str:
    text = written(value, kind)
    if isinstance(value, Decimal | int):
        return text
    # The writer quotes a cell for LF, but would let a lone CR end the row.
    return guarded(text.replace("\r\n", "\n").replace("\r", "\n"))


def terminal_text(sheet: Sheet) -> str:
    def one_line(text: str) -> str:
        return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)

    columns = sheet.columns
    body = [[one_line(shown(v, c.kind)) for v, c in zip(row, columns, strict=True)] for row in sheet.rows]
    header = [column.name for column in columns]
    widths = [max(map(len, cells)) for cells in zip(header, *body, strict=True)]
    pads: list[Callable[[str, int], str]] = [str.rjust if column.is_figure else str.ljust for column in columns]
    return "".join(
        "  ".join(pad(cell, width) for cell, pad, width in zip(row, pads, widths, strict=True)).rstrip() + "\n"
        for row in [header, ["-" * width for width in widths], *body]
    )


_NUMBER_FORMATS = {
    Kind.TEXT: "@",
    Kind.INTEGER: "#,##0",
    # General would show a small rate as 2E-07.
    Kind.DECIMAL: "#,##0.00########",
    Kind.MONEY: "#,##0.00",
    Kind.DATE: "yyyy-mm-dd",
    Kind.PERIOD: "yyyy-mm",
}


def xlsx_bytes(sheets: Iterable[Sheet]) -> bytes:
    """The same sheets always give the same bytes."""
    import xlsxwriter

    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True, "remove_timezone": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1, tzinfo=UTC)})
        for sheet in sheets:
            _write_sheet(book, sheet)
    return out.getvalue()


def _sheet_title(book: Any, title: str) -> str:
    """Within a spreadsheet's rules: 31 characters, none of them reserved, and used once."""
    name = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", title)[:31].strip("' ") or "Sheet"
    taken = {sheet.name.lower() for sheet in book.worksheets()}
    return f"{name[:26]} {len(taken) + 1}" if name.lower() in taken else name


def _write_sheet(book: Any, sheet: Sheet) -> None:
    page = book.add_worksheet(_sheet_title(book, sheet.title))
    formats = {kind: book.add_format({"num_format": pattern}) for kind, pattern in _NUMBER_FORMATS.items()}
    moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
    widths = [len(column.name) + 2 for column in sheet.columns]
    for x, column in enumerate(sheet.columns):
        heading = book.add_format({"bold": True, "bottom": 1, "align": "right" if column.is_figure else "left"})
        page.write_string(0, x, column.name, heading)
    for y, row in enumerate(sheet.rows, 1):
        if y >= XLSX_ROWS:
            raise Refusal(f"A spreadsheet holds {XLSX_ROWS - 1:,} rows, and this has more. Take it as CSV.")
        for x, (value, column) in enumerate(zip(row, sheet.columns, strict=True)):
            if value is None or value == "":
                continue
            if isinstance(value, datetime):
                page.write_datetime(y, x, value, moment)
            elif isinstance(value, date):
                page.write_datetime(y, x, value, formats[Kind.PERIOD if column.kind is Kind.PERIOD else Kind.DATE])
            elif isinstance(value, Decimal | int) and not isinstance(value, bool):
                page.write_number(y, x, value, formats[column.kind] if column.is_figure else None)
            else:
                _write_text(page, y, x, written(value), formats[Kind.TEXT])
            if y <= 500:
                widths[x] = max(widths[x], len(shown(value, column.kind)) + (3 if column.kind is Kind.DECIMAL else 0))
    for x, column in enumerate(sheet.columns):
        # A text column keeps the leading zeros of what is typed into it later.
        page.set_column(x, x, min(widths[x], 70) + 2, formats[column.kind] if column.kind is Kind.TEXT else None)
    page.freeze_panes(1, 0)


def _write_text(page: Any, y: int, x: int, text: str, style: Any) -> None:
    # XlsxWriter takes text in this wrapping for its own rich-text markup, and would write it unescaped.
    if text.startswith("<r>") and text.endswith("</r>"):
        page.write_rich_string(y, x, text[:1], text[1:2], text[2:], style)
    else:
        page.write_string(y, x, text, style)
