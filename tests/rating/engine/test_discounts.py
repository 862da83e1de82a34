from decimal import Decimal

import pytest

from common.money import cents
from rating.engine.inputs import Percentage
from rating.engine.rate import rate
from tests.rating.engine.helpers import calls, inputs, row


def discounted(minutes, *percents, **rules):
    discounts = [
        Percentage(f"discount:{n}", f"Plan {n}", Decimal(percent), element=element)
        for n, (percent, _, element) in enumerate(text.partition(" ") for text in percents)
    ]
    result = rate(inputs(usage=[calls(minutes)], discounts=discounts, **rules))
    assert all(line.amount == cents(line.quantity * line.key.rate) for line in result.lines)
    return [str(line.amount) for line in result.lines if line.key.kind == "discount"], result.total


@pytest.mark.parametrize(
    ("minutes", "percents", "amounts", "owed"),
    [
        (101, ["50", "50"], ["-0.51", "-0.50"], 0),
        (10_000, ["10", "95"], ["-10.00", "-90.00"], 0),
        (10_000, ["100", "20"], ["-100.00"], 0),
        (10, ["33", "33", "34"], ["-0.03", "-0.03", "-0.04"], 0),
        (10_000, ["10", "20"], ["-10.00", "-20.00"], 70),
    ],
)
def test_discounts_add_up_but_never_exceed_the_charges(minutes, percents, amounts, owed):
    assert discounted(minutes, *percents) == (amounts, owed)


def test_one_element_is_never_discounted_below_nothing():
    rates = [row("intrastate", element, "0.01") for element in ("switching", "transport")]
    # Switching's $100 has 20% left for the second discount, and transport's takes its whole 50%.
    assert discounted(10_000, "80 switching", "50", rates=rates) == (["-80.00", "-70.00"], 50)
