"""Model fields that are exact on both databases."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone

from common.money import plain
from common.periods import FIRST_YEAR, LAST_YEAR, parse_period
from common.refusals import Refusal


class PlainDecimalField(forms.DecimalField):
    """Shows 0.0000002 as that, and not as 2.000E-7."""

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, Decimal):
            return value
        return f"{value:.2f}" if self.decimal_places == 2 else plain(value)


class ExactField(models.DecimalField):
    """A Decimal stored as a whole number of its last place, because SQLite's decimals are floats.

    Filters, ordering and `Sum` are exact. Do any other arithmetic in Python.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs.setdefault("max_digits", 18)
        super().__init__(*args, **kwargs)

    def formfield(self, *args: Any, **kwargs: Any) -> Any:
        return super().formfield(*args, **{"form_class": PlainDecimalField, **kwargs})

    def get_internal_type(self) -> str:
        return "BigIntegerField"

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> Any:
        if value is None or hasattr(value, "as_sql"):
            return value
        if isinstance(value, float):
            raise TypeError(f"{self.name} takes a Decimal, not the float {value}")
        units = Decimal(value).scaleb(self.decimal_places)
        if units != units.to_integral_value():
            raise ValueError(f"{self.name} holds {self.decimal_places} decimals, and {value} has more")
        return int(units)

    def get_db_prep_save(self, value: Any, connection: Any) -> Any:
        return self.get_db_prep_value(value, connection)

    def from_db_value(self, value: int | None, expression: Any, connection: Any) -> Decimal | None:
        return None if value is None else Decimal(value).scaleb(-self.decimal_places)


class MoneyField(ExactField):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"max_digits": 15, "decimal_places": 2, **kwargs})


def validate_day(day: date) -> None:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValidationError(f"{day} is not between {FIRST_YEAR} and {LAST_YEAR}. Check the year.")


def validate_happened(day: date) -> None:
    # The week allows for time zones, and for a letter or a check that is dated ahead.
    if day > timezone.localdate() + timedelta(days=7):
        raise ValidationError(f"{day} is in the future. Check the year.")


class DayField(models.DateField):
    """A date that refuses a mistyped year."""

    default_validators = [validate_day]


class PeriodFormField(forms.CharField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.widget.attrs["placeholder"] = "YYYY-MM"

    def prepare_value(self, value: Any) -> Any:
        return f"{value:%Y-%m}" if isinstance(value, date) else value

    def to_python(self, value: Any) -> Any:
        text = super().to_python(self.prepare_value(value))
        try:
            return parse_period(text) if text else None
        except Refusal as refusal:
            raise ValidationError(str(refusal)) from None


def validate_period(day: date) -> None:
    if day.day != 1:
        raise ValidationError("A period is a whole month, such as 2026-06.")


class PeriodField(models.DateField):
    """A calendar month, held as its first day and typed as YYYY-MM."""

    default_validators = [validate_day, validate_period]
