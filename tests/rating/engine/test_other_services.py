from decimal import Decimal

from rating.engine.rate import rate
from tests.rating.engine.helpers import amounts, calls, factor, inputs, quantities, reasons, row, shipped_rates

CBEYOND, DELTACOM = shipped_rates("cbeyond-md"), shipped_rates("deltacom-tx")
INTERSTATE = [
    row("interstate", element, "0.001") for element in ("local_switching", "carrier_common_line", "common_transport")
]


def test_local_traffic_pays_by_the_minute_and_the_call():
    result = rate(
        inputs(
            "cbeyond-md",
            [calls(10_000, records=4000, service="local", direction="terminating")],
            CBEYOND,
            spans=[factor("PVU", 40)],
        )
    )
    assert amounts(result) == {("local", "local_termination"): "19.01", ("local", "call_setup"): "34.65"}


def test_bill_and_keep_shows_the_minutes_at_no_charge():
    result = rate(inputs("cbeyond-md", [calls(10_000, service="local")], CBEYOND, bill_and_keep=True))
    assert (quantities(result, "bill_and_keep"), result.total) == ({"local": 10_000}, 0)


def test_a_plu_comes_out_of_the_intrastate_share_before_the_pvu():
    rates = [*CBEYOND, row("interstate", "switched_access", "0.001")]
    spans = [factor("PIU", 20), factor("PLU", 25), factor("PVU", 50)]
    result = rate(
        inputs("cbeyond-md", [calls(1000, "unknown", records=100, direction="terminating")], rates, spans=spans)
    )
    assert quantities(result, "switched_access") == {"interstate": 200, "voip": 300, "intrastate": 300}
    assert (quantities(result, "local_termination"), quantities(result, "call_setup")) == (
        {"local": 200},
        {"local": 20},
    )


def test_intramta_minutes_take_the_wireless_rates():
    usage = [calls(10_000, service="wireless", direction="terminating")]
    assert amounts(rate(inputs("deltacom-tx", usage, DELTACOM, spans=[factor("INTRAMTA", 100)]))) == {
        ("intramta", "carrier_common_line"): "181.23",
        ("intramta", "local_switching"): "91.93",
        ("intramta", "common_transport"): "6.48",
    }


def test_originating_local_calls_show_at_no_charge():
    local = rate(inputs("cbeyond-md", [calls(10_000, records=4000, service="local")], CBEYOND))
    mixed = rate(inputs("cbeyond-md", [calls(1000, records=100)], CBEYOND, spans=[factor("PLU", 25)]))
    assert (quantities(local, "no_charge"), local.total) == ({"local": 10_000}, 0)
    # 750 × 0.02057
    assert amounts(mixed) == {("local", "no_charge"): "0.00", ("intrastate", "switched_access"): "15.43"}


def test_land_to_mobile_calls_show_at_no_charge_and_need_no_rates():
    spans = [factor("INTRAMTA", 80), factor("PIU", 25)]
    result = rate(inputs("deltacom-tx", [calls(1000, service="wireless")], DELTACOM, spans=spans))
    assert quantities(result, "no_charge") == {"intramta": 800, "interstate": 50, "intrastate": 150}
    assert (result.total, reasons(result)) == (0, [])


def test_a_rate_written_for_originating_local_calls_is_charged():
    rates = [*CBEYOND, row("local", "transit", "0.003", direction="originating")]
    assert amounts(rate(inputs("cbeyond-md", [calls(1000, service="local")], rates))) == {("local", "transit"): "3.00"}


def test_interstate_queries_with_no_rate_get_a_warning():
    usage = [calls(3000, "unknown", records=1000, traffic="8yy")]
    rules = {"spans": [factor("PIU", 90)]}
    priced = [*DELTACOM, *INTERSTATE, row("interstate", "toll_free_query", "0", "query", traffic="8yy")]
    (warning,) = rate(inputs("deltacom-tx", usage, DELTACOM + INTERSTATE, **rules)).warnings
    assert "No interstate query rate" in warning
    assert rate(inputs("deltacom-tx", usage, priced, **rules)).warnings == ()
    assert rate(inputs("tcg-2012", usage, **rules)).warnings == ()


def test_the_rest_of_wireless_is_access_split_by_piu():
    usage = [calls(1000, service="wireless", direction="terminating")]
    result = rate(
        inputs("deltacom-tx", usage, DELTACOM + INTERSTATE, spans=[factor("INTRAMTA", 80), factor("PIU", 25)])
    )
    assert quantities(result) == {"intramta": 800, "interstate": 50, "intrastate": 150}


def test_directory_assistance_pays_its_own_rates_and_no_others():
    usage = [calls(900, records=1000, service="directory")]
    assert amounts(rate(inputs("deltacom-tx", usage, DELTACOM + INTERSTATE, spans=[factor("PVU", 40)]))) == {
        ("intrastate", "directory_assistance"): "250.00",
        ("intrastate", "directory_common_transport"): "0.10",
        ("intrastate", "directory_transport_mileage"): "0.17",
        ("intrastate", "directory_tandem_switching"): "0.77",
        ("intrastate", "directory_interconnection"): "4.50",
    }


def test_mobile_feature_group_b_pays_transport_only():
    usage = [calls(10_000, service="mobile_fgb", route="tandem")]
    assert amounts(rate(inputs("deltacom-tx", usage, DELTACOM))) == {("intrastate", "common_transport"): "5.07"}


def test_signaling_is_split_by_spiu_and_then_splu():
    rates = [
        row(where, "isup", "0.0001", "message", service="signaling") for where in ("interstate", "intrastate", "local")
    ]
    usage = [calls(0, records=1000, answered=0, service="signaling")]
    result = rate(
        inputs("deltacom-tx", usage, rates, spans=[factor("SPIU", 40), factor("SPLU", 25), factor("PIU", 99)])
    )
    assert quantities(result, "isup") == {"interstate": 400, "local": 150, "intrastate": Decimal(450)}


def test_signaling_is_held_until_its_rates_are_loaded():
    assert reasons(rate(inputs("deltacom-tx", [calls(0, service="signaling")], DELTACOM))) == ["missing_rate"]
