from datetime import date
from decimal import Decimal

import pytest

from rating.engine.inputs import Circuit, EnteredCharge, Order, Percentage, Waived
from rating.engine.rate import rate
from tests.rating.engine.helpers import JUNE, amounts, calls, factor, inputs, quantities, reasons, row, shipped_rates

DELTACOM = shipped_rates("deltacom-tx")
DS1 = "local_channel_ds1"
INSTALL = "local_channel_ds1_installation"


def ds1(start, end=None, period=JUNE, rates=DELTACOM, **rules):
    circuit = Circuit("facility:1", "DS1-1", DS1, Decimal(1), start, end)
    return rate(
        inputs("deltacom-tx", rates=rates, circuits=[circuit], period=period, **{"start": date(2020, 1, 1)} | rules)
    )


def test_a_ds1_installed_on_june_21():
    (line,) = ds1(date(2026, 6, 21)).lines
    assert (str(line.quantity), str(line.amount)) == ("0.3333", "41.92")


@pytest.mark.parametrize(
    ("start", "end", "period", "months"),
    [
        (date(2026, 1, 1), None, date(2026, 2, 1), "1"),
        (date(2026, 1, 1), None, date(2026, 7, 1), "1"),
        (date(2026, 7, 2), None, date(2026, 7, 1), "1"),
        (date(2026, 2, 2), None, date(2026, 2, 1), "0.9"),
        (date(2026, 1, 1), date(2026, 6, 6), JUNE, "0.2"),
    ],
)
def test_a_whole_month_is_one_and_a_part_is_days_over_30(start, end, period, months):
    assert quantities(ds1(start, end, period), DS1) == {"intrastate": Decimal(months)}


def test_the_minimum_service_period_is_a_month():
    assert quantities(ds1(date(2026, 6, 10), date(2026, 6, 12)), DS1) == {"intrastate": 1}


def test_the_minimum_is_made_up_in_the_last_month():
    start, end = date(2026, 6, 25), date(2026, 7, 5)
    assert quantities(ds1(start, end), DS1) == {"intrastate": Decimal("0.2")}
    assert quantities(ds1(start, end, date(2026, 7, 1)), DS1) == {"intrastate": Decimal("0.8")}


@pytest.mark.parametrize(
    ("spans", "interstate"),
    [
        ([factor("PIU", 10), factor("PIU", 80, direction="originating")], "0.1"),
        ([factor("PIU", 25, direction="originating"), factor("PIU", 50, direction="terminating")], "0.375"),
        ([factor("PIU", 50, direction="terminating"), factor("PIU", 99, traffic="8yy")], "0.5"),
    ],
)
def test_which_piu_splits_a_facility(spans, interstate):
    result = ds1(JUNE, rates=[*DELTACOM, row("interstate", DS1, "100", "month")], spans=spans)
    assert quantities(result, DS1)["interstate"] == Decimal(interstate)


def test_a_facility_with_no_rate_for_a_share_is_held_whole():
    result = ds1(JUNE, spans=[factor("PIU", 10)])
    assert (result.lines, reasons(result)) == ((), ["missing_rate"])


def test_three_ds1s_installed_together():
    result = rate(inputs("deltacom-tx", rates=DELTACOM, orders=[Order("order:1", "ASR-1", INSTALL, 3, JUNE)]))
    assert [(line.quantity, str(line.amount)) for line in result.lines] == [(2, "948.90"), (1, "774.70")]


def test_a_one_time_charge_is_split_by_piu_and_never_by_pvu():
    rates = [row("intrastate", "order", "63", "each"), row("interstate", "order", "50", "each")]
    given = inputs(
        rates=rates, orders=[Order("order:1", "ASR-1", "order", 1, JUNE)], spans=[factor("PIU", 40), factor("PVU", 50)]
    )
    assert amounts(rate(given)) == {("interstate", "order"): "20.00", ("intrastate", "order"): "37.80"}


def test_a_discount_lowers_the_tax_and_interstate_charges_are_not_taxed():
    usage = [calls(10_000), calls(10_000, "interstate")]
    tax = Percentage("tax:1", "City tax", Decimal("8.25"), ("intrastate",))
    given = inputs(usage=usage, discounts=[Percentage("discount:1", "Contract", Decimal(10))], taxes=(tax,))
    assert amounts(rate(given)) == {
        ("intrastate", "local_switching"): "100.00",
        ("interstate", "local_switching"): "20.00",
        ("intrastate", "discount"): "-10.00",
        ("interstate", "discount"): "-2.00",
        ("", "tax"): "7.43",
    }


def test_an_exempt_account_pays_no_tax():
    tax = Percentage("tax:1", "City tax", Decimal(5))
    assert rate(inputs(usage=[calls(10_000)], taxes=(tax,), tax_exempt=True)).total == 100


def test_a_credit_is_minus_one_at_its_amount():
    (line,) = rate(
        inputs(sums=[EnteredCharge("other:1", "CR-1", "promotion_credit", Decimal("-12.50"), "Spring offer")])
    ).lines
    assert (line.quantity, line.key.rate, line.amount, line.note) == (
        -1,
        Decimal("12.5"),
        Decimal("-12.5"),
        "Spring offer",
    )


@pytest.mark.parametrize(("minutes", "owed"), [(11_000, 100), (11_500, 105), (10_700, 100), (10_000, 100), (9000, 90)])
def test_a_waiver_forgives_its_increase_and_never_more(minutes, owed):
    waiver = Waived("waiver:1", amount=Decimal(10), floor=Decimal(100))
    assert rate(inputs(usage=[calls(minutes)], waivers=[waiver])).total == owed
