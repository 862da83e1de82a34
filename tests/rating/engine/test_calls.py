from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.vocabulary import Placement, Service
from rating.engine import archive
from rating.engine.calls import cuts
from rating.engine.mileage import airline_miles
from rating.engine.rate import rate
from rating.engine.shares import split_calls
from tests.rating.engine.helpers import (
    JUNE,
    OFFICE,
    SWITCHING,
    amounts,
    calls,
    factor,
    inputs,
    quantities,
    reasons,
    row,
    shipped_rates,
)

MID_JUNE = date(2026, 6, 16)
INTERSTATE = [row("interstate", "local_switching", "0.002"), row("interstate", "carrier_common_line", "0")]


def rates_of(result):
    return [str(line.key.rate) for line in result.lines]


def test_the_piu_splits_only_calls_whose_numbers_do_not_tell():
    usage = [calls(100, "interstate"), calls(200, "intrastate"), calls(1000, "unknown")]
    assert quantities(rate(inputs(usage=usage, spans=[factor("PIU", 30)]))) == {"interstate": 400, "intrastate": 900}


def test_a_company_can_split_everything_by_piu():
    result = rate(inputs(usage=[calls(100, "interstate")], spans=[factor("PIU", 30)], piu_only=True))
    assert quantities(result) == {"interstate": 30, "intrastate": 70}


def test_voip_comes_out_of_the_intrastate_share_and_per_call_charges_do_not():
    rates = [*SWITCHING, row("intrastate", "setup", "0.003", "call"), row("interstate", "setup", "0.001", "call")]
    usage = [calls(1000, "unknown", records=120, answered=100)]
    result = rate(inputs(usage=usage, rates=rates, spans=[factor("PIU", 30), factor("PVU", 40)]))
    assert quantities(result) == {"interstate": 300, "voip": 280, "intrastate": 420}
    assert quantities(result, "setup") == {"interstate": 30, "intrastate": 70}


def test_per_call_charges_survive_a_pvu_of_100():
    rates = [*SWITCHING, row("intrastate", "setup", "0.003", "call")]
    result = rate(inputs(usage=[calls(10, records=5)], rates=rates, spans=[factor("PVU", 100)]))
    assert quantities(result, "setup") == {"intrastate": 5}


def test_seconds_are_added_before_they_become_minutes():
    # 3 x 20 s is one minute, where three rounded thirds would be 0.9999.
    usage = [
        calls(0, placement, millis=20_000, route=route)
        for placement, route in [("intrastate", "direct"), ("intrastate", "tandem"), ("unknown", "direct")]
    ]
    assert quantities(rate(inputs(usage=usage))) == {"intrastate": 1}


def test_the_amount_is_the_printed_quantity_times_the_rate_rounded_half_up():
    # 7.499983 minutes prints as 7.5000, and 7.5 x 0.01 = 0.075.
    (line,) = rate(inputs(usage=[calls(0, millis=449_999)])).lines
    assert (str(line.quantity), str(line.amount)) == ("7.5000", "0.08")


def test_a_rate_change_in_mid_month_makes_two_lines():
    rates = [*SWITCHING, row("intrastate", "local_switching", "0.008", effective=MID_JUNE)]
    given = inputs(usage=[calls(100), calls(50, day=MID_JUNE)], rates=rates)
    assert cuts(given) == [JUNE, MID_JUNE]
    assert [(line.quantity, str(line.amount)) for line in rate(given).lines] == [(50, "0.40"), (100, "1.00")]


def test_a_contract_beats_more_qualifiers_until_it_ends():
    specific = row("intrastate", "local_switching", "0.009", direction="originating", route="direct")
    contract = row("intrastate", "local_switching", "0.005", contract=True, through=date(2026, 6, 15))
    given = inputs(usage=[calls(1), calls(1, day=MID_JUNE)], rates=[*SWITCHING, specific], contract_rates=[contract])
    assert rates_of(rate(given)) == ["0.005", "0.009"]


def test_a_tie_holds_the_calls():
    rates = [row("intrastate", "x", "1", direction="originating"), row("intrastate", "x", "2", route="direct")]
    assert reasons(rate(inputs(usage=[calls(1)], rates=rates))) == ["rate_tie"]


def test_a_mirror_takes_the_rate_unit_and_meet_point_flag_and_stays_intrastate():
    rates = [
        row("intrastate", "transport", "interstate"),
        row("interstate", "transport", "0.001", "minute_mile", meet_point=True),
    ]
    office = replace(OFFICE, billing_percentage=Decimal(37))
    (line,) = rate(inputs(usage=[calls(100)], rates=rates, office=office)).lines
    assert (line.key.jurisdiction, line.key.unit, line.quantity, str(line.amount)) == (
        "intrastate",
        "minute_mile",
        370,
        "0.37",
    )


