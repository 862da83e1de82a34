import csv
from decimal import Decimal
from io import BytesIO, StringIO

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.utils import timezone
from openpyxl import load_workbook

from backoffice.api.operations import create_token
from factors.carriers.models import CarrierCode
from rating.bills.documents import kept
from rating.usage.operations import import_files, withdraw_file
from tests.factories import TANDEM, make_account
from tests.rating.bills.documents.helpers import report
from tests.rating.bills.helpers import JULY, NEW_YORK, call, revise

FURTHER = ("from", "through", "records", "minutes", "miles", "billing_percentage", "tandem")


def further(rows, **wanted):
    return [[row[name] for name in FURTHER] for row in rows if wanted.items() <= row.items()]


def test_charges_has_the_figures_behind_each_line(bill):
    rows = report("charges", "--period", "2026-07")
    assert list(rows[0])[-8:] == ["cause", *FURTHER]
    assert further(rows, element="transport", jurisdiction="intrastate") == [
        ["2026-07-10", "2026-07-18", "2", "14000", "10", "40", TANDEM],
        ["2026-07-25", "2026-07-25", "1", "7000", "10", "62.5", TANDEM],
    ]
    assert further(rows, element="local_switching", period="2026-06") == [
        ["2026-06-10", "2026-06-10", "-1", "-100", "", "", TANDEM],
        ["2026-06-01", "2026-06-10", "2", "150", "", "", TANDEM],
    ]
    assert further(rows, kind="facility", period="2026-07")[0] == ["2026-07-22", "2026-07-31", *[""] * 5]
    assert further(rows, kind="other") == [[""] * 7]


def test_the_spreadsheet_the_csv_and_the_api_have_them_too(bill, client):
    files = kept.documents(bill)
    header, *rows = load_workbook(BytesIO(files["xlsx"]))["Lines"].values
    assert (header[-7:], len(rows)) == (FURTHER, bill.lines.count())
    assert further(csv.DictReader(StringIO(files["csv"].decode()))) == further(report("charges", "--period", "2026-07"))
    secret = create_token("Test", User.objects.create_superuser("script"), None, None, timezone.now())
    page = client.get(f"/api/invoices/{bill.pk}/lines", headers={"Authorization": f"Bearer {secret}"}).json()
    first = further(page["items"], element="transport", jurisdiction="intrastate")[0]
    assert first == ["2026-07-10", "2026-07-18", 2, "14000", "10", "40", TANDEM]


def minutes(*options):
    return [(row["period"], row["jurisdiction"], row["records"], row["minutes"]) for row in report("minutes", *options)]


def test_minutes_counts_each_minute_and_call_once_over_a_span(bill):
    july = [("2026-07", "interstate", "1", "9000"), ("2026-07", "intrastate", "2", "21000")]
    assert minutes("--period", "2026-07") == july
    assert minutes("--period", "2026-05", "--through", "2026-08") == [("2026-06", "intrastate", "2", "150"), *july]
    with pytest.raises(CommandError, match="before the first"):
        minutes("--period", "2026-07", "--through", "2026-06")


def test_minutes_has_calls_that_no_rate_charges_by_the_minute(world):
    revise(world.interstate, unit="call")
    world.calls(call(100), call(0), call(7, called=NEW_YORK))
    world.bill()
    assert minutes("--period", "2026-06") == [
        ("2026-06", "interstate", "1", "7"),
        ("2026-06", "intrastate", "2", "100"),
    ]


def exported(invoice, path):
    errors = StringIO()
    call_command("export_calls", invoice.number, path, stdout=StringIO(), stderr=errors)
    return path.read_text().splitlines(), errors.getvalue()


def test_the_calls_behind_an_invoice_are_its_own_and_those_that_it_corrects(bill, tmp_path):
    lines, warnings = exported(bill, tmp_path / "calls.csv")
    assert sorted(row["seconds"] for row in csv.DictReader(lines)) == ["3000.000", "6000.000", *["600000.000"] * 3]
    assert "secret" not in "".join(lines) and not warnings


