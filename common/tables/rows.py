"""From a sheet's text to a table's parsed rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches

from common.tables import cells, limits
from common.tables.decoding import column_name
from common.tables.findings import Findings
from common.tables.sheets import Line, Sheet
from common.tables.table import EFFECTIVE, NONE, Column, Row, Table
from common.vocabulary import counted

_TOTALS = ("total", "totals", "grand_total")
# One mark before three digits, as in 1,234 or 1.234, may be a decimal point or may mark thousands.
_TWO_WAYS = re.compile(r"[^0-9.,]*[1-9][0-9]{0,2}([.,])[0-9]{3}[^0-9.,]*")
_LAST_MARK = re.compile(r"[^.,]*(?:[0-9]*\.[0-9.]*(,)|[0-9]*,[0-9,]*(\.)|([.,]))[0-9]+(?:[eE][-+]?[0-9]+)?[^0-9.,]*")


@dataclass(frozen=True)
class Parsed:
    """A row with a bad cell keeps its good ones, so that their faults can be listed too."""

    row: Row
    sound: bool


def header_of(sheet: Sheet, table: type[Table]) -> tuple[int, set[str]]:
    """The position of the line that names most of the table's columns, and those that it names."""
    names = {column.name for column in table.columns}
    named = [names & set(map(column_name, line.cells)) for line in sheet.lines[: limits.HEADER_WITHIN]]
    return max(enumerate(named), key=lambda pair: len(pair[1]), default=(0, set()))


def required(table: type[Table]) -> set[str]:
    return {column.name for column in table.columns if not column.optional}


def needed_in(table: type[Table], dated: bool) -> set[str]:
    """The columns that a row or a header needs, with or without `effective`."""
    return {*table.change_needs, EFFECTIVE} if dated and table.change_needs else required(table)


def parse_sheet(sheet: Sheet, table: type[Table], findings: Findings) -> Iterator[Parsed]:
    position, named = header_of(sheet, table)
    if not named:
        needed = ", ".join(column.name for column in table.columns if not column.optional)
        cause = "No header was found" if sheet.lines else "This is empty"
        findings.fault(sheet.place, f"{cause}. The {table.name} table needs the columns {needed}.")
        return
    for line in sheet.lines[:position]:
        if sum(map(bool, line.cells)) >= max(len(named), 3):
            findings.fault(sheet.place, "This looks like a row of the table, but is above the header.", line.number)
    records = list(_records(sheet, sheet.lines[position:], table, findings))
    mark = _decimal_mark(sheet, [texts for _, texts in records])
    for number, texts in records:
        yield _parse_row(Row(sheet.place, number), texts, table, mark, findings)


def _parse_row(row: Row, texts: dict[Column, str], table: type[Table], mark: str, findings: Findings) -> Parsed:
    dates = [text for column, text in texts.items() if column.name == EFFECTIVE and table.change_needs]
    needed = needed_in(table, any(dates))
    if any(dates):
        texts = {column: text for column, text in texts.items() if text or column.name in needed}
    elif dates:
        for name in sorted(needed - {column.name for column in texts}):
            findings.fault(row.place, "A row with no effective date needs this column.", row.number, name)
    for column, text in texts.items():
        clears = any(dates) and text.lower() == NONE and not column.key and column.name not in needed
        try:
            row.values[column.name] = _cleared(column) if clears else _value(column, text, mark)
        except ValueError as error:
            findings.fault(row.place, str(error), row.number, column.name)
    return Parsed(row, len(row.values) == len(texts) and row.values.keys() >= needed)


def _cleared(column: Column) -> object:
    if not column.optional:
        raise ValueError("This cannot be cleared.")
    return None


