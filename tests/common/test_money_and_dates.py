from datetime import date
from decimal import Decimal

import pytest

from common.money import cents, dollars, price
from factors.tariffs.terms import Terms


@pytest.mark.parametrize(
    ("value", "rounded"), [("0.005", "0.01"), ("-0.005", "-0.01"), ("0.025", "0.03"), ("-0.004", "0.00")]
)
def test_cents_round_half_away_from_zero(value, rounded):
    assert str(cents(Decimal(value))) == rounded


def test_printing():
    assert dollars(Decimal("-1234.5")) == "-$1,234.50"
    assert [price(Decimal(text)) for text in ("0E-10", "1E-7", "774.7000000000", "100")] == [
        "0.00",
        "0.0000001",
        "774.70",
        "100.00",
    ]


@pytest.mark.parametrize(
    ("billed", "due"),
    [
        ("2026-06-04", "2026-07-02"),  # Saturday the 4th, and the holiday is kept on Friday
        ("2026-08-06", "2026-09-08"),  # Sunday, then Labor Day
        ("2026-10-26", "2026-11-25"),  # Thanksgiving
        ("2026-01-31", "2026-02-27"),  # February is short and ends on a Saturday
        ("2026-04-25", "2026-05-26"),  # Memorial Day
        ("2027-12-01", "2027-12-30"),  # New Year's Day 2028 is kept on December 31
        ("2026-05-19", "2026-06-19"),  # Juneteenth is not among the tariff's holidays
    ],
)
def test_due_dates(billed, due):
    assert str(Terms().due_date(date.fromisoformat(billed))) == due


def test_a_wireless_bill_is_due_in_30_days():
    assert Terms(wireless_due_days=30).due_date(date(2026, 7, 20), "wireless") == date(2026, 8, 19)
