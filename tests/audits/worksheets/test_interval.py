import random
from decimal import Decimal as D

import pytest

from audits.worksheets.interval import Sums, estimate
from audits.worksheets.mix import compare


def sums_of(calls):
    counted = sum(millis for millis, marked in calls if marked)
    return Sums(len(calls), sum(millis for millis, _ in calls), counted, sum(millis**2 for millis, _ in calls))


@pytest.mark.parametrize(
    ("chance_if_short", "chance_if_long", "drawn"),
    [(0.3, 0.3, 300), (0.15, 0.6, 300), (0.5, 0.1, 300), (0.3, 0.3, 60), (0.3, 0.3, 1500)],
)
def test_the_interval_covers_the_true_share_about_95_times_in_100(chance_if_short, chance_if_long, drawn):
    dice, months, samples = random.Random(7), 15, 40
    trials, covered, covered_if_even = months * samples, 0, 0
    for _ in range(months):
        lengths = [round(60_000 * dice.lognormvariate(0, 1.5)) + 1 for _ in range(5000)]
        calls = [(n, dice.random() < (chance_if_long if n > 300_000 else chance_if_short)) for n in lengths]
        whole = sums_of(calls)
        # Very uneven: the longest twentieth of the calls has over a third of the minutes.
        assert sum(sorted(lengths)[-250:]) > whole.millis / 3
        true_share = D(100 * whole.counted_millis) / whole.millis
        for _ in range(samples):
            sums = sums_of(dice.sample(calls, drawn))
            found = estimate(sums, whole.calls, whole.millis)
            covered += found.low <= true_share <= found.high
            even = estimate(Sums(drawn, sums.millis, sums.counted_millis, sums.millis**2 / drawn))
            covered_if_even += even.low <= true_share <= even.high
    assert 0.92 <= covered / trials <= 0.985
    assert covered_if_even / trials < 0.8


def test_equal_calls_give_the_textbook_wilson_interval():
    found = estimate(sums_of([(60_000, n < 20) for n in range(100)]))
    assert (found.percent, round(found.low, 2), round(found.high, 2)) == (20, D("13.34"), D("28.88"))


def test_a_sample_of_every_call_has_no_error_and_one_with_no_minutes_no_figure():
    sums = sums_of([(1000, True), (3000, False)])
    found = estimate(sums, 2, 4000)
    assert (found.low, found.percent, found.high) == (25, 25, 25)
    assert estimate(sums_of([(0, True)])) is None


def test_a_mix_differs_only_if_the_difference_is_both_real_and_material():
    whole = {"a": 500_000, "b": 500_000}
    assert compare("Offices", {"a": 51_000, "b": 49_000}, whole).resembles
    assert compare("Offices", {"a": 24, "b": 16}, whole).resembles
    assert compare("Offices", {"a": 700, "b": 300}, whole).resembles is False
    assert compare("Offices", {"a": 4}, whole).resembles is None