def _records(
    sheet: Sheet, lines: list[Line], table: type[Table], findings: Findings
) -> Iterator[tuple[int, dict[Column, str]]]:
    """The first line is the header. It may come again, even in another order, where files were joined."""
    names = list[str]()
    positions: dict[Column, int] = {}
    for line in lines:
        as_names = [column_name(cell[:100]) for cell in line.cells]
        needed = needed_in(table, EFFECTIVE in as_names)
        if line is lines[0] or as_names == names or needed and needed <= set(as_names):
            if as_names != names:
                names, positions = as_names, _positions(sheet, line, table, findings)
            continue
        width = max(index for index, name in enumerate(names, 1) if name)
        if line.fault:
            findings.fault(sheet.place, line.fault, line.number)
        elif line is lines[-1] and as_names[0] in _TOTALS:
            findings.fault(sheet.place, "This looks like a row of totals. Remove it.", line.number)
        elif sheet.delimiter and (len(line.cells) < width or any(line.cells[len(names) :])):
            hint = " Put quotes round a value that holds the delimiter." if len(line.cells) > width else ""
            count = counted(len(line.cells), "cell")
            findings.fault(sheet.place, f"This row has {count} and the header has {width}.{hint}", line.number)
        else:
            padded = line.cells + [""] * width
            yield line.number, {column: padded[index] for column, index in positions.items()}


def _positions(sheet: Sheet, header: Line, table: type[Table], findings: Findings) -> dict[Column, int]:
    columns = {column.name: column for column in table.columns}
    positions: dict[Column, int] = {}
    unused = []
    for index, heading in enumerate(header.cells):
        column = columns.get(column_name(heading))
        if column in positions:
            findings.fault(sheet.place, "The header has this column twice.", header.number, column_name(heading))
        elif column:
            positions[column] = index
        elif heading:
            unused.append(heading)
    absent = [column for column in table.columns if column not in positions]
    needed = needed_in(table, any(column.name == EFFECTIVE for column in positions))
    for column in absent:
        if column.name in needed:
            findings.fault(sheet.place, "This column is missing.", header.number, column.name)
    for heading in unused if table.names_unused_columns else ():
        meant = get_close_matches(column_name(heading[:100]), [column.name for column in absent], 1, 0.75)
        hint = f" Did you mean {meant[0]}?" if meant else ""
        findings.warn(sheet.place, f"The column {cells.quoted(heading)} is not used by {table.name}.{hint}")
    return positions


def _is_figure(column: Column) -> bool:
    return column.parse in (cells.number, cells.percent) or isinstance(column.parse, cells.NumberOr)


def _decimal_mark(sheet: Sheet, records: list[dict[Column, str]]) -> str:
    """The point or the comma, as the sheet's plain cases show. Blank if it cannot be told."""
    figures = (text for texts in records for column, text in texts.items() if _is_figure(column) and len(text) <= 40)
    plain_cases = (_LAST_MARK.fullmatch(text) for text in figures if not _TWO_WAYS.fullmatch(text))
    marks = {mark for found in plain_cases if found for mark in found.groups() if mark}
    if not sheet.delimiter or marks == {"."} or not marks and sheet.delimiter == ",":
        return "."
    return "," if marks == {","} else ""


def _value(column: Column, text: str, mark: str) -> object:
    if not text:
        if not column.optional:
            raise ValueError("This cannot be blank.")
        return None
    cells.check(text)
    doubtful = _TWO_WAYS.fullmatch(text) if _is_figure(column) else None
    if doubtful and doubtful[1] == "," and (mark == "," or column.parse is cells.percent):
        return column.parse(text.replace(",", "."))
    if doubtful and column.parse is not cells.percent and (doubtful[1], mark, "$" in text) in _UNTELLABLE:
        raise ValueError(
            f"{cells.quoted(text)} could be in thousands or have three decimals. Write it as 1234 or 1.2340."
        )
    return column.parse(text)


# By the cell's mark, the sheet's decimal mark, and whether the cell has a dollar sign.
_UNTELLABLE = {(",", "", False), (".", ",", False), (".", ",", True)}
