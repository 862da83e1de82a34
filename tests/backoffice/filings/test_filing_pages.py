import html
import re
from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth.models import Group, User
from django.urls import reverse

from backoffice.roles import AUDITOR
from factors.filings.models import Filing, ImposedFactor
from factors.filings.operations import save_filing
from tests.rating.bills.helpers import JUNE, World, call

ADD = "admin:filings_filing_add"


@pytest.fixture
def world(db, tmp_path):
    return World(tmp_path)


def entry(world, **fields):
    account = world.account
    return {
        "company": account.company_id,
        "acna": account.acna_id,
        "factor": "PIU",
        "percent": "40",
        "received": "2026-05-20",
    } | fields


def save(client, url, data):
    return client.post(url, data | {"seen": client.post(url, data).context["seen"]}, follow=True)


def test_the_form_says_when_a_filing_counts_before_it_is_saved(admin_client, world):
    first = admin_client.post(reverse(ADD), entry(world))
    assert "In force from 2026-06-01. As a first filing received by the account" in first.text
    changed = admin_client.post(reverse(ADD), entry(world, received="2026-06-20", seen=first.context["seen"]))
    assert "In force from 2026-07-01" in changed.text
    assert not Filing.objects.exists()
    save(admin_client, reverse(ADD), entry(world, basis="form_477", quarter="2026-Q1"))
    assert Filing.objects.values_list("percent", "basis", "quarter").get() == (40, "form_477", "2026-Q1")


def test_the_form_shows_what_is_wrong(admin_client, world):
    assert "whole number" in admin_client.post(reverse(ADD), entry(world, percent="40.5")).text
    assert "required" in admin_client.post(reverse(ADD), {}).text
    world.file("PIU", 10, date(2026, 5, 20))
    assert "received that day already" in admin_client.post(reverse(ADD), entry(world)).text


def test_a_revision_needs_a_reason_and_shows_before_and_after(admin_client, world):
    url = reverse("admin:filings_filing_revise", args=[world.file("PIU", 10, date(2026, 5, 20)).pk])
    assert "change_reason" in admin_client.post(url, entry(world)).context["form"].errors
    page = save(admin_client, url, entry(world, change_reason="Mistyped")).text
    assert all(text in page for text in ("Percent: 10 → 40", "Mistyped"))


def test_a_stale_revision_is_refused(admin_client, world):
    filing = world.file("PIU", 10, date(2026, 5, 20))
    stale = entry(world, change_reason="Mine", seen_revision=filing.history.get().history_id)
    save_filing(filing, None, "Theirs")
    assert (
        "while you were editing"
        in admin_client.post(reverse("admin:filings_filing_revise", args=[filing.pk]), stale).text
    )


def test_an_auditor_reads_but_cannot_change(client, world):
    filing, user = world.file("PIU", 10, date(2026, 5, 20)), User.objects.create_user("auditor", is_staff=True)
    user.groups.add(Group.objects.get(name=AUDITOR))
    client.force_login(user)
    page = client.get(reverse("admin:filings_filing_change", args=[filing.pk]))
    assert (page.status_code, "Withdraw" in page.text) == (200, False)
    urls = [reverse(f"admin:filings_filing_{name}", args=[filing.pk]) for name in ("revise", "withdraw", "delete")]
    assert {client.post(url, {"reason": "x"}).status_code for url in [reverse(ADD), *urls]} == {403}


def test_a_retroactive_first_pvu_shows_the_credit_that_the_next_bill_carries(admin_client, db, tmp_path):
    january, february, march = (date(2012, month, 1) for month in (1, 2, 3))
    world = World(tmp_path, start=january)
    world.calls(call(1000, "2012-01-10 12:00:00"), call(2000, "2012-02-10 12:00:00"), call(500, "2012-03-10 12:00:00"))
    world.bill(january), world.bill(february)
    pvu = entry(world, factor="PVU", code=world.account.acna.codes.get().pk, received="2012-03-20")
    # 40% of the minutes fall from a cent to a fifth of a cent.
    credits = [(january, Decimal("-3.20")), (february, Decimal("-6.40"))]
    assert admin_client.post(reverse(ADD), pvu).context["effect"].months == credits
    saved = save(admin_client, reverse(ADD), pvu)
    assert "a credit of $9.60" in saved.text
    assert world.bill(march).corrections == Decimal("-9.60")
    assert admin_client.get(saved.request["PATH_INFO"]).context["effect"] is None


def test_a_piu_in_step_with_a_pvu_is_warned_of(admin_client, world):
    world.file("PIU", 50, date(2026, 5, 20))
    world.file("PVU", 40, date(2026, 7, 10), code=world.account.acna.codes.get())
    assert (
        "in step with the PVU"
        in admin_client.post(reverse(ADD), entry(world, percent="70", received="2026-07-20")).text
    )


def test_a_filing_that_a_later_one_outranks_says_so(admin_client, world):
    world.file("PIU", 50, date(2026, 5, 20))
    world.file("PIU", 60, date(2026, 7, 20))
    assert "never applies" in admin_client.post(reverse(ADD), entry(world, received="2026-07-05")).text
    assert "never applies" not in admin_client.post(reverse(ADD), entry(world, received="2026-07-25")).text


def test_an_accounts_page_links_to_its_filings(admin_client, world):
    world.file("PIU", 50, date(2026, 5, 20))
    page = admin_client.get(reverse("admin:filings_filing_factors", args=[world.account.pk])).text
    url = html.unescape(re.search(r'href="([^"]+)">Its filings', page)[1])
    assert admin_client.get(url).context["cl"].result_count == 1


def test_the_two_filings_behind_an_effective_pvu_are_told_apart(admin_client, world):
    world.file("PVU", 40, date(2026, 5, 1), code=world.account.acna.codes.get())
    world.file("COMPANY_PVU", 10, date(2026, 5, 1), effective=date(2026, 5, 1))
    page = admin_client.get(reverse("admin:filings_filing_factors", args=[world.account.pk]), {"day": "2026-06-10"})
    assert re.search(r"Open the PVU of 40%</a> · <a[^>]*>Open the Company PVU of 10%", page.text)


def test_what_was_on_file_at_a_bill_ignores_later_changes(admin_client, world):
    used = world.file("PIU", 30, date(2026, 5, 20))
    world.file("PLU", 5, date(2026, 7, 2))
    world.calls(call(calling=""))
    invoice = world.bill(JUNE)
    used.percent = Decimal(35)
    save_filing(used, None, "Mistyped")
    world.file("PIU", 80, date(2026, 7, 20))
    page = admin_client.get(reverse("admin:filings_filing_factors", args=[world.account.pk]), {"invoice": invoice.pk})
    rows = [(row.text, row.used, row.since[-8:]) for row in page.context["on_file"]]
    assert rows == [("PLU 5% for AAA", False, ""), ("PIU 30% for AAA", True, "Mistyped")]


def test_an_imposed_factor_has_its_page_and_is_marked_on_the_chart(admin_client, world):
    dates = {"decided": date(2026, 9, 1), "start": JUNE, "through": date(2026, 7, 31)}
    scope = {"company": world.company, "acna": world.account.acna, "factor": "PIU"}
    factor = ImposedFactor.objects.create(percent=Decimal(60), audited=True, source="the audit", **scope, **dates)
    assert (
        "through 2026-07-31" in admin_client.get(reverse("admin:filings_imposedfactor_change", args=[factor.pk])).text
    )
    page = admin_client.get(reverse("admin:filings_filing_factors", args=[world.account.pk]), {"day": "2026-09-01"})
    assert '<rect class="audited"' in page.text
