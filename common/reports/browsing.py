"""A report's rows as the page shows them: searched, sorted and added up."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from common.reports.writers import Sheet, shown, written


def narrowed(sheet: Sheet, search: str, order: str) -> Sheet:
    """The rows that hold every word of the search, by the column named in `order`. A minus sign reverses it."""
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


def totals(sheet: Sheet, names: Sequence[str]) -> list[str]:
    """A cell for each column, blank unless it is one of those named."""
    rows = list(sheet.rows)
    return [
        shown(sum(row[index] or 0 for row in rows), column.kind) if column.name in names else ""
        for index, column in enumerate(sheet.columns)
    ]
