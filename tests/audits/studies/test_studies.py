from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from audits.studies.traffic import ranked, study
from rating.bills.models import InvoiceLine
from tests.common.jobs.helpers import drain
from tests.factories import make_account
from tests.rating.bills.helpers import JUNE, NEW_YORK, World, call, revise


@pytest.fixture
def world(db, tmp_path):
    """30% of the minutes that tell are interstate, against a PIU of 70% on 1,000 minutes that do not."""
    world = World(tmp_path)
    world.file("PIU", 70, date(2026, 5, 20))
    world.calls(call(300, called=NEW_YORK), call(700), call(600, called=""), call(400, called="8005550100"))
    return world


def test_a_study_sets_the_measured_share_beside_the_piu(world):
    [row] = study(world.company, JUNE, JUNE)
    assert (row.calls, row.placed_calls, row.interstate, row.no_number, row.piu, row.piu_minutes) == (
        4,
        2,
        30,
        25,
        70,
        1000,
    )
    # 400 minutes would rise from a fifth of a cent to a cent.
    assert row.at_stake == Decimal("3.20")
    assert "Few calls" in row.note


def test_carriers_are_ranked_by_dollars_whichever_side_they_favour(world):
    make_account(world.company, "BBB", "0200")
    world.calls(
        call(10, called=NEW_YORK, cic="0200"), call(5000, called="", cic="0200"), call(50, direction="T", calling="")
    )
    rows = [
        (rank, row.account.ban, row.direction, row.at_stake)
        for rank, row in ranked(list(study(world.company, JUNE, JUNE)))
    ]
    assert rows == [
        (1, "B-BBB", "originating", -40),
        (2, "B-AAA", "originating", Decimal("3.20")),
        (2, "B-AAA", "terminating", None),
    ]


def test_a_missing_rate_is_not_taken_for_money_at_stake(db, tmp_path):
    world = World(tmp_path)
    world.interstate.delete()
    world.calls(call(300, called=NEW_YORK), call(600, called=""))
    [row] = study(world.company, JUNE, JUNE)
    assert (row.at_stake, "rate is missing" in row.note) == (None, True)


def test_a_row_opens_a_data_request_with_its_finding(admin_client, world):
    url = admin_client.post(reverse("admin:report", args=["traffic-study"]), {"period": "2026-06"}).url
    drain()
    [(_, action)] = admin_client.get(url).context["tables"][0].lines
    form = admin_client.get(action, follow=True).context["form"]
    assert (form["study_percent"].value(), form["acna"].value()) == ("30", str(world.account.acna_id))


def what_if(client, world, **changes):
    query = {"account": world.account.pk, "period": "2026-06", **changes}
    return client.get(reverse("admin:studies_whatif_changelist"), query)


def test_what_if_prices_another_factor_or_rate_beside_the_bill(admin_client, world):
    # 1,000 minutes each of interstate and intrastate.
    assert world.bill().current_charges == 12
    lines = InvoiceLine.objects.count()
    assert what_if(admin_client, world, factor="PIU", percent="30").context["comparison"].total == (
        12,
        12,
        Decimal("15.20"),
    )
    assert what_if(admin_client, world, factor="PVU", percent="50").context["comparison"].total.change == -4
    revise(world.interstate, rate=Decimal("0.003"))
    assert what_if(admin_client, world, element=world.intrastate.ref, rate="0").context["comparison"].total == (
        12,
        13,
        3,
    )
    assert InvoiceLine.objects.count() == lines


def test_what_if_asks_for_both_halves_of_a_change(admin_client, world):
    assert "choose the rate and give its price" in what_if(admin_client, world, rate="0.02").text
