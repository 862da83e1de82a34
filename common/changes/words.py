"""A dated field and its value, as people read them."""

from decimal import Decimal

from common.money import plain


def shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value in (None, "") else plain(value) if isinstance(value, Decimal) else str(value)
