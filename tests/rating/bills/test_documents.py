import csv
import re
from datetime import date
from decimal import Decimal
from io import BytesIO, StringIO

import pytest
from django.core.management import call_command
from openpyxl import load_workbook
from pypdf import PdfReader

from rating.bills.documents.pdf import invoice_pdf
from rating.bills.documents.spreadsheet import invoice_xlsx
from rating.bills.models import Held
from rating.charges.models import OtherCharge
from tests.rating.bills.helpers import JULY, JUNE, NEW_YORK, call, revise

pytestmark = pytest.mark.long


@pytest.fixture
def july(world):
    """June's 100 minutes are corrected to 150. July has 10,000 split by a PIU of 30 and a PVU of 46%."""
    world.calls(call(100))
    world.bill()
    world.piu = world.file("PIU", 30, date(2026, 6, 20))
    world.file("PVU", 40, date(2026, 6, 20), code=world.account.acna.codes.get())
    world.file("COMPANY_PVU", 10, JULY, effective=JULY)
    world.calls(call(50), name="late.csv")
    world.calls(*(call(1000, "2026-07-10 12:00:00", called="", call_id=f"=c{n}") for n in range(10)), name="july.csv")
    OtherCharge(account=world.account, reference="CR-1", date=JULY, amount=Decimal(-2), reason="Cut cable").store(None)
    return world.bill(JULY)


# 3,000 x 0.002 + 3,220 x 0.002 + 3,780 x 0.01 - 2.00 + 0.50, and June's unpaid 1.00.
CHARGES, DUE = "48.74", "49.74"
SAID = [
    "0999-000002",
    "2026-09-04",
    f"${CHARGES}",
    f"${DUE}",
    "Current charges by jurisdiction",
    "ALFATXXADS0",
    "3,220.0000",
    "CR-1: Cut cable",
    "More call records came after the period was billed",
    "The PIU is 30%: filed on 2026-06-20",
]


def test_the_page_and_the_pdf_say_the_same(july, admin_client):
    page = admin_client.get(f"/admin/bills/invoice/{july.pk}/change/").text
    pdf = " ".join(" ".join(sheet.extract_text() for sheet in PdfReader(BytesIO(invoice_pdf(july))).pages).split())
    assert [text for text in SAID if text not in page or text not in pdf] == []


def test_an_issued_invoice_does_not_follow_later_changes(july, world):
    before = invoice_pdf(july), invoice_xlsx(july)
    revise(world.account.acna.customer, name="Renamed")
    revise(world.piu, percent=Decimal(90))
    july.refresh_from_db()
    assert (invoice_pdf(july), invoice_xlsx(july)) == before


def test_the_spreadsheet_has_real_numbers(july):
    book = load_workbook(BytesIO(invoice_xlsx(july)))
    assert str(dict(book["Face"].values)["Total due"]) == DUE
    assert [(row[0], row[-1]) for row in book["By jurisdiction"].values][1:] == [
        ("Interstate", 6),
        ("Intrastate", 38.3),
        ("VoIP", 6.44),
        ("Other", -2),
        ("Total", 48.74),
    ]
    assert [
        (row[1], row[2]) for row in book["Factors used"].values if row[0].__class__ is not str and row[0].month == 7
    ] == [("PIU", 30), ("PVU", 46)]


def test_why_this_charge_shows_the_path_and_links_to_its_records(july, world, admin_client):
    line = july.lines.get(jurisdiction="voip")
    page = admin_client.get(f"/admin/bills/invoiceline/{line.pk}/change/").text
    path = [
        "600,000 seconds ÷ 60",
        "10,000 × (100% − 30%)",
        "7,000 × 46%",
        "40% + 10% × (100% − 40%)",
        "3,220.0000 × 0.002",
        "$6.44",
    ]
    links = [f"/filings/filing/{world.piu.pk}/", f"/rates/rate/{world.interstate.pk}/"]
    assert [text for text in path + links if text not in page] == []


def calls_of(client, line):
    response = client.get(f"/admin/bills/invoiceline/{line.pk}/calls/")
    return list(csv.DictReader(StringIO(response.getvalue().decode())))


def test_the_calls_behind_a_line_are_those_that_it_billed(july, world, admin_client):
    world.calls(call(1, "2026-07-10 13:00:00", called=""), call(1, called=NEW_YORK))
    rows = calls_of(admin_client, july.lines.get(jurisdiction="voip"))
    assert (len(rows), rows[0]["call_id"], rows[0]["seconds"], rows[0]["file"]) == (10, "'=c0", "60000.000", "july.csv")
    reversal, reposted = july.lines.filter(period=JUNE)
    assert (len(calls_of(admin_client, reversal)), len(calls_of(admin_client, reposted))) == (1, 2)


def report(name):
    out = StringIO()
    call_command("report", name, "--period", "2026-07", "--format", "csv", stdout=out)
    return list(csv.DictReader(StringIO(out.getvalue())))


def test_the_reports_agree_with_the_invoice(july):
    (face,) = report("invoices")
    assert (face["previous_balance"], face["current_charges"], face["total_due"]) == ("1.00", CHARGES, DUE)
    assert sum(Decimal(row["amount"]) for row in report("charges")) == Decimal(CHARGES)
    assert sum(Decimal(row["amount"]) for row in report("revenue")) == Decimal(CHARGES)


def test_the_usage_report_accounts_for_the_period_and_for_each_file(july, world):
    repeated = call(1000, "2026-07-10 12:00:00", called="", call_id="=c1")
    world.calls(repeated, call(seconds="soon"), name="again.csv")
    company, *files = report("usage")
    assert (company["accepted"], company["billed_seconds"], company["balanced"]) == ("10", "600000", "yes")
    counts = [[row[name] for name in ("file", "read", "file_accepted", "duplicate", "rejected")] for row in files]
    assert counts == [["july.csv", "10", "10", "0", "0"], ["again.csv", "2", "0", "1", "1"]]


@pytest.mark.parametrize(
    ("fields", "form"),
    [
        ({"cic": "0777"}, "code=0777"),
        ({"end_office": "NOWHTXXADS0"}, "office/add/?clli=NOWHTXXADS0"),
        ({"service": "local", "direction": "T"}, "jurisdiction=local"),
        ({"cic": "", "direction": "T", "route": "tandem"}, "/carriers/office/"),
    ],
)
def test_each_held_cause_links_to_the_form_that_fixes_it(world, admin_client, fields, form):
    world.calls(call(**fields))
    world.run()
    page = admin_client.get("/admin/bills/held/").text
    (url,) = [url for url in re.findall(r'class="mp-link" href="([^"]+)"', page) if form in url]
    assert admin_client.get(url.replace("&amp;", "&")).status_code == 200
    admin_client.post(f"/admin/bills/held/{Held.objects.get().pk}/write-off/", {"reason": "Test calls"})
    assert "Nothing is held" in admin_client.get("/admin/bills/held/").text
