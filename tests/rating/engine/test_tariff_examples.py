"""The examples that the tariffs themselves print."""

from datetime import date
from decimal import Decimal

import pytest

from rating.engine.inputs import Circuit
from rating.engine.rate import rate
from tests.rating.engine.helpers import JUNE, SWITCHING, calls, factor, inputs, quantities, reasons, row

DS1_RATES = (row("intrastate", "ds1", "100", "month"), row("interstate", "ds1", "80", "month"))
DS1 = Circuit("facility:1", "DS1-1", "ds1", Decimal(1), JUNE)
VOIP_RATES = (*SWITCHING, row("voip", "local_switching", "0.004"))


def pvus(customer, company):
    return [factor("PVU", customer), factor("COMPANY_PVU", company)]


@pytest.mark.parametrize("tariff", ["att-2014", "tcg-2012", "deltacom-tx", "cbeyond-md"])
def test_40_percent_and_10_percent_make_46_percent(tariff):
    result = rate(inputs(tariff, [calls(10_000)], spans=pvus(40, 10)))
    assert quantities(result) == {"voip": 4600, "intrastate": 5400}


@pytest.mark.parametrize("tariff", ["deltacom-tx", "cbeyond-md"])
def test_0_percent_and_10_percent_make_10_percent(tariff):
    assert quantities(rate(inputs(tariff, [calls(10_000)], spans=pvus(0, 10)))) == {"voip": 1000, "intrastate": 9000}


@pytest.mark.parametrize("tariff", ["deltacom-tx", "cbeyond-md"])
@pytest.mark.parametrize("company", [0, 10, 100])
def test_a_customer_at_100_percent_is_all_voip(tariff, company):
    assert quantities(rate(inputs(tariff, [calls(10_000)], spans=pvus(100, company)))) == {"voip": 10_000}


@pytest.mark.parametrize("tariff", ["att-2014", "tcg-2012", "deltacom-tx", "cbeyond-md"])
def test_a_customer_that_files_nothing_gets_the_company_factor(tariff):
    result = rate(inputs(tariff, [calls(10_000)], spans=[factor("COMPANY_PVU", 10)], state_default="35"))
    assert quantities(result) == {"voip": 1000, "intrastate": 9000}


@pytest.mark.parametrize("tariff", ["att-2014", "tcg-2012"])
def test_call_detail_gives_36_percent_plus_the_10500_marked_minutes_and_46_percent_of_facilities(tariff):
    usage = [calls(10_000), calls(10_500, ip=True)]
    result = rate(inputs(tariff, usage, SWITCHING + DS1_RATES, spans=pvus(40, 10), ip_call_detail=True, circuits=[DS1]))
    assert quantities(result) == {"voip": 3600 + 10_500, "intrastate": 6400}
    assert quantities(result, "ds1") == {"voip": Decimal("0.46"), "intrastate": Decimal("0.54")}


def test_the_ip_mark_counts_only_with_the_call_detail_method():
    assert quantities(rate(inputs(usage=[calls(100, ip=True)], spans=pvus(40, 10)))) == {"voip": 46, "intrastate": 54}


def test_the_ip_mark_counts_only_where_and_when_voip_rating_does():
    terminating = inputs("att-2014", [calls(100, ip=True, direction="terminating")], ip_call_detail=True)
    early = inputs("att-2014", [calls(100, ip=True)], ip_call_detail=True, terms={"voip_start": date(2026, 7, 1)})
    assert quantities(rate(terminating)) == quantities(rate(early)) == {"intrastate": 100}


def test_new_york_gives_the_state_default_to_a_customer_that_files_nothing():
    result = rate(inputs("ny-2013", [calls(1000)], VOIP_RATES, spans=[factor("COMPANY_PVU", 10)], state_default="35"))
    assert quantities(result) == {"voip": 350, "intrastate": 650}
    assert [line.key.rate for line in result.lines if line.key.jurisdiction == "voip"] == [Decimal("0.004")]


def test_new_york_holds_calls_when_there_is_no_state_default():
    assert reasons(rate(inputs("ny-2013", [calls(1000)], VOIP_RATES))) == ["missing_statistics"]


@pytest.mark.parametrize(("tariff", "voip"), [("deltacom-tx", "350"), ("cbeyond-md", "577.5")])
def test_only_deltacom_keeps_the_state_default_when_both_factors_equal_it(tariff, voip):
    result = rate(inputs(tariff, [calls(1000)], spans=pvus(35, 35), state_default="35"))
    assert quantities(result)["voip"] == Decimal(voip)


def test_an_account_with_voip_rating_off_has_no_voip_share():
    result = rate(inputs("cbeyond-md", [calls(1000)], spans=pvus(40, 10), voip_rating=False))
    assert quantities(result) == {"intrastate": 1000}


@pytest.mark.parametrize("tariff", ["deltacom-tx", "cbeyond-md", "ny-2013"])
def test_the_pvu_leaves_facilities_alone(tariff):
    result = rate(inputs(tariff, rates=DS1_RATES, spans=pvus(40, 10), circuits=[DS1]))
    assert quantities(result, "ds1") == {"intrastate": 1}


def test_att_prices_voip_at_the_lower_of_each_pair():
    rates = [
        *SWITCHING,
        row("interstate", "transport", "0.0009"),
        row("intrastate", "transport", "0.0006"),
        row("interstate", "port", "0.0003"),
    ]
    result = rate(inputs("att-2014", [calls(100)], rates, spans=pvus(100, 0)))
    prices = {line.key.element: str(line.key.rate) for line in result.lines}
    assert prices == {"local_switching": "0.002", "transport": "0.0006", "port": "0.0003"}
