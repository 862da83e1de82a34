"""An XLSX workbook's cells as the text that its user sees.

This takes openpyxl, as only a cell's format tells 40% from 0.4.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal
from itertools import repeat
from typing import Any

import openpyxl
from openpyxl.utils.escape import unescape

from common.money import plain
from common.refusals import Refusal
from common.tables import limits
from common.tables.cells import UNCALCULATED
from common.tables.workbook_sizes import Most, check_size

Rows = list[tuple[int, list[str]]]


def read_workbook(data: bytes) -> list[tuple[str, Rows]]:
    """Each sheet's title, and its numbered rows that hold something."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops.
            warnings.simplefilter("ignore")
            return list(_sheets(data))
    except Refusal:
        raise
    # A damaged workbook can fail in the zip, XML or cell reader, each with errors of its own.
    except Exception as error:
        raise Refusal("This workbook is damaged and cannot be read. Save it again as XLSX or CSV.") from error


def _sheets(data: bytes) -> Iterator[tuple[str, Rows]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise Refusal("This is an archive, not an XLSX workbook. Unpack it, or save it as XLSX or CSV.")
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_BYTES:
            raise Refusal(f"A workbook may unpack to {limits.UNPACKED_BYTES // limits.MEGABYTE} MB. Split this one.")
        check_size(archive, Most(limits.CELLS, limits.TEXT_BYTES))
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
    values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
    room = limits.CELLS
    for sheet in values.worksheets:
        written = _cells(formulas[sheet.title]) if formulas else repeat(())
        rows = []
        for row in _rows(_cells(sheet), written):
            rows.append(row)
            if (room := room - len(row[1])) < 0:
                raise Refusal(f"A workbook may have {limits.CELLS:,} cells. Clear stray cells, or use CSV.")
        yield sheet.title, rows


def _cells(sheet: Any) -> Iterator[Any]:
    # Some writers misstate a sheet's size, which would cut rows off.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _rows(values: Iterator[Any], written: Iterator[Any]) -> Iterator[tuple[int, list[str]]]:
    kept = 0
    for number, (cells, sources) in enumerate(zip(values, written, strict=False), 1):
        if number > limits.SHEET_LINES or kept > limits.ROWS + 1:
            raise Refusal(limits.too_many_rows())
        if len(cells) > limits.COLUMNS:
            raise Refusal(f"Row {number} has more than {limits.COLUMNS} columns.")
        texts = [_shown(cell) for cell in cells]
        for index, source in enumerate(sources):
            # A formula whose result is empty text is a real blank.
            if source.data_type == "f" and cells[index].value is None and cells[index].data_type == "n":
                texts[index] = UNCALCULATED
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            kept += 1
            yield number, texts


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        # A spreadsheet keeps 15 digits. The rest of a float is noise.
        number = Decimal(f"{value:.15g}") if isinstance(value, float) else Decimal(value)
        is_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        return f"{plain(number * 100)}%" if is_percent else plain(number)
    if isinstance(value, datetime):
        return str(value.date() if value.time() == time() else value)
    return re.sub(r"\r\n?", "\n", unescape(str(value))).strip()
