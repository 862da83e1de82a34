"""A term's value as people and spreadsheets write it: `12/29/2011`, `40%`, `TRUE`."""

from contextlib import suppress

from common.tables import cells
from factors.tariffs import values


def as_stored(name: str, text: str) -> str:
    """Raises ValueError, saying what would fit."""
    for parse in (cells.text, cells.percent, cells.day, cells.yes_no):
        with suppress(ValueError):
            return values.written(values.parse(name, values.written(parse(text))))
    return values.written(values.parse(name, text))


def same_value(name: str, one: str, other: str) -> bool:
    try:
        first, second = values.parse(name, one), values.parse(name, other)
    except ValueError:
        return False
    return set(first) == set(second) if isinstance(first, tuple) else first == second
