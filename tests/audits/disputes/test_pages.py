import csv
import io
import zipfile
from decimal import Decimal as D

import fastexcel
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from audits.disputes.models import Dispute
from audits.evidence.models import Evidence
from audits.evidence.queries import why_kept
from backoffice.roles import AUDITOR, CLERK, READ_ONLY
from common.files.models import Download
from common.letters.models import Letter
from common.links import url_of
from rating.receivables.models import Remittance
from rating.receivables.operations import set_opening_balance
from tests.audits.disputes.claims import claim, resolve
from tests.audits.helpers import report
from tests.rating.bills.helpers import JULY, call, revise
from tests.rating.receivables.books import balance, day, pay
from tests.rating.receivables.letters import text_of


def url(name, record):
    return reverse(f"admin:disputes_dispute_{name}", args=[record.pk])


def test_a_clerk_enters_a_claim_and_resolves_it(world, as_role):
    client = as_role(CLERK)
    pay(world.account, "08-01", "1000")
    form = client.post(reverse("admin:disputes_dispute_add"), {"number": world.invoice.number}).url
    given = {"reference": "<b>7", "received": "2026-08-10", "bill_received": "2026-07-05", "amount": "1000"}
    given |= {"withheld": "False", "grounds": "Not ours", "lines": [world.invoice.lines.get().pk]}
    shown = client.post(form, given, follow=True).text
    assert "&lt;b&gt;7" in shown and "<b>7" not in shown and "Reopen" not in shown

    given = {"day": "2026-09-15", "allowed": "1000", "withheld": "False", "remedy": "credit", "decision": "Agreed"}
    shown = client.post(url("resolve", Dispute.objects.get()), given, follow=True).text
    assert "$1,000.00, with $22.50 of interest" in shown and "Reopen" in shown
    assert balance(world.account) == D("-1022.50")


@pytest.mark.parametrize(("role", "proof"), [(AUDITOR, 200), (READ_ONLY, 403)])
def test_others_only_read(world, as_role, role, proof):
    dispute = claim(world, "5", withheld=True)
    client = as_role(role)
    assert url("resolve", dispute) not in client.get(url("change", dispute)).text
    assert {client.post(url(name, dispute)).status_code for name in ("resolve", "withdraw", "reopen")} == {403}
    assert client.post(url("against", world.invoice)).status_code == 403
    assert client.get(url("proof", dispute)).status_code == proof


def test_the_proof_has_the_lines_calls_filings_and_rates_as_they_were_billed(world, admin_client):
    revise(world.intrastate, citation="3.7.3")
    filing = world.file("PIU", 40, day("06-20"))
    world.calls(call(1000, "2026-07-10 12:00:00", called=""), call(500, "2026-07-11 12:00:00", direction="T"))
    world.invoice = world.bill(JULY)
    line = world.invoice.lines.get(direction="originating", jurisdiction="intrastate")
    dispute = claim(world, "6", withheld=True, lines=[line])
    revise(world.intrastate, rate=D("0.5"))
    revise(filing, percent=D(90))

    archive = zipfile.ZipFile(io.BytesIO(admin_client.get(url("proof", dispute)).getvalue()))
    book = fastexcel.read_excel(archive.read("lines-filings-rates.xlsx"))

    def sheet(name, *columns):
        return book.load_sheet(name).to_polars().select(columns).rows()

    assert sheet("Lines", "quantity", "amount", "calls") == [(600, 6, 1)]
    assert sheet("Filings", "factor", "percent") == [("PIU", 40)]
    assert sheet("Rates", "rate", "citation") == [(0.01, "3.7.3")]
    assert [row["seconds"] for row in csv.DictReader(io.StringIO(archive.read("calls.csv").decode()))] == ["60000.000"]
    assert [archive.read(name)[:4] for name in archive.namelist() if name.endswith(".pdf")] == [b"%PDF"] * 2
    assert Download.objects.count() == 1


def test_the_report_has_claims_open_in_the_period_or_against_its_bills(world):
    resolve(claim(world, "400", withheld=True), "09-15", "100")
    outcomes = [[(r["allowed"], r["outcome"]) for r in report("disputes", f"2026-{m:02}")] for m in range(6, 11)]
    row = [("100.00", "partly for each")]
    assert outcomes == [row, [], row, row, []]


@pytest.mark.parametrize(
    ("factor", "opened"),
    [("PIU", "PIU data request"), ("PVU", "asked by the company"), ("COMPANY_PVU", "asked by the customer")],
)
def test_a_claim_about_a_factor_opens_one_verification_or_request(world, admin_client, factor, opened):
    dispute = claim(world, "5", withheld=True, factor=factor)
    assert url("inquire", dispute) in admin_client.get(url("change", dispute)).text
    assert opened in admin_client.post(url("inquire", dispute), {"day": "2026-08-11"}, follow=True).text
    assert "only once" in admin_client.post(url("inquire", dispute), {"day": "2026-08-12"}).text


def test_a_claims_documents_are_kept_while_it_is_open(world, as_role):
    dispute = claim(world, "5", withheld=True)
    upload = f"{reverse('admin:evidence_evidence_attach')}?to={dispute.ref}"
    shown = as_role(CLERK).post(upload, {"file": SimpleUploadedFile("claim.pdf", b"%PDF")}, follow=True).text
    assert "claim.pdf" in shown
    assert "while this is open" in why_kept(Evidence.objects.get(), day("2099-01-01"))
    resolve(dispute, "09-01", "0")
    assert why_kept(Evidence.objects.get(), day("2099-01-01")) == ""


def test_the_decision_letter_has_the_edited_reasons_and_is_kept_when_the_claim_is_reopened(world, as_role):
    client, dispute = as_role(CLERK), claim(world, "400", withheld=True)
    assert "no decision to send" in client.post(url("letter", dispute), {"reasons": "x"}).text
    resolve(dispute, "09-01", "100")
    client.post(url("letter", dispute), {"reasons": "AT&T <b>is</b> partly right."})
    client.post(url("reopen", dispute), {"reason": "New evidence"})
    text = text_of(Letter.objects.get())
    for words in ("allow it in part", "AT&T <b>is</b> partly right.", "credited $100.00", "$300.00 not allowed"):
        assert words in text
    assert "Agreed" not in text and "The rate is wrong" not in text


def test_an_opening_balance_is_disputed_by_its_reference(world, as_role):
    client = as_role(CLERK)
    set_opening_balance(world.account, day=day("06-01"), amount=D(70), reference="OLD-7", actor=None)
    form = client.post(reverse("admin:disputes_dispute_add"), {"number": "old-7"}).url
    given = {"reference": "9", "received": "2026-08-10", "bill_received": "2026-06-01", "amount": "70"}
    shown = client.post(form, given | {"withheld": "True", "grounds": "Paid long ago"}, follow=True).text
    assert "Claim 9 on the opening balance OLD-7" in shown and "Download the proof" not in shown
    for address in (
        reverse("admin:index"),
        reverse("admin:disputes_dispute_changelist"),
        url("resolve", Dispute.objects.get()),
    ):
        assert "$70.00" in client.get(address).text
    assert [row["item"] for row in report("disputes", "2026-08")] == ["Opening balance OLD-7"]


def test_an_invoice_and_the_remittance_that_paid_it_short_link_to_the_claim(world, as_role):
    client = as_role(CLERK)
    pay(world.account, "08-01", "600", invoice=world.invoice.number)
    link = url("change", claim(world, "400", withheld=True))
    for record in (world.invoice, Remittance.objects.get()):
        assert link in client.get(url_of(record)).text
