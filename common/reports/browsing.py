"""A report's rows as the page shows them: searched, sorted and added up."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from common.reports.registry import Action
from common.reports.writers import Column, Kind, Sheet, shown, written
from common.vocabulary import label

# Files keep these columns as they are stored, such as `records_received`.
_STORED_WORDS = {"status", "source", "reason", "factor", "jurisdiction", "element", "kind", "unit", "asked_by"}


def narrowed(sheet: Sheet, search: str, order: str) -> Sheet:
    """The rows that hold every word of the search, by the column named in `order`. A minus sign reverses it."""
    if not (search or order):
        return sheet
    rows = list(sheet.rows)
    if words := search.casefold().split():
        texts = (
            " ".join(written(v, c.kind) for v, c in zip(row, sheet.columns, strict=True)).casefold() for row in rows
        )
        rows = [row for row, text in zip(rows, texts, strict=True) if all(word in text for word in words)]
    names = [column.name for column in sheet.columns]
    if order.removeprefix("-") in names:
        index = names.index(order.removeprefix("-"))
        rows.sort(key=lambda row: _rank(row[index]), reverse=order.startswith("-"))
        rows.sort(key=lambda row: row[index] is None)
    return replace(sheet, rows=rows)


def _rank(value: Any) -> tuple[int, Any]:
    if isinstance(value, Decimal | int):
        return 0, value
    return 1, value.isoformat() if isinstance(value, date) else str(value).casefold()


class Heading(NamedTuple):
    text: str
    style: str
    # What a click sorts by, and the order that the rows are in now.
    order: str
    sorted: str | None


class Table(NamedTuple):
    headings: list[Heading]
    # Each row's cells as text and style, and the address of its action.
    lines: list[tuple[list[tuple[str, str]], str]]
    totals: list[str]


def _heading(column: Column, order: str) -> Heading:
    name, style = column.name, "mp-figure" if column.is_figure else "" if column.kind is Kind.TEXT else "mp-date"
    direction = {name: "ascending", f"-{name}": "descending"}.get(order)
    return Heading(column.title or label(name), style, f"-{name}" if order == name else name, direction)


def _text(value: Any, column: Column) -> str:
    text = shown(value, column.kind)
    return label(text) if column.name in _STORED_WORDS else text


def table(
    sheet: Sheet,
    page: list[Sequence[Any]],
    names: Sequence[str],
    order: str,
    added: Sequence[str],
    action: Action | None,
) -> Table:
    """The named columns of one page's rows. Those in `added` are totalled over all the pages."""
    every = [column.name for column in sheet.columns]
    chosen = [(index, sheet.columns[index]) for index in map(every.index, names)]
    headings = [_heading(column, order) for _, column in chosen]
    lines = [
        (
            [(_text(row[index], column), each.style) for (index, column), each in zip(chosen, headings, strict=True)],
            action.url(dict(zip(every, row, strict=True))) if action else "",
        )
        for row in page
        if len(names) == len(every) or row[chosen[0][0]] is not None
    ]
    totals = [
        shown(sum(row[index] or 0 for row in sheet.rows), column.kind) if column.name in added else ""
        for index, column in chosen
    ]
    return Table(headings, lines, totals if any(totals) else [])
