"""Rounding and printing of money and quantities."""

from decimal import ROUND_HALF_UP, Decimal

ZERO = Decimal("0.00")
CENT = Decimal("0.01")
QUANTITY = Decimal("0.0001")


def cents(value: Decimal) -> Decimal:
    """Round half away from zero. Adding zero turns -0.00 into 0.00."""
    return value.quantize(CENT, ROUND_HALF_UP) + ZERO


def dollars(value: Decimal) -> str:
    return f"{'-' if value < 0 else ''}${abs(value):,.2f}"


def plain(value: Decimal) -> str:
    """Without exponent or trailing zeros."""
    return f"{value.normalize():f}"


def price(value: Decimal) -> str:
    """A rate with the places that it needs, and at least cents."""
    return f"{value:.2f}" if value == cents(value) else plain(value)
