import re
from datetime import UTC, date, datetime
from decimal import Decimal
from types import SimpleNamespace

import pytest
from django.contrib.auth.models import User
from django.utils import timezone

from backoffice.pages import charts
from rating.deliveries.operations import send_period
from rating.receivables.payments import record_payment
from tests.common.jobs.helpers import drain
from tests.rating.bills.helpers import JULY, World, call, revise


@pytest.fixture
def world(db, tmp_path, monkeypatch):
    """On August 20, with June's $10.00 paid and July's $15.00 issued."""
    monkeypatch.setattr(timezone, "now", lambda: datetime(2026, 8, 20, 18, tzinfo=UTC))
    world = World(tmp_path)
    world.file("PIU", 0, date(2026, 7, 10))
    world.calls(call(1000), call(1500, "2026-07-10 12:00:00"))
    world.bill()
    record_payment(world.account, received=date(2026, 8, 3), amount=Decimal(10), reference="1", actor=None)
    world.bill(JULY)
    return world


def home(client):
    page = client.get("/admin/")
    return " ".join(re.sub(r"<[^>]+>", " ", page.text).split()), [card.title for card in page.context["cards"]]


def test_it_leads_with_the_months_figures_and_has_no_empty_card(world, admin_client):
    text, cards = home(admin_client)
    assert (
        "Charges for July 2026 $15.00 1 issued +50.0% on June Minutes of use in July 1,500 +50.0% on June "
        "Received so far in August $10.00 Owed by carriers $15.00 Without drafts Nothing needs your attention"
    ) in text
    assert cards == []


def test_mail_that_only_reached_the_outbox_folder_needs_attention(world, admin_client, settings, tmp_path):
    settings.EMAIL_BACKEND, settings.EMAIL_FILE_PATH = (
        "django.core.mail.backends.filebased.EmailBackend",
        tmp_path / "o",
    )
    revise(world.account, contact_email="ap@carrier.example")
    assert "No mail server is set" in home(admin_client)[0]
    send_period(JULY, None)
    drain()
    text, cards = home(admin_client)
    assert ("1 invoice email in the outbox folder Not sent" in text, cards) == (True, ["Invoice emails"])


def test_a_remembered_card_follows_each_payment_filing_and_day(world, admin_client, monkeypatch):
    assert home(admin_client)[1] == []
    monkeypatch.setattr(timezone, "now", lambda: datetime(2026, 10, 20, 18, tzinfo=UTC))
    admin_client.force_login(User.objects.get(is_superuser=True))
    text, cards = home(admin_client)
    assert ("$15.00 on 1 account" in text, "Filings due" in cards) == (True, True)
    record_payment(world.account, received=date(2026, 10, 19), amount=Decimal(6), reference="2", actor=None)
    world.file("PIU", 0, date(2026, 10, 19))
    text, cards = home(admin_client)
    assert ("$9.00 on 1 account" in text, "Filings due" in cards) == (True, False)


def test_a_charts_scale_leaves_little_room_above_its_highest_bar():
    row = SimpleNamespace(period=date(2026, 6, 1), jurisdiction="interstate")
    chart = charts.stacked("Revenue", [row], lambda _: Decimal(8100), "$")
    assert [text for _, text in chart.ticks] == ["$0", "$2,500", "$5,000", "$7,500", "$10,000"]
