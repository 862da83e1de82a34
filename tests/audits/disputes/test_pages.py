import csv
import io
import zipfile
from decimal import Decimal as D

import fastexcel
import pytest
from django.contrib.auth.models import Group, User
from django.core.management import call_command
from django.urls import reverse

from audits.disputes.models import Dispute
from common.files.models import Download
from config.roles import AUDITOR, CLERK, READ_ONLY
from tests.audits.disputes.claims import claim, resolve
from tests.rating.bills.helpers import JULY, call, revise
from tests.rating.receivables.books import balance, day, pay


def log_in(client, role):
    user = User.objects.create(username=role, is_staff=True)
    user.groups.add(Group.objects.get(name=role))
    client.force_login(user)


def url(name, record):
    return reverse(f"admin:disputes_dispute_{name}", args=[record.pk])


def test_a_clerk_enters_a_claim_and_resolves_it(world, client):
    log_in(client, CLERK)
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
def test_others_only_read(world, client, role, proof):
    dispute = claim(world, "5", withheld=True)
    log_in(client, role)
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

    def report(period):
        out = io.StringIO()
        call_command("report", "disputes", "--period", period, "--format", "csv", stdout=out)
        return [(row["claimed"], row["allowed"], row["outcome"]) for row in csv.DictReader(io.StringIO(out.getvalue()))]

    row = [("400.00", "100.00", "partly for each")]
    assert [report(f"2026-{month:02}") for month in range(6, 11)] == [row, [], row, row, []]
