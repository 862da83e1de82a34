from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from rating.bills.models import Invoice
from rating.bills.run.staleness import changes_since
from rating.usage.operations import withdraw_file
from tests.factories import make_account
from tests.rating.bills.helpers import MAY, call, revise
from tests.rating.receivables.books import pay


@pytest.fixture
def drafted(world):
    make_account(world.company, "BBB", "0200")
    world.first_file = world.calls(call(100), call(100, cic="0200"))
    world.run(issue=False)
    return world


def stale():
    drafts = list(Invoice.objects.all())
    found = changes_since(drafts)
    return {draft.acna: found[draft.pk] for draft in drafts if draft.pk in found}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda world: world.calls(call(100, "2026-07-02 12:00:00")), {}),
        (lambda world: pay(world.account, "07-06", "1"), {}),
        (lambda world: pay(world.account, "07-04", "1"), {"AAA": ["the ledger"]}),
        (lambda world: world.file("PIU", 30, MAY), {"AAA": ["filings"]}),
        (lambda world: world.file("COMPANY_PVU", 5, MAY, effective=MAY), {"AAA": ["filings"], "BBB": ["filings"]}),
        (lambda world: revise(world.intrastate, rate=Decimal(1)), {"AAA": ["rates"], "BBB": ["rates"]}),
        (lambda world: revise(world.account, start=date(2026, 6, 20)), {"AAA": ["accounts"]}),
        (lambda world: revise(world.account.acna.customer, address="9 New Road"), {"AAA": ["customers"]}),
        (lambda world: revise(world.account.acna, code="AAB"), {"AAA": ["ACNAs"]}),
        (lambda world: world.calls(call(5)), {"AAA": ["calls"], "BBB": ["calls"]}),
        (lambda world: withdraw_file(world.first_file, None, "Wrong"), {"AAA": ["calls"], "BBB": ["calls"]}),
    ],
)
def test_a_change_marks_the_drafts_that_it_may_touch_until_they_are_redone(drafted, change, expected):
    change(drafted)
    assert stale() == expected
    drafted.run(issue=False)
    assert stale() == {}


def test_the_close_and_its_confirmation_say_so(drafted, admin_client):
    pages = [reverse(name, query={"period": "2026-06"}) for name in ("close", "close_issue")]
    assert not any("out of date" in admin_client.get(url).text for url in pages)
    drafted.file("PIU", 30, MAY)
    assert all("1 draft may be out of date, after changes to: filings" in admin_client.get(url).text for url in pages)
