"""Form fields that take what a table's cell takes, such as `288`, `12/29/2011`, `40%` and `$1,234.50`."""

from functools import cache
from typing import Any, TypeVar

from django import forms
from django.core.exceptions import ValidationError
from django.db import models

from common.tables import cells
from common.tables.table import tables

F = TypeVar("F", bound=forms.Field)
SHORT_NAME = "Use only letters, digits, hyphens and underscores, with no spaces."


def reading(field: F, parse: cells.Parser) -> F:
    """The field, with what is typed in it read by a cell's parser first."""
    own_reading = field.to_python

    def to_python(value: Any) -> Any:
        if isinstance(value, str) and value.strip():
            try:
                value = parse(value.strip())
            except ValueError as error:
                raise ValidationError(str(error).replace("%", "%%"), code="unreadable", params={}) from None
        return own_reading(value)

    field.to_python = to_python  # type: ignore[method-assign]
    if isinstance(field.widget, forms.NumberInput):
        # The browser would refuse a percent sign or a comma in a number box.
        field.widget.input_type = "text"
        kept = {name: value for name, value in field.widget.attrs.items() if name not in ("min", "max", "step")}
        field.widget.attrs = kept | {"inputmode": "decimal"}
    return field


def number_field(places: int, **options: Any) -> forms.DecimalField:
    return reading(forms.DecimalField(decimal_places=places, **{"max_digits": 15, **options}), cells.number)


def percent_field(places: int = 4, **options: Any) -> forms.DecimalField:
    limits = {"min_value": 0, "max_value": 100}
    return reading(forms.DecimalField(decimal_places=places, **limits | options), cells.percent)


@cache
def _column_parsers() -> dict[models.Field, cells.Parser]:
    return {
        field: column.parse
        for table in tables().values()
        for column in table.columns
        if (field := table.model_field(column)) and column.parse is not cells.text
    }


def _number_or_percent(cell: str) -> Any:
    return cells.percent(cell) if cell.endswith("%") else cells.number(cell)


def as_in_tables(model_field: models.Field, field: forms.Field | None) -> forms.Field | None:
    """A model's form field, reading what is typed as that model's table does."""
    if isinstance(field, forms.SlugField):
        field.error_messages["invalid"] = SHORT_NAME
    if isinstance(field, forms.DateField):
        return reading(field, cells.day)
    # A decimal field is a kind of integer field in Django's forms.
    if isinstance(field, forms.IntegerField):
        return reading(field, _number_or_percent if "percent" in model_field.name else cells.number)
    if isinstance(field, forms.CharField) and isinstance(model_field, models.CharField):
        parse = _column_parsers().get(model_field)
        return reading(field, parse) if parse else field
    return field
