"""The tables that the page and the PDF both lay out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from common.money import ZERO, plain
from common.vocabulary import Service, label
from rating.bills.models import InvoiceLine
from rating.engine.causes import Cause
from rating.engine.results import Kind

# For lines as they are stored.
LINE_COLUMNS = ("Carrier", "Calls or item", "Jurisdiction", "Element", "Quantity", "Unit", "Rate", "Amount")
LINE_WIDTHS = (8, 25, 12, 22, 12, 11, 10, 12)
LINE_FIGURES = (4, 6, 7)
# In the place of a figure that does not apply.
NONE = "–"


class Role(StrEnum):
    LINE = "line"
    # One cell across the table, above the lines that it names.
    GROUP = "group"
    # One of several terms of the line that follows.
    PART = "part"
    # A label, and an amount for the last column.
    SUBTOTAL = "subtotal"


class Row(NamedTuple):
    cells: tuple[str, ...]
    line_id: int | None = None
    role: Role = Role.LINE


@dataclass(frozen=True, slots=True)
class Table:
    rows: list[Row]
    title: str = ""
    columns: Sequence[str] = LINE_COLUMNS
    widths: Sequence[int] = LINE_WIDTHS
    figures: Sequence[int] = LINE_FIGURES
    # A cell for each column, or only a label and an amount.
    total: Sequence[str] = ()
    # For staff, so only the page shows them.
    causes: Sequence[Cause] = ()
    # Small print under the title, and under the table.
    facts: Sequence[str] = ()
    note: str = ""


@dataclass(frozen=True, slots=True)
class Section:
    title: str
    tables: list[Table] = field(default_factory=list)
    # Small print under the title, and at the end.
    intro: str = ""
    note: str = ""
    # A label and an amount, where several tables add up to one.
    total: Sequence[str] = ()


def total_of(lines: Iterable[InvoiceLine]) -> Decimal:
    return sum((line.amount for line in lines), ZERO)


def describe(line: InvoiceLine) -> str:
    service = "" if line.service == Service.ACCESS else line.service
    calls = " ".join(label(word) for word in (line.direction, line.traffic, service) if word)
    calls = calls.replace("Non-8YY", "non-8YY")
    return ", ".join(filter(None, (calls, line.item))) if line.kind == Kind.USAGE else line.item


def carrier(line: InvoiceLine) -> str:
    return line.cic or (line.carrier_ocn and f"OCN {line.carrier_ocn}")


def short_dates(first: date, last: date) -> str:
    """Within a year that the reader knows, such as "Jun 1–30"."""
    if first == last:
        return f"{first:%b} {first.day}"
    return f"{first:%b} {first.day}–{last.day if first.month == last.month else f'{last:%b} {last.day}'}"


def percentage(value: Decimal) -> str:
    """A share such as a third has no exact decimal."""
    return f"{plain(value)}%" if value == round(value, 8) else f"about {plain(round(value, 6))}%"
