from collections import Counter
from datetime import date

import pytest

from rating.engine import limits
from rating.engine.rate import rate
from tests.rating.engine.helpers import calls, factor, inputs, row

LONG_AGO = date(2010, 1, 1)


def warnings(usage, *rates, period=date(2026, 6, 1), price_cap=False):
    given = inputs(
        usage=[usage._replace(first_day=period, last_day=period)], rates=rates, period=period, start=LONG_AGO
    )
    return limits.rate_warnings(given, rate(given).lines, price_cap)


def priced(element, price, unit="minute"):
    return row("intrastate", element, price, unit, LONG_AGO)


@pytest.mark.parametrize(
    ("period", "price_cap", "count"),
    [
        (date(2017, 6, 1), True, 0),
        (date(2017, 7, 1), True, 1),
        (date(2020, 6, 1), False, 0),
        (date(2020, 7, 1), False, 1),
    ],
)
def test_terminating_end_office_charges(period, price_cap, count):
    rates = priced("local_switching", "0.001"), priced("common_transport", "0.001")
    assert len(warnings(calls(1, direction="terminating"), *rates, period=period, price_cap=price_cap)) == count


def test_toll_free_rates_at_their_caps_draw_no_warning():
    rates = priced("local_switching", "0"), priced("query", "0.0002", "query"), priced("common_transport", "0.001")
    assert warnings(calls(1, traffic="8yy"), *rates) == []


def test_toll_free_rates_over_their_caps():
    rates = [
        priced("local_switching", "0.01"),
        priced("query", "0.0003", "query"),
        priced("common_transport", "0.0007"),
    ]
    found = warnings(calls(1, traffic="8yy"), *rates, priced("transport_facility", "0.00004", "minute_mile"))
    assert [text.split(" is ")[0] for text in found] == [
        "8YY tandem and transport together exceed the federal cap of $0.001 a minute.",
        "Originating 8YY local switching",
        "Query",
    ]


def test_interstate_minutes_include_the_piu_share():
    given = inputs(usage=[calls(100, "unknown"), calls(10, "interstate"), calls(7)], spans=[factor("PIU", 30)])
    assert limits.interstate_millis(rate(given).lines) == {("ALFA", "originating"): 40 * 60_000}


@pytest.mark.parametrize(
    ("terminating", "sharing", "count"), [(599, False, 0), (600, False, 1), (299, True, 0), (300, True, 1)]
)
def test_access_stimulation(terminating, sharing, count):
    totals = Counter({("ALFA", "originating"): 100, ("ALFA", "terminating"): terminating})
    assert len(list(limits.stimulation_warnings(totals, True, sharing))) == count
