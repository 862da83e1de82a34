"""The floor on minutes of unknown jurisdiction, and the measured PIU."""

from dataclasses import replace
from decimal import Decimal

import pytest

from rating.engine.placed import with_placed
from rating.engine.rate import rate
from tests.rating.engine.helpers import calls, factor, inputs, quantities

FLOOR, MEASURED = {"unidentified_floor_percent": Decimal(10)}, {"measured_piu": True}


def terminating(minutes, placement="intrastate", **kind):
    return calls(minutes, placement, direction="terminating", **kind)


def split(usage, terms, *spans):
    return quantities(rate(inputs(usage=usage, terms=terms, spans=list(spans))))


@pytest.mark.parametrize(("unknown", "interstate"), [(30_000, 8_000), (10_000, 8_000), (5_000, 4_000)])
def test_unknown_minutes_take_the_piu_only_up_to_the_floor(unknown, interstate):
    usage = [terminating(100_000 - unknown), terminating(unknown, "unknown")]
    assert split(usage, FLOOR, factor("PIU", 80)) == {"interstate": interstate, "intrastate": 100_000 - interstate}


def test_the_excess_is_intrastate_before_the_pvu():
    usage = [terminating(70_000, "interstate"), terminating(30_000, "unknown")]
    found = split(usage, FLOOR, factor("PIU", 80), factor("PVU", 50))
    assert found == {"interstate": 78_000, "voip": 11_000, "intrastate": 11_000}


def test_the_floor_neither_counts_nor_splits_originating_minutes():
    usage = [calls(1000, "unknown"), terminating(100, "unknown")]
    assert split(usage, FLOOR, factor("PIU", 100)) == {"interstate": 1010, "intrastate": 90}


def test_the_piu_is_measured_for_each_direction_to_a_whole_percent():
    # 125 of 1,000 is 12.5%, which rounds up. No terminating call shows its jurisdiction, so the default applies.
    usage = [calls(125, "interstate"), calls(875), calls(200, "unknown"), terminating(10, "unknown")]
    assert split(usage, MEASURED | {"default_piu": 50})["interstate"] == 125 + 26 + 5


def test_a_piu_in_force_outranks_the_measured_one():
    assert split([calls(100, "interstate"), calls(100, "unknown")], MEASURED, factor("PIU", 0))["interstate"] == 100


def test_calls_set_aside_as_held_still_count_towards_the_totals():
    usage = [terminating(70_000), terminating(30_000, "unknown")]
    whole = with_placed(inputs(usage=usage, terms=FLOOR, spans=[factor("PIU", 80)]))
    assert quantities(rate(replace(whole, usage=(usage[1],)))) == {"interstate": 8_000, "intrastate": 22_000}
