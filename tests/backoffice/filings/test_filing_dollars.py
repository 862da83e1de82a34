"""A point of PVU on 10,000 intrastate minutes is $0.80."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from common.links import url_of
from factors.filings.models import Filing
from factors.filings.queries import spans_of_account
from factors.tariffs.models import Tariff
from tests.audits.helpers import load
from tests.audits.samples import file_pvu
from tests.factories import make_account
from tests.rating.bills.helpers import JUNE, World, call, revise
from tests.rating.receivables.books import day

HEADER = "ocn,factor,cic,percent,received,effective"


@pytest.fixture
def billed(db, tmp_path):
    world = World(tmp_path)
    make_account(world.company, "BBB", "0200")
    file_pvu(world, 50)
    world.calls(*(call(1000, cic=cic) for cic in ("0100", "0200") for _ in range(10)))
    world.run(JUNE)
    return world


def test_an_uploads_preview_gives_each_rows_dollars(billed, admin_client):
    rows = [
        "0999,PVU,0100,40,2026-05-01,",
        "0999,PVU,0100,60,2026-07-10,",
        "0999,COMPANY_PVU,,10,2026-07-11,2026-08-01",
    ]
    file = SimpleUploadedFile("filings.csv", "\n".join([HEADER, *rows]).encode())
    page = admin_client.post(reverse("admin:table_upload", args=["filings"]), {"files": file})
    revision, update, ours = (result.detail for _, _, result in page.context["changed"])
    assert "On issued bills: B-AAA (Carrier AAA): 2026-06 +$8.00." in revision
    assert update.endswith("On a month like 2026-06, it changes the bill by -$16.00.") and "issued" not in update
    # Ten points of the 40% that AAA leaves, and of all of BBB's.
    assert ours.endswith("it changes the bills of 2 accounts by -$11.20.")
    assert Filing.objects.get().percent == 50


def test_the_companys_pvu_shows_each_accounts_dollars_before_it_is_saved(billed, admin_client):
    url, given = reverse("admin:filings_filing_add"), {"company": billed.company.pk, "factor": "COMPANY_PVU"}
    given |= {"percent": "10", "received": "2026-07-01", "effective": "2026-07-01"}
    page = admin_client.post(url, given)
    assert [(account.ban, month.amount) for account, month in page.context["by_account"]] == [
        ("B-AAA", -4),
        ("B-BBB", -8),
    ]
    admin_client.post(url, given | {"seen": page.context["seen"]})
    filing = Filing.objects.get(factor="COMPANY_PVU")

    given |= {"effective": "2026-06-01", "change_reason": "It began in June"}
    page = admin_client.post(reverse("admin:filings_filing_revise", args=[filing.pk]), given)
    assert page.context["effect_on_all"].total == -12 and "-$12.00" in page.text


def test_a_pvu_under_a_tariff_with_no_voip_start_is_warned_of_everywhere(db, tmp_path, admin_client):
    world, warning = World(tmp_path), "the tariff has no date on which VoIP rating starts"
    assert warning not in admin_client.get(url_of(file_pvu(world, 10))).text
    revise(world.company, tariff=Tariff(code="own", name="Our own", effective=day("01-01")).store(None))
    given = {"company": world.company.pk, "factor": "PVU", "acna": world.account.acna_id, "percent": "20"}
    assert warning in admin_client.post(reverse("admin:filings_filing_add"), given | {"received": "2026-07-01"}).text
    assert re.search(f"Warning.*{warning}", load(tmp_path, "filings", HEADER, "0999,PVU,0100,20,2026-07-01,"))
    assert warning in admin_client.get(url_of(Filing.objects.first())).text


def test_a_loaded_filing_costs_only_its_own_writes(db, tmp_path):
    world = World(tmp_path)
    rows = [f"0999,PIU,0100,{n},2026-{1 + n // 20:02}-{1 + n % 20:02}," for n in range(100)]
    with CaptureQueriesContext(connection) as queries:
        load(tmp_path, "filings", HEADER, *rows)
    # A savepoint and its release, the filing, and its history.
    assert len(queries) < 4 * len(rows) + 40
    assert (Filing.history.count(), spans_of_account(world.account)[0].start) == (100, day("06-01"))
