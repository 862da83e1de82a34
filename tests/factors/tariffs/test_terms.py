from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from factors.tariffs import shipped, values
from factors.tariffs.models import Tariff, Term
from factors.tariffs.queries import cite, terms_on
from factors.tariffs.terms import LABELS, Terms

TODAY = date(2026, 6, 1)
CHARGES = ("late_charge_percent", "dispute_interest", "claim_days", "deposit_months", "audit_cost_points")


def tariff(code):
    return Tariff.objects.get(code=code)


def test_five_tariffs_ship_with_every_term_and_each_stated_one_is_cited(db):
    assert [t.code for t in Tariff.objects.all()] == ["att-2014", "cbeyond-md", "deltacom-tx", "ny-2013", "tcg-2012"]
    assert all(set(t.terms.values_list("name", flat=True)) == set(LABELS) for t in Tariff.objects.all())
    assert not Term.objects.filter(source="tariff", citation="")
    assert all(set(document["terms"]) <= set(LABELS) for document in shipped.documents().values())


def test_a_charge_is_never_assumed(db):
    charging = [t.code for t in Tariff.objects.all() if any(getattr(terms_on(t, TODAY), name) for name in CHARGES)]
    assert charging == ["deltacom-tx"]


def test_new_york_adds_originating_traffic_in_july_2014(db):
    directions = [terms_on(tariff("ny-2013"), day).voip_directions for day in (date(2014, 6, 30), date(2014, 7, 1))]
    assert directions == [("terminating",), ("originating", "terminating")]


def test_a_dated_term_does_not_reach_back(db):
    Term(tariff=tariff("tcg-2012"), name="late_charge_percent", value="1%", effective=TODAY, citation="2.5").store(None)
    assert terms_on(tariff("tcg-2012"), date(2026, 5, 31)).late_charge_percent is None
    assert terms_on(tariff("tcg-2012"), TODAY).late_charge_percent == Decimal(1)
    assert cite(tariff("tcg-2012"), "late_charge_percent", TODAY) == "tcg-2012 2.5"
    assert cite(tariff("tcg-2012"), "piu_lapses", TODAY) == "tcg-2012, assumed"


def test_migrating_again_keeps_an_administrators_change(db):
    Term.objects.filter(tariff__code="deltacom-tx", name="claim_days").update(value="90")
    shipped.install()
    assert terms_on(tariff("deltacom-tx"), TODAY).claim_days == 90


@pytest.mark.parametrize("name", LABELS)
def test_every_default_reads_back(name):
    assert values.parse(name, values.written(getattr(Terms(), name))) == getattr(Terms(), name)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("piu_lapses", "maybe"),
        ("default_piu", "101"),
        ("late_charge_percent", "NaN"),
        ("late_charge_daily_factor", "1e-999999999"),
        ("holidays", "easter"),
        ("back_billing_months", "none"),
    ],
)
def test_a_value_that_does_not_fit_says_what_would(db, name, value):
    with pytest.raises(ValidationError, match="does not fit this term. Enter"):
        Term(tariff=tariff("tcg-2012"), name=name, value=value, effective=TODAY).store(None)


def test_a_due_date_can_stay_on_a_weekend():
    # July 4, 2026 is a Saturday, observed on the Friday.
    assert Terms().due_date(date(2026, 6, 4)) == date(2026, 7, 2)
    assert Terms(due_date_moves=False).due_date(date(2026, 6, 4)) == date(2026, 7, 4)


def test_a_daily_factor_is_a_fraction_unless_it_has_a_percent_sign():
    name = "late_charge_daily_factor"
    assert values.parse(name, "0.000407") == values.parse(name, "0.0407%") == Decimal("0.000407")
    with pytest.raises(ValueError, match="such as 0.000407"):
        values.parse(name, "0.0407")


def test_excusing_wireless_claims_is_set_apart_from_the_wireless_due_date(db):
    assert not Terms(wireless_due_days=30, wireless_claims_excused=False).excuses_open_claims("wireless")
    assert Terms(wireless_claims_excused=True).excuses_open_claims("wireless")
    assert terms_on(tariff("deltacom-tx"), TODAY).excuses_open_claims("wireless")
    assert not terms_on(tariff("deltacom-tx"), TODAY).excuses_open_claims("access")
