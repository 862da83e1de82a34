import csv
from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse
from django.utils import timezone

from common.periods import add_months, period_of
from rating.rates.models import Rate
from tests.common.jobs.helpers import drain
from tests.factors.tariffs.helpers import make_tariff, submit
from tests.rating.bills.helpers import JULY, JUNE, LONG_AGO, NEW_YORK, World, call, revise


def report(**options):
    call_command("report", "rate-change", format="csv", stdout=(out := StringIO()), **options)
    rows = csv.DictReader(StringIO(out.getvalue()))
    return [(row["jurisdiction"], row["before"], row["after"], row["change"], row["note"]) for row in rows]


@pytest.fixture
def world(db, tmp_path):
    """1,000 intrastate and 500 interstate minutes in June 2025, which is 13 months back, and in two later months."""
    world = World(tmp_path, start=date(2025, 6, 1))
    for start in ("2025-06-10 12:00:00", "2025-07-10 12:00:00", "2026-06-10 12:00:00"):
        world.calls(call(1000, start), call(500, start, called=NEW_YORK))
    return world


def test_a_year_is_priced_at_the_rates_just_before_the_change_and_after_it(world):
    world.rate("intrastate", "0.02", effective=JUNE)
    revisions = Rate.history.count()
    assert report(period="2026-06", tariff="tcg-2012", percent="-33%") == [
        ("interstate", "2.00", "1.34", "-0.66", ""),
        ("intrastate", "40.00", "26.80", "-13.20", ""),
    ]
    assert Rate.history.count() == revisions


def test_a_federal_cut_reaches_mirrors_and_spares_contracts(world):
    federal = make_tariff("acme-fcc")
    fields = {"jurisdiction": "interstate", "element": "local_switching", "unit": "minute", "effective": LONG_AGO}
    rate = Rate(tariff=federal, rate=Decimal("0.004"), **fields).store(None)
    revise(world.company, federal_tariff=federal)
    revise(world.intrastate, rate=None, mirrors_interstate=True)
    world.rate("intrastate", "0.001", element="port", account=world.account)
    assert report(period="2026-06", months="1", tariff="acme-fcc", rates=f"{rate.pk}=0.001") == [
        ("interstate", "2.00", "0.50", "-1.50", ""),
        ("intrastate", "4.00", "1.00", "-3.00", ""),
        ("intrastate", "1.00", "1.00", "0.00", ""),
    ]


def test_held_calls_are_named_and_a_change_must_be_given(world):
    world.interstate.delete()
    assert (
        "no interstate rate" in report(period="2026-06", tariff="tcg-2012", percent="-100", effective=str(JULY))[-1][-1]
    )
    with pytest.raises(CommandError, match="Give a percentage"):
        report(period="2026-06", tariff="tcg-2012")


def test_the_preview_prices_last_years_usage_and_saves_nothing(admin_client, tmp_path):
    month = add_months(period_of(timezone.localdate()), -1)
    world = World(tmp_path, start=month)
    world.calls(call(1000, f"{month} 12:00:00"), call(500, f"{month} 12:00:00", called=NEW_YORK))
    choice = {"tariff": world.company.tariff_id, "effective": timezone.localdate(), "percent": "-50"}
    url = reverse("admin:rates_rate_change_many", query=choice)
    response = submit(admin_client, url, {"what_if": "yes", f"rate-{world.interstate.pk}": "0"})
    drain()
    # Half of $10.00, and all of $1.00.
    assert "-6.00" in admin_client.get(response.url).text.replace("$", "")
    assert world.company.tariff.rates.count() == 2
