"""Ledgers in which the release made wrong late charges and credits. `released/make_ledgers.py` tells their stories."""

from decimal import Decimal as D
from pathlib import Path
from zipfile import ZipFile

import pytest

from tests.services.installation import Installation

pytestmark = pytest.mark.services

ENTRIES = "SELECT * FROM receivables_entry ORDER BY id"
_NEXT_FACES = """
from factors.carriers.models import Account
from rating.receivables.queries import face_entries
from django.core.management import call_command
call_command("bill", "2026-11", "--issue", "--bill-date", "2026-12-01")
for account in Account.objects.all():
    invoice = account.invoices.latest("period")
    for entry in face_entries(account, invoice.number, invoice.bill_date):
        print(account, entry.description)
"""


def test_they_open_with_the_same_balances_and_are_put_right_on_the_next_bill(tmp_path):
    with ZipFile(Path(__file__).parent / "released" / "491b4c5-ledgers.zip") as archive:
        archive.extractall(tmp_path)
    with Installation(tmp_path / "home") as site:
        before = site.sql(ENTRIES)
        site.run("migrate")
        assert site.sql(ENTRIES) == before
        june = {row["ban"]: row["payment_state"] for row in site.report("invoices", "2026-06")}
        # A correction has met the whole of OFF's bill, so none of it stands written off.
        assert june == {"B-LAT": "paid", "B-OFF": "paid", "B-PRO": "disputed", "B-WON": "paid"}

        faces = site.python(_NEXT_FACES)
        due = {row["ban"]: D(row["total_due"]) for row in site.report("invoices", "2026-11")}
        # LAT owes October and one late charge. PRO won $600.00, and was two months late with the other $400.00.
        assert due == {"B-LAT": 101_500, "B-OFF": 0, "B-PRO": -588, "B-WON": 0}
        for cause in (
            "B-LAT Late charge reversed: payments go to charges before late charges",
            "B-OFF Write-off reduced: paid or credited on Invoice 0999-000002 after all",
            "B-PRO Late charge reversed: a sum on Invoice 0999-000003 was credited",
            "B-WON Late charge reversed: a sum on Invoice 0999-000004 was corrected",
        ):
            assert cause in faces
        assert "recompute to the cent" in site.run("verify")
