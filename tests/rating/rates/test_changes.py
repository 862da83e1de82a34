"""A new rate from a date, a last day, a withdrawal, and many rates at once."""

from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import call_command
from django.urls import reverse

from common.links import url_of
from factors.tariffs.models import Tariff
from rating.rates.models import Rate
from tests.factories import make_account, make_company, make_office
from tests.factors.tariffs.helpers import as_shown, confirm, make_tariff, said, submit
from tests.rating.bills.helpers import JULY, JUNE, World, call, held

HEADER = "tariff,jurisdiction,element,unit,direction,traffic,ban,effective,through,rate,withdraws\n"
SWITCHING, COMMON_LINE = (
    f"deltacom-tx,intrastate,{e},MOU,originating" for e in ("local_switching", "carrier_common_line")
)
FEBRUARY, MARCH = date(2026, 2, 1), date(2026, 3, 1)


def load(tmp_path, *rows):
    """Gives the warnings."""
    (tmp_path / "rates.csv").write_text(HEADER + "\n".join(rows))
    call_command("load", tmp_path / "rates.csv", stdout=StringIO(), stderr=(warnings := StringIO()))
    return warnings.getvalue()


def switching():
    return Rate.objects.get(tariff__code="deltacom-tx", element="local_switching", effective=date(2022, 3, 13))


@pytest.fixture
def texas(db, tmp_path):
    """100,000 intrastate minutes in February and in March: $494.47 of switching and $257.91 of common line."""
    world = World.__new__(World)
    world.folder, world.company = tmp_path, make_company()
    make_office(world.company)
    world.account = make_account(world.company, start=FEBRUARY)
    world.calls(*(call(1000, f"2026-0{month}-10 12:00:00") for month in (2, 3) for _ in range(100)))
    return world


@pytest.mark.parametrize(
    ("rows", "february", "march"),
    [
        (
            [f"{SWITCHING},,B-AAA,2026-01-01,2026-12-31,0.003,", f"{SWITCHING},,B-AAA,2026-02-01,2026-02-28,0,"],
            "257.91",
            "557.91",
        ),
        ([f"{COMMON_LINE},non-8yy,,2026-02-01,2026-02-28,0.001,"], "594.47", "752.38"),
        ([f"{COMMON_LINE},non-8yy,,2026-02-01,2026-02-28,0.001,yes"], "594.47", "494.47"),
    ],
)
def test_after_a_last_day_the_series_resumes_unless_it_is_withdrawn(texas, tmp_path, rows, february, march):
    assert load(tmp_path, *rows) == ""
    assert [str(texas.bill(month).current_charges) for month in (FEBRUARY, MARCH)] == [february, march]
    assert held() == []


def test_load_warns_when_an_older_rate_still_wins(db, tmp_path):
    warning = load(tmp_path, f"{SWITCHING},,,2026-03-01,,0.004,")
    assert "The older rate of $0.0049447 (originating, non-8yy, from 2022-03-13) still wins" in warning


def test_load_is_quiet_when_the_same_file_replaces_the_narrower_rates_too(db, tmp_path):
    narrower = [
        f"deltacom-tx,intrastate,local_switching,MOU,O,{traffic},,3/1/2026,,0.003," for traffic in ("8yy", "non-8yy")
    ]
    assert load(tmp_path, "deltacom-tx,intrastate,local_switching,MOU,,,,2020-03-01,,0.004,", *narrower) == ""


def test_load_warns_of_an_interstate_rate_that_a_federal_tariff_leaves_unused(db, tmp_path):
    make_company(federal_tariff=make_tariff("acme-fcc"))
    assert "from a federal tariff" in load(tmp_path, "deltacom-tx,interstate,port,MOU,,,,2020-01-01,,0.001,")


def test_a_new_rate_shows_its_calls_and_is_not_saved_until_its_warning_has_been_seen(admin_client):
    url, count = reverse("admin:rates_rate_new_from", args=[switching().pk]), Rate.objects.count()
    priced, *apart = admin_client.get(url).context["reach"].outcomes
    assert (priced.calls, priced.verdict.name) == ("calls that are originating non-8YY", "PRICED")
    assert {outcome.calls for outcome in apart} == {"calls that are originating 8YY", "calls that are terminating"}

    answers = {"effective": "7/1/2026", "price": "$0.004", "traffic": ""}
    warned = submit(admin_client, url, answers)
    assert "still wins for calls that are originating non-8YY" in warned.text and Rate.objects.count() == count
    submit(admin_client, url, answers | {"warned": " ".join(warned.context["warnings"])})
    assert (Rate.objects.count(), switching().rate) == (count + 1, Decimal("0.0049447"))


