"""A field's value, as people read it. Free of Django, for the engine."""

from decimal import Decimal

from common.money import plain


def in_words(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ", ".join(map(in_words, value)) or "none"
    return "none" if value in (None, "") else plain(value) if isinstance(value, Decimal) else str(value)
