"""A late factor that is compounded daily."""

from datetime import date
from decimal import Decimal
from functools import cache

from common.periods import DAY
from factors.tariffs.terms import TermHistory, Terms


@cache
def _daily_cap(monthly_percent: Decimal) -> Decimal:
    """The factor that compounds to the cap in 30 days, cut to nine places so that it never exceeds it."""
    return ((1 + monthly_percent / 100) ** (Decimal(1) / 30) - 1).quantize(Decimal("1e-9"), "ROUND_DOWN")


def daily_factor(terms: Terms) -> Decimal | None:
    """The tariff's, or a lower one under a legal cap."""
    factor, cap = terms.late_charge_daily_factor, terms.late_charge_cap_percent
    return factor if factor is None or cap is None else min(factor, _daily_cap(cap))


def growth(history: TermHistory, after: date, through: date) -> Decimal:
    """What a dollar grows to over those days, each at the factor in force on it."""
    grown = Decimal(1)
    ends = [start - DAY for start, _ in history.steps[1:] if after < start - DAY < through]
    for end in (*ends, through):
        if end > after:
            grown *= (1 + (daily_factor(history.on(end)) or 0)) ** (end - after).days
        after = end
    return grown