def test_a_new_rate_in_a_billed_month_shows_its_dollars_first(admin_client, texas):
    texas.bill(FEBRUARY), texas.bill(MARCH)
    url = reverse("admin:rates_rate_new_from", args=[switching().pk])
    effect = confirm(admin_client, submit(admin_client, url, {"effective": MARCH, "price": "0.004"}))
    assert [(month.period, month.amount) for month in effect.months] == [(MARCH, Decimal("-94.47"))]
    assert "has a row for that date" in submit(admin_client, url, {"effective": MARCH, "price": "0.005"}).text


def test_a_rates_own_form_asks_what_an_edit_means(admin_client):
    url = url_of(switching())
    form = as_shown(admin_client.get(url).context["adminform"].form)
    form = {name: value for name, value in form.items() if value is not False} | {"rate": "0.004"}
    assert "Say whether it changed" in admin_client.post(url, form).text
    admin_client.post(url, form | {"meaning": "changed", "changed_on": JULY})
    assert switching().rate == Decimal("0.0049447") and Rate.objects.get(effective=JULY).traffic == "non-8yy"
    admin_client.post(url, form | {"meaning": "wrong", "traffic": "", "rate": "0.005"})
    assert switching().rate == Decimal("0.005") and "still wins for calls that are originating 8YY" in said(
        admin_client
    )


def test_withdrawing_an_element(admin_client, texas):
    url = reverse("admin:rates_rate_withdraw", args=[switching().pk])
    assert "cannot be its last day" in submit(admin_client, url, {"last_day": "2020-01-01", "reason": "Refiled"}).text
    submit(admin_client, url, {"last_day": "2/28/2026", "reason": "Refiled"})
    assert [str(texas.bill(month).current_charges) for month in (FEBRUARY, MARCH)] == ["752.38", "257.91"]


def many(*codes, **choice):
    keys = [Tariff.objects.get(code=code).pk for code in codes]
    return reverse("admin:rates_rate_change_many", query={"tariff": keys, "effective": "7/1/2026", **choice})


def from_july(code):
    return {
        rate.element: rate.shown_rate for rate in Rate.objects.filter(tariff__code=code, effective=JULY, service="")
    }


def test_many_rates_change_by_a_percentage_or_to_new_values(admin_client):
    url = many("deltacom-tx", calls="non-8yy", jurisdiction="intrastate", percent="-33%")
    transport, common_line = (
        Rate.objects.get(element=name, traffic="non-8yy") for name in ("common_transport", "carrier_common_line")
    )
    assert "0.0033129" in admin_client.get(url).text and not from_july("deltacom-tx")
    submit(admin_client, url, {f"rate-{transport.pk}": "", f"rate-{common_line.pk}": "$0"})
    # 0.0049447 × 0.67 = 0.003312949.
    assert from_july("deltacom-tx") == {"local_switching": "0.0033129", "carrier_common_line": "0.00"}


def test_a_cut_to_originating_calls_is_split_off_a_rate_for_every_call(admin_client, tmp_path):
    world = World(tmp_path)
    world.rate("intrastate", "0.004", direction="originating", traffic="8yy")
    submit(admin_client, many("tcg-2012", calls="originating", jurisdiction="intrastate", percent="-50"))
    july = "2026-07-10 12:00:00"
    world.calls(call(1000, july), call(100, july, called="8005550100"), call(10, july, direction="T"))
    # 1,000 at 0.005, 100 at 0.002, and 10 still at a cent.
    assert world.bill(JULY).current_charges == Decimal("5.30")


def test_a_split_that_would_outrank_a_third_rate_is_refused(admin_client, tmp_path):
    World(tmp_path).rate("intrastate", "0", route="direct")
    response = submit(admin_client, many("tcg-2012", calls="non-8yy", jurisdiction="intrastate", percent="-50"))
    assert "would also replace the rate of $0.00 (direct" in response.text and not from_july("tcg-2012")


def test_an_adopted_rate_is_changed_by_exception_or_else_once_in_its_own_tariff(admin_client):
    make_tariff("own", "cbeyond-md")
    submit(admin_client, many("own", calls="originating", jurisdiction="intrastate", percent="10"))
    assert (from_july("own"), from_july("cbeyond-md")) == ({"switched_access": "0.022627"}, {})
    submit(admin_client, many("own", "cbeyond-md", jurisdiction="local", percent="-100"))
    assert from_july("cbeyond-md") == {"local_termination": "0.00", "call_setup": "0.00"}
    assert len(from_july("own")) == 1


def test_a_change_that_changes_nothing_is_refused(admin_client):
    assert "No rate would change" in submit(admin_client, many("deltacom-tx")).text
    assert "from -100%" in admin_client.get(many("deltacom-tx", percent="-101")).text
    assert not Rate.objects.filter(effective__gte=JUNE)
