"""A DS1 is $30 a month here, so a day is a dollar."""

import random
from datetime import date
from decimal import Decimal

import pytest

from common.periods import DAY, periods
from rating.engine import archive
from rating.engine.inputs import Circuit, CircuitChange
from rating.engine.rate import rate
from tests.rating.engine.helpers import JUNE, amounts, factor, inputs, reasons, row

LONG_AGO, JULY = date(2020, 1, 1), date(2026, 7, 1)
RATES = [
    row("intrastate", "ds1", "30", "month", LONG_AGO),
    row("interstate", "ds1", "10", "month", LONG_AGO),
    row("intrastate", "mileage", "6", "month_mile", LONG_AGO),
]


def change(day, quantity=1, piu=None, miles=None, share=100):
    return CircuitChange(day, Decimal(quantity), "", piu, miles, Decimal(share))


def circuit(*changes, element="ds1", quantity=1, start=LONG_AGO, **fields):
    return Circuit("facility:1", "C-1", element, Decimal(quantity), start, changes=changes, **fields)


def month(*circuits, period=JUNE, **rules):
    return inputs(rates=RATES, circuits=list(circuits), period=period, start=LONG_AGO, **rules)


@pytest.mark.parametrize(
    ("period", "before", "day", "after", "owed"),
    [
        (JUNE, 2, 21, 5, 60 + 3 * 10),
        (JUNE, 5, 21, 2, 60 + 3 * 20),
        (JUNE, 5, 1, 2, 60),
        (JULY, 2, 21, 5, 60 + 3 * 11),
        (date(2026, 2, 1), 2, 15, 3, 60 + 14),
    ],
)
def test_units_added_or_removed_are_prorated_like_a_circuit(period, before, day, after, owed):
    assert rate(month(circuit(change(period.replace(day=day), after), quantity=before), period=period)).total == owed


def test_units_removed_within_their_first_month_pay_its_rest_with_the_change():
    short_lived = circuit(change(JULY, 1), quantity=3, start=date(2026, 6, 21))
    assert [rate(month(short_lived, period=period)).total for period in (JUNE, JULY)] == [3 * 10, 30 + 2 * 20]


def test_a_circuit_is_charged_by_its_miles_and_billing_percentage():
    channel, miles = circuit(usoc="TMECS"), circuit(element="mileage", usoc="1L5XX", miles=12, billing_percentage=40)
    result = rate(month(channel, miles))
    assert [(line.key.item, line.quantity, str(line.amount)) for line in result.lines] == [
        ("C-1 1L5XX", Decimal("4.8"), "28.80"),
        ("C-1 TMECS", 1, "30.00"),
    ]


def test_a_circuit_charged_by_the_mile_is_held_without_miles_and_free_with_none():
    assert reasons(rate(month(circuit(element="mileage")))) == ["missing_circuit_miles"]
    result = rate(month(circuit(element="mileage", miles=0)))
    assert (result.total, reasons(result)) == (0, [])


@pytest.mark.parametrize(("piu", "owed"), [(0, "30.00"), (50, "20.00"), (None, "12.00")])
def test_a_circuits_own_piu_outranks_filings(piu, owed):
    assert rate(month(circuit(piu=piu), spans=[factor("PIU", 90)])).total == Decimal(owed)


def test_a_month_cut_by_a_change_still_counts_thirty_days():
    refiled = circuit(change(date(2026, 7, 11), miles=10, share=50), element="mileage", miles=10)
    # $60 a month: 10 days at all of it, and 20 at half.
    assert rate(month(refiled, period=JULY)).total == 20 + 20
    split = rate(month(circuit(change(date(2026, 7, 11), piu=100)), period=JULY))
    assert amounts(split) == {("intrastate", "ds1"): "10.00", ("interstate", "ds1"): "6.67"}


def test_added_units_cost_what_separate_circuits_would():
    dice = random.Random(11)
    for _ in range(30):
        days = sorted({JUNE + DAY * dice.randrange(90) for _ in range(3)})
        grown = circuit(*(change(day, 2 + n) for n, day in enumerate(days)))
        for period in periods(JUNE, days[-1]):
            separate = [circuit(start=day) for day in (LONG_AGO, *days) if day.replace(day=1) <= period]
            kept = archive.unpack_inputs(archive.pack_inputs(month(grown, period=period)))
            assert rate(kept).total == rate(month(*separate, period=period)).total
