"""A term's value as an administrator types it."""

from datetime import date
from decimal import Decimal, InvalidOperation
from enum import StrEnum
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from factors.tariffs.terms import Terms

_TYPES = get_type_hints(Terms)
_LARGEST = {"default_piu": 100, "audit_cost_points": 100, "pvu_update_days": 27, "audit_years_before": 30}
# A fraction for each day. The limit catches 0.0407, the percentage, typed without its sign.
DAILY_FACTOR, _LARGEST_DAILY = "late_charge_daily_factor", Decimal("0.005")
# An exponent such as 1e-999999999 would fill the memory when written out.
_MOST_PLACES = 200


class Shape(NamedTuple):
    # The type of one value.
    kind: Any
    # Whether the term is a list, and whether it may be `none`.
    many: bool
    optional: bool


def shape(name: str) -> Shape:
    kind = _TYPES[name]
    if get_origin(kind) is tuple:
        return Shape(get_args(kind)[0], many=True, optional=True)
    if isinstance(kind, UnionType):
        return Shape(next(part for part in get_args(kind) if part is not NoneType), many=False, optional=True)
    return Shape(kind, many=False, optional=False)


def expected(name: str) -> str:
    kind, many, optional = shape(name)
    if name == DAILY_FACTOR:
        text = f"a factor from 0 to {_LARGEST_DAILY}, such as 0.000407 or 0.0407%"
    elif issubclass(kind, StrEnum):
        text = ("any of " if many else "one of ") + ", ".join(kind)
    else:
        text = {
            bool: "yes or no",
            int: f"a whole number from 0 to {_LARGEST.get(name, 999)}",
            Decimal: "a percentage from 0 to 100",
            date: "a date such as 2026-06-01",
            str: "names with commas between" if many else "text",
        }[kind]
    return text + (", or none" if optional else "")


def _one(name: str, kind: Any, text: str) -> Any:
    if kind is bool:
        return {"yes": True, "no": False}[text.lower()]
    if kind is date:
        return date.fromisoformat(text)
    if kind is Decimal and Decimal(text.removesuffix("%")).adjusted() < -_MOST_PLACES:
        raise ValueError
    if name == DAILY_FACTOR:
        factor = Decimal(text[:-1]).scaleb(-2) if text.endswith("%") else Decimal(text)
        if not 0 <= factor <= _LARGEST_DAILY:
            raise ValueError
        return factor
    if kind in (int, Decimal):
        number = kind(text.removesuffix("%"))
        if not 0 <= number <= _LARGEST.get(name, 999 if kind is int else 100):
            raise ValueError
        return number
    return text if kind is str else kind(text.lower())


def parse(name: str, text: str) -> Any:
    kind, many, optional = shape(name)
    text = text.strip()
    if optional and text.lower() == "none":
        return () if many else None
    try:
        if many:
            return tuple(_one(name, kind, part.strip()) for part in text.split(","))
        return _one(name, kind, text)
    except (ValueError, KeyError, InvalidOperation):
        raise ValueError(f"'{text}' does not fit this term. Enter {expected(name)}.") from None


def written(value: Any) -> str:
    """The text that `parse` reads back as this value."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ", ".join(value) or "none"
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "none" if value is None else str(value)
