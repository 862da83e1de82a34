"""Form fields for rates, which take what the rates table takes."""

from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from common.money import price
from common.tables import cells
from rating.rates.models import MIRROR, Rate


class PriceField(forms.CharField):
    """Cleans to dollars, the word that mirrors the interstate rate, or None for a blank."""

    def __init__(self, may_mirror: bool = True, **options: Any) -> None:
        super().__init__(**{"required": False, "empty_value": None} | options)
        self.may_mirror = may_mirror
        self.widget.attrs |= {"class": "tf-price", "autocomplete": "off"}

    def prepare_value(self, value: Any) -> Any:
        return price(value) if isinstance(value, Decimal) else value

    def clean(self, value: Any) -> Decimal | str | None:
        if (text := super().clean(value)) is None:
            return None
        try:
            found = cells.NumberOr(MIRROR)(text)
        except ValueError as error:
            raise ValidationError(str(error)) from None
        if isinstance(found, Decimal):
            return Rate._meta.get_field("rate").clean(found, None)
        if not self.may_mirror:
            raise ValidationError("Enter a price in dollars.")
        return found
