import csv
import io
from datetime import date, datetime

import openpyxl
import pytest
from django.core.management import CommandError, call_command
from hypothesis import given
from hypothesis import strategies as st

from common.reports.mail import email_reports
from common.reports.writers import Column, Sheet, csv_text, guarded, unguarded, xlsx_bytes
from tests.factories import make_company

pytestmark = pytest.mark.usefixtures("sample_reports")


def report(line):
    out = io.StringIO()
    call_command("report", *line.split(), stdout=out)
    return out.getvalue()


def test_csv_has_plain_numbers_and_no_formula():
    assert report("sample --period 2026-06 --format csv").splitlines() == [
        "name,period,day,rate,amount",
        "'=1+1,2026-06,2026-06-30,0.0000002,-1234.50",
        "<b>AT&T,2026-06,2026-06-02,,10.00",
    ]


def test_the_terminal_table_aligns_figures():
    assert report("sample --period 2026-06 --as-of 7/4/2026").splitlines() == [
        "name     period   day              rate     amount",
        "-------  -------  ----------  ---------  ---------",
        "=1+1     2026-06  2026-07-04  0.0000002  -1,234.50",
        "<b>AT&T  2026-06  2026-06-02                 10.00",
    ]


def test_a_workbook_has_real_numbers_and_dates_and_no_formula(tmp_path):
    report(f"sample --period 2026-06 --output {tmp_path}/out.xlsx")
    row = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]
    assert [cell.value for cell in row] == ["=1+1", datetime(2026, 6, 1), datetime(2026, 6, 30), 2e-7, -1234.5]
    assert row[0].data_type == "s"


def test_sheet_titles_and_markup_stay_within_a_spreadsheets_rules():
    sheets = [Sheet("A/B: [x]" * 9, [Column("name")], [("<r>AT&T</r>",)])] * 2
    book = openpyxl.load_workbook(io.BytesIO(xlsx_bytes(sheets)))
    assert [sheet["A2"].value for sheet in book] == ["<r>AT&T</r>"] * 2


def test_a_filter_gives_its_record(db):
    make_company()
    assert "Sample Telephone" in report("sample --period 2026-06 --company 999")


@pytest.mark.parametrize(
    "line, cause",
    [
        ("nothing --period 2026-06", "There are: many, sample"),
        ("sample", "needs a period"),
        ("sample --period 2026-13", "is not a period"),
        ("sample --period 2026-06 --as-of soon", "is not a date"),
        ("sample --period 2026-06 --company 1", "No company has the OCN"),
        ("many --period 2026-06 --company 1", "cannot be filtered by company"),
        ("sample --period 2026-06 --format xlsx", "Add --output"),
    ],
)
def test_refusals(db, line, cause):
    with pytest.raises(CommandError, match=cause):
        report(line)


@given(st.text("=+-@' \t\r\n,\"a", max_size=6))
def test_text_is_one_cell_and_never_begins_a_formula(text):
    [_, [cell, _]] = csv.reader(io.StringIO(csv_text(Sheet("", [Column("a"), Column("b")], [(text, "x")])), newline=""))
    assert not cell.lstrip().startswith(tuple("=+-@"))
    assert unguarded(guarded(text)) == text


def test_monthly_reports_go_as_one_workbook(mailoutbox):
    email_reports(["sample", "many"], date(2026, 6, 1), ["billing@example.com"], date(2026, 7, 2))
    [message] = mailoutbox
    name, content, _ = message.attachments[0]
    assert (message.subject, name) == ("Meetpoint reports for 2026-06", "reports-2026-06.xlsx")
    assert [(sheet.title, sheet.max_row) for sheet in openpyxl.load_workbook(io.BytesIO(content))] == [
        ("sample", 3),
        ("many", 251),
    ]
