"""Files as people save them."""

import gzip
import io
import zipfile
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.tables import cells, limits
from common.tables.findings import Findings
from common.tables.rows import parse_sheet
from common.tables.sheets import Source
from common.tables.sources import sheets_of
from factors.filings.models import Filing

HEADER = "ban,reference,date,amount,reason"
FIRST, SECOND = "B-1,R-1,2026-06-01,1234.5,Peñasco’s", "B-2,R-2,2026-06-13,-0.25,Outage"
CLEAN = f"{HEADER}\n{FIRST}\n{SECOND}\n"
VALUES = [
    {"ban": "B-1", "reference": "R-1", "date": date(2026, 6, 1), "amount": Decimal("1234.5"), "reason": "Peñasco’s"},
    {"ban": "B-2", "reference": "R-2", "date": date(2026, 6, 13), "amount": Decimal("-0.25"), "reason": "Outage"},
]


def read(content, name="other_charges.csv"):
    findings, data = Findings(), content.encode() if isinstance(content, str) else content
    sheets = sheets_of(Source(name, data), None, findings)
    parsed = [each for table, sheet in sheets for each in parse_sheet(sheet, table, findings)]
    return [each.row.values for each in parsed if each.sound], [str(fault) for fault in findings.faults]


def workbook(formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for place, pattern in (formats or {}).items():
        sheet[place].number_format = pattern
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def zipped(name, data):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return out.getvalue()


BOOK = workbook(
    Sheet1=[
        ["June charges"],
        [],
        [None, *HEADER.split(",")],
        [None, "B-1", "R-1", datetime(2026, 6, 1), 1234.5, "Peñasco’s"],
        [None, "B-2", "R-2", 46186, 0.05 - 0.3, " Outage"],
    ]
)
FORMS = {
    **{codec: CLEAN.encode(codec) for codec in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    **{f"delimiter {mark!r}": CLEAN.replace(",", mark) for mark in ";\t|"},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed endings and no last": f"{HEADER}\r{FIRST}\r\n{SECOND}",
    "decimal commas": CLEAN.replace(",", ";").replace("1234.5", "1.234,50").replace("0.25", "0,25"),
    "dollars": CLEAN.replace("1234.5", '"$1,234.50"').replace("-0.25", "($0.25)"),
    "title": f'Charges; "June, 2026\n\n{CLEAN}',
    "excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": f"\n{HEADER}\n,,,,\n{FIRST}\n  \n{SECOND}\n\n",
    "extra column": CLEAN.replace("\n", ",x\n"),
    "trailing delimiters": f"{HEADER}\n{FIRST},,\n{SECOND},\n",
    "joined files": f"{HEADER}\n{FIRST}\n\ufeffreason,{HEADER[:-7]}\nOutage,{SECOND[:-7]}\n",
    "repeated header": f"{HEADER}\n{FIRST}\n{HEADER.upper()}\n{SECOND}\n",
    "spaces": CLEAN.replace(",", " , ").replace("Outage", '"Outage"\u00a0'),
    "workbook": BOOK,
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(form):
    assert read(FORMS[form]) == (VALUES, [])


@pytest.mark.parametrize(
    "bad, cause",
    [
        ("B-3,R-3,2026-06-01,5", "has 4 cells and the header has 5"),
        ("B-3,R-3,2026-06-01,1,234.50,Fee", "has 6 cells and the header has 5"),
        ('B-3,"R-3,2026-06-01,5,Fee', "quote is opened and never closed"),
        ("B-3,R-3,13/06/2026,5,Fee", "has the day first"),
        ("B-3,R-3,2026-02-30,5,Fee", "not on the calendar"),
        ("2.14556E+09,R-3,2026-06-01,5,Fee", "digits are gone"),
        ("B-3,R-3,2026-06-01,5%,Fee", "not a number"),
        ("B-3,R-3,2026-06-01,5,#REF!", "saved the error #REF!"),
        ("B-3,R-3,2026-06-01,5,a\x07b", "control character"),
    ],
)
def test_a_bad_row_is_named_and_spoils_no_other(bad, cause):
    rows, [fault] = read(f"{HEADER}\n{FIRST}\n{bad}\n{SECOND.replace('Outage', chr(34) + 'Outage' + chr(34))}\n")
    assert rows == VALUES
    assert fault.startswith("other_charges.csv, row 3")
    assert cause in fault


@pytest.mark.parametrize(
    "content, cause",
    [
        ("", "This is empty"),
        (f"{FIRST}\n", "No header was found"),
        (CLEAN.replace("amount", "sum"), "row 1, column amount: This column is missing"),
        (CLEAN.replace("\n", ",ban\n"), "has this column twice"),
        (f"{CLEAN}Grand Total,All,2026-06-30,1234.25,Sum\n", "row 4: This looks like a row of totals"),
        (f"{FIRST}\n{CLEAN}", "above the header"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (CLEAN.encode() + b"B-3,R-3,2026-06-01,5,Caf\xe9", "Row 2 is in another encoding, or the file mixes two"),
        (f"{HEADER}\nB-3,R-3,2026-06-01,5,Плата".encode("cp1251"), "Row 2 is in another encoding"),
        (gzip.compress(CLEAN.encode()), "compressed"),
        (zipped("other_charges.csv", CLEAN), "an archive, not an XLSX"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls workbook"),
        (BOOK[:900], "damaged"),
        (workbook(Sheet1=[HEADER.split(","), ["B-1", "R-1", "2026-06-01", "=1+1", "Fee"]]), "no saved result"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "file",
)
def test_a_file_that_cannot_be_read_names_the_cause(content, cause):
    assert cause in read(content)[1][0]


@pytest.mark.parametrize(
    "limit, value, content, cause",
    [
        ("FILE_BYTES", 50, CLEAN, "Split this one"),
        ("ROWS", 1, CLEAN, "up to 1 rows"),
        ("ROWS", 1, BOOK, "up to 1 rows"),
        ("COLUMNS", 4, CLEAN, "more than 4 columns"),
        ("COLUMNS", 4, BOOK, "more than 4 columns"),
        ("LINE_CHARACTERS", 35, CLEAN, "Row 2 is longer"),
        ("UNPACKED_BYTES", 1000, BOOK, "may unpack to"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_file_past_a_limit_is_refused(monkeypatch, limit, value, content, cause):
    monkeypatch.setattr(limits, limit, value)
    rows, [fault] = read(content)
    assert rows == []
    assert cause in fault


@pytest.mark.parametrize(
    "delimiter, doubtful, other, expected",
    [
        (",", '"1,234"', "5", "1234"),
        (";", "1,234", "0,5", "1.234"),
        (";", "1,234", "0.5", "1234"),
        (";", "1.234", "5", "1.234"),
        (";", "$1,234", "5", "1234"),
        (";", "1,234", "5", None),
        (";", "1.234", "0,5", None),
    ],
)
def test_three_digits_after_a_mark_are_read_by_the_rest_of_the_file(delimiter, doubtful, other, expected):
    rows, faults = read(CLEAN.replace(",", delimiter).replace("1234.5", doubtful).replace("-0.25", other))
    if expected:
        assert (rows[0]["amount"], faults) == (Decimal(expected), [])
    else:
        assert "could be in thousands" in faults[0]


@pytest.mark.parametrize(
    "parse, texts, value",
    [
        (cells.code, ["288", "288.0", "0288", "288,0", "'0288"], "0288"),
        (cells.code, ["123e"], "123E"),
        (cells.percent, ["40", "40%", "40.00 %", "40,0"], 40),
        (cells.number, ["0.00002", "2E-05", ".00002", "0,00002", "$0.000020000000000"], Decimal("0.00002")),
        (
            cells.number,
            ["-1234.5", "-$1,234.50", "$-1,234.50", "(1,234.50)", "1 234,5-", "−1234.5"],
            Decimal("-1234.5"),
        ),
        (cells.whole, ["2012429", "2,012,429", "2.012.429", "2012429.0"], 2012429),
        (
            cells.day,
            ["6/1/2026 2:05 PM", "01-Jun-2026", "2026/6/1 14:05", "2026-06-01T23:05:00-05:00"],
            date(2026, 6, 1),
        ),
        (cells.day, ["6/1/26", "June 1, 2026", "1 JUN 26", "20260601", "46174"], date(2026, 6, 1)),
        (cells.period, ["2026-06", "6/2026", "Jun-26", "June 2026", "6/1/2026", "2026-06-30"], date(2026, 6, 1)),
    ],
)
def test_spellings_of_one_value(parse, texts, value):
    assert [parse(text) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize("text", ["NaN", "Infinity", "1e99", "--1", "(-1)", "1,23,4", "1.2.3", "$", "1_000", "٣"])
def test_what_is_not_a_number(text):
    with pytest.raises(ValueError, match="not a number|too large"):
        cells.number(text)


def test_a_workbook_has_a_sheet_for_each_table_and_percent_cells(load, set_up_files):
    sheets = {name.title(): [line.split(",") for line in text.splitlines()] for name, text in set_up_files.items()}
    filings = [["OCN", "Factor", "CIC", "Percent", "Received"], [999, "PIU", 288, 0.57, date(2026, 5, 1)]]
    load(**{"set-up.xlsx": workbook({"D2": "0%"}, Notes=[["Made up"]], **sheets, filings=filings)})
    filing = Filing.objects.get()
    assert (filing.percent, filing.code.code, filing.received) == (57, "0288", date(2026, 5, 1))
    assert "set-up.xlsx, sheet Notes: No table has this name" in load.warnings


@given(st.lists(st.text(st.sampled_from(list('B1,,,;"\t .-/$%(é\x07')), max_size=30), max_size=6))
def test_no_row_is_lost_among_damaged_ones(damaged):
    # An even number of quotes across two lines is one cell, by the rules of CSV.
    lines = [line if position == 0 else line.replace('"', "") for position, line in enumerate(damaged)]
    rows, faults = read("\n".join([HEADER, FIRST, *lines, SECOND]))
    assert (rows[0], rows[-1]) == tuple(VALUES)
    named = {fault.split(":")[0].split(", ")[1] for fault in faults}
    assert named >= {f"row {number}" for number, line in enumerate(lines, 3) if line.strip(', \t"')}


@given(st.sampled_from([CLEAN.encode(), CLEAN.encode("utf-16"), BOOK]), st.integers(0, 6000), st.binary(max_size=8))
def test_a_damaged_file_gives_rows_or_a_fault(data, position, noise):
    position %= len(data)
    rows, faults = read(data[:position] + noise + data[position + len(noise) :])
    assert len(rows) == 2 or faults


def test_a_reference_that_a_spreadsheet_took_for_a_number_is_the_same_reference():
    rows, faults = read(f"{HEADER}\nB-1,912.0,2026-06-01,5,Fee\nB-1,5080.10,2026-06-01,5,Fee\n")
    assert ([row["reference"] for row in rows], faults) == (["912", "5080.10"], [])