@pytest.mark.parametrize(
    "rates",
    [
        pytest.param([SWITCHING[0]], id="no element for the interstate share"),
        pytest.param(
            [*SWITCHING, row("interstate", "port", "1", effective=MID_JUNE)], id="an element not yet in force"
        ),
        pytest.param([*SWITCHING, row("intrastate", "port", "interstate")], id="a mirror of nothing"),
    ],
)
def test_a_missing_rate_holds_the_calls_whole(rates):
    result = rate(inputs(usage=[calls(100, "unknown")], rates=rates, spans=[factor("PIU", 30)]))
    assert (result.lines, reasons(result)) == ((), ["missing_rate"])


def test_the_rest_is_billed_when_some_calls_are_held():
    result = rate(inputs(usage=[calls(100, "interstate"), calls(50)], rates=[SWITCHING[0]]))
    assert (quantities(result), reasons(result)) == ({"intrastate": 50}, ["missing_rate"])


def test_minutes_with_only_a_per_call_rate_are_warned_of():
    result = rate(inputs(usage=[calls(100)], rates=[row("intrastate", "setup", "0.003", "call")]))
    assert "minutes are not charged" in result.warnings[0]


@pytest.mark.parametrize(
    ("one", "other", "miles"),
    [((4997, 1406), (5986, 3426), 712), ((1, 1), (1, 1), 0), ((0, 0), (30, 10), 10), ((0, 0), (30, 11), 11)],
)
def test_airline_miles(one, other, miles):
    assert airline_miles(one, other) == miles


def test_miles_run_to_the_serving_wire_center_where_there_is_one():
    rates = [row("intrastate", "mileage", "0.001", "minute_mile")]
    result = rate(inputs(usage=[calls(10)], rates=rates, wire_center="SWC", wire_center_point=(8466, 4068)))
    assert quantities(result, "mileage") == {"intrastate": 200}


def test_unknown_miles_are_not_zero():
    rates = [row("intrastate", "mileage", "0.001", "minute_mile")]
    result = rate(inputs(usage=[calls(10)], rates=rates, office=replace(OFFICE, tandem_point=None)))
    assert reasons(result) == ["missing_office_data"]


@pytest.mark.parametrize(("area", "amount"), [("att", "2.00"), ("other", "1.00"), ("", None)])
def test_toll_free_queries_are_priced_by_area_and_count_unanswered_calls(area, amount):
    usage = [calls(0, "unknown", records=10_000, answered=0, traffic="8yy")]
    result = rate(
        inputs("deltacom-tx", usage, shipped_rates("deltacom-tx") + INTERSTATE, office=replace(OFFICE, area=area))
    )
    assert amounts(result).get(("intrastate", "toll_free_query")) == amount
    assert reasons(result) == ([] if area else ["missing_office_data"])


@pytest.mark.parametrize(
    ("route", "affiliated", "amount"),
    [("tandem", False, "159.80"), ("direct", False, "2.40"), ("tandem", True, "0.00"), ("direct", True, "0.00")],
)
def test_cbeyond_terminating_rates(route, affiliated, amount):
    usage, office = [calls(100_000, direction="terminating", route=route)], replace(OFFICE, affiliated=affiliated)
    assert str(rate(inputs("cbeyond-md", usage, shipped_rates("cbeyond-md"), office=office)).total) == amount


def test_minutes_round_up_once_for_each_end_office():
    usage = [calls(0, millis=61_000), calls(0, millis=70_000, route="tandem")]
    assert quantities(rate(inputs(usage=usage, terms={"round_up_minutes": True}))) == {"intrastate": 3}


percents = st.decimals(0, 100, places=2)


@given(
    st.lists(percents, min_size=7, max_size=7),
    st.sampled_from(Service),
    st.sampled_from(Placement),
    st.booleans(),
    st.booleans(),
)
def test_shares_add_up_to_the_whole(values, service, placement, ip, call_detail):
    names = ["PIU", "PVU", "COMPANY_PVU", "PLU", "SPIU", "SPLU", "INTRAMTA"]
    given = inputs(spans=[factor(*pair) for pair in zip(names, values, strict=True)], ip_call_detail=call_detail)
    shares = split_calls(given, calls(1, placement, service=service, ip=ip)).shares
    assert sum(share.fraction for share in shares) == 1
    assert all(share.fraction > 0 for share in shares)


@given(st.integers(1, 10**13), st.integers(0, 100), percents, percents)
def test_billed_minutes_add_up_to_the_calls_but_for_rounding(millis, piu, customer, company):
    spans = [factor("PIU", piu), factor("PVU", customer), factor("COMPANY_PVU", company)]
    result = rate(inputs(usage=[calls(0, "unknown", millis=millis)], spans=spans))
    assert abs(sum(quantities(result).values()) - Decimal(millis) / 60_000) <= Decimal("0.00015")


def test_kept_inputs_and_lines_open_as_they_were():
    given = inputs(usage=[calls(1000, "unknown")], spans=[factor("PIU", 30), factor("PVU", "40.5")], state_default="35")
    result = rate(given)
    assert archive.unpack_inputs(archive.pack_inputs(given)) == given
    assert archive.unpack_lines(archive.pack_lines(result.lines)) == result.lines
