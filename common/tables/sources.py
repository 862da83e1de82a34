"""Which files a load takes, and which table each sheet is."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from pathlib import Path

from common.refusals import Refusal
from common.tables.decoding import column_name
from common.tables.findings import Findings
from common.tables.rows import header_of, needed_in
from common.tables.sheets import Published, Sheet, Source, read_sheets
from common.tables.table import Table, tables

SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm"}


def sources_at(paths: Iterable[Path], findings: Findings) -> Iterator[Source]:
    """Each file once. A folder gives the files directly in it."""
    seen = set()
    for path in paths:
        for file in _files_in(path, findings) if path.is_dir() else [path]:
            try:
                if file.resolve() not in seen:
                    seen.add(file.resolve())
                    yield Source.at(file, found=file != path)
            except OSError as error:
                findings.fault(str(file), f"This cannot be read: {error.strerror}.")


def _files_in(folder: Path, findings: Findings) -> Iterator[Path]:
    # A spreadsheet keeps a lock file beside each workbook that is open.
    for file in sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$"))):
        if file.is_dir():
            findings.warn(str(file), "A folder within a folder is not loaded.")
        elif file.suffix.lower() in SUFFIXES or _named(file.name.split(".")[0]):
            yield file
        else:
            findings.warn(str(file), "This is not a CSV file or workbook, and was not loaded.")


def _named(title: str) -> type[Table] | None:
    # A browser numbers a second download, as in "rates (1)".
    name = column_name(re.sub(r"\(\d+\)\s*$|\.csv$", "", title, flags=re.IGNORECASE))
    return tables().get(name)


def sheets_of(source: Source, chosen: type[Table] | None, findings: Findings) -> Iterator[tuple[type[Table], Sheet]]:
    """A sheet's name gives its table. Where no sheet names one, the user's choice or the file's name does."""
    headings = {column.name for table in tables().values() for column in table.columns}
    fallback = chosen or _named(source.stem)
    try:
        sheets = read_sheets(source, headings)
    except Refusal as refusal:
        is_stray = source.found and not fallback and source.name.lower().endswith((".csv", ".tsv", ".txt"))
        (findings.warn if is_stray else findings.fault)(source.name, f"{refusal}{' It was not loaded.' * is_stray}")
        return
    filled = [sheet for sheet in sheets if sheet.lines] or sheets[:1]
    for sheet in filled:
        table = _named(sheet.title)
        if fallback and (len(filled) == 1 and (chosen or not table) or not table and _fits(sheet, fallback)):
            table = fallback
        if table and chosen in (None, table):
            yield table, table.prepared(sheet) if issubclass(table, Published) else sheet
        elif chosen:
            findings.warn(sheet.place, f"This is not the {chosen.name} table, and was not loaded.")
        else:
            _stranger(sheet, source.found or len(filled) > 1, findings)


def _fits(sheet: Sheet, table: type[Table]) -> bool:
    named = header_of(sheet, table)[1]
    return len(named) > 1 and named >= needed_in(table, "effective" in named)


def _stranger(sheet: Sheet, among_others: bool, findings: Findings) -> None:
    """Notes may lie beside the tables, but what looks like a misnamed table must not be left out."""
    fitting = sorted((t for t in tables().values() if _fits(sheet, t)), key=lambda t: -len(header_of(sheet, t)[1]))
    meant = [table.name for table in fitting] or get_close_matches(column_name(sheet.title), tables(), 1, 0.8)
    if meant:
        findings.fault(sheet.place, f"No table has this name. If it is the {meant[0]} table, name it {meant[0]}.")
    elif among_others:
        findings.warn(sheet.place, "No table has this name, so it was not loaded.")
    else:
        findings.fault(sheet.place, f"No table has this name. The tables are: {', '.join(tables())}.")