def test_no_other_carriers_calls_are_exported(world, tmp_path):
    other = make_account(world.company, "BBB", "0200")
    code = CarrierCode(acna=world.account.acna, code="0300").store(None)
    world.calls(call(1), call(0), call(2, cic="0200"), call(3, cic="0300"))
    june = world.bill()
    assert [row["cic"] for row in csv.DictReader(exported(june, tmp_path / "a.csv")[0])] == ["0100", "0100", "0300"]
    revise(code, acna=other.acna)
    lines, warnings = exported(june, tmp_path / "b.csv")
    assert ([row["cic"] for row in csv.DictReader(lines)], "billed 3 calls" in warnings) == (["0100", "0100"], True)


def test_a_withdrawn_files_calls_are_exported_if_another_file_has_them(world, tmp_path):
    first, second, lone = call(1), call(2), call(3)
    withdrawn = world.calls(first, second, lone)
    june = world.bill()
    world.calls(second, call(4), first)
    withdraw_file(withdrawn, None, "Sent twice")
    lines, warnings = exported(june, tmp_path / "calls.csv")
    assert [row["seconds"] for row in csv.DictReader(lines)] == ["120.000", "60.000"]
    assert "billed 3 calls" in warnings


def test_a_late_file_of_the_same_name_is_not_behind_the_earlier_invoice(world, tmp_path):
    world.calls(call(1), name="Master.csv")
    june = world.bill()
    world.calls(call(2), name="Master.csv")
    lines, warnings = exported(june, tmp_path / "calls.csv")
    assert ([row["seconds"] for row in csv.DictReader(lines)], warnings) == (["60.000"], "")


def test_calls_that_a_trunk_map_brings_in_are_behind_the_invoice_that_corrects(world, tmp_path):
    make_account(world.company, "BBB", "0200")
    world.trunk("ours", "0100")
    theirs = world.trunk("theirs", "0200")
    world.over_trunks("ours", "theirs", "theirs", "unmapped")
    june = world.bill()
    revise(theirs, cic="0100")
    world.trunk("unmapped", "0100")
    for invoice, calls in ((june, 1), (world.bill(JULY), 4)):
        lines, warnings = exported(invoice, tmp_path / "calls.csv")
        assert (len(lines) - 1, warnings) == (calls, "")


def test_emi_records_have_their_fields_in_place_and_can_be_read_again(world, tmp_path):
    toll_free = call(start="2026-06-09 08:07:06", seconds="750.46", called="8005550100", ip="Y", jip="214555")
    world.calls(toll_free, call(2, direction="T", calling="+442079460000"))
    first, second = exported(world.bill(), tmp_path / "calls.emi")[0]
    assert (len(first), len(second)) == (210, 210)
    assert [first[a - 1 : b] for a, b in ((1, 12), (15, 24), (30, 40), (46, 49), (55, 67), (91, 91), (157, 170))] == [
        *("110105260609", "2145550100", "80055501001", "0100", "0807060012305", "9", "21455500000999")
    ]
    assert (second[:6], second[14:24], second[39], second[60:67], second[181:185]) == (
        "110101",
        "0" * 10,
        "2",
        "0002000",
        "0999",
    )
    (again,) = import_files([tmp_path / "calls.emi"], None)
    assert (again.read, again.rejected) == (2, 0)


def test_a_call_too_long_for_emi_is_refused_and_leaves_no_file(bill, tmp_path):
    with pytest.raises(CommandError, match="too long for an EMI record"):
        exported(bill, tmp_path / "calls.emi")
    assert not (tmp_path / "calls.emi").exists()


def test_why_has_one_table_and_states_each_factor_once(world, admin_client):
    world.file("PVU", 40, JULY.replace(month=5), code=world.account.acna.codes.get())
    world.file("COMPANY_PVU", 10, JULY.replace(month=5), effective=JULY.replace(month=5))
    world.calls(call(10), call(20, route="tandem"), call(30, called=""))
    line = world.bill().lines.get(jurisdiction="intrastate", rate=Decimal("0.01"))
    page = admin_client.get(f"/admin/bills/invoiceline/{line.pk}/change/").text
    said = ("<table", "PVU = 40% + 10%", "Open the PVU of 40%", "Open the Company PVU of 10%", "Open the filing")
    assert [page.count(text) for text in said] == [1, 1, 1, 1, 0]
