from decimal import Decimal
from typing import Any

from django import forms

from common.fields import PeriodFormField
from common.forms import number_field, percent_field
from common.money import price
from common.vocabulary import Direction, Factor, choices, label
from factors.carriers.models import Account
from rating.engine.inputs import RateRow


def _rate_name(row: RateRow) -> str:
    owner = {True: "affiliated", False: "not affiliated", None: ""}[row.affiliated]
    qualifiers = [row.service, row.direction, row.traffic, row.route, owner, row.area]
    qualifiers.append("contract" if row.contract else row.tariff)
    now = "the interstate rate" if row.rate is None else price(row.rate)
    return (
        f"{', '.join([label(row.jurisdiction), label(row.element), *filter(None, qualifiers)])}: {now} per {row.unit}"
    )


class BillForm(forms.Form):
    account = forms.ModelChoiceField(Account.objects.all())
    period = PeriodFormField()


class WhatIfForm(BillForm):
    factor = forms.ChoiceField(choices=choices(Factor), required=False)
    direction = forms.ChoiceField(choices=[("", "Everything"), *choices(Direction)], label="For", required=False)
    percent = percent_field(6, label="At percent", required=False)
    element = forms.ChoiceField(label="Rate", required=False)
    rate = number_field(10, label="At dollars", min_value=Decimal(0), max_digits=18, required=False)

    def __init__(self, data: Any, rates: tuple[RateRow, ...]) -> None:
        super().__init__(data, label_suffix="")
        self.rates = {row.ref: row for row in {row.series: row for row in rates}.values()}
        named = sorted(((ref, _rate_name(row)) for ref, row in self.rates.items()), key=lambda pair: pair[1])
        self.fields["element"].choices = [("", "No change"), *named]  # type: ignore[attr-defined]

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if not self.errors and bool(data["element"]) != (data["rate"] is not None):
            raise forms.ValidationError("To try another rate, choose the rate and give its price.")
        if not self.errors and data["percent"] is not None and not data["factor"]:
            raise forms.ValidationError("Choose the factor.")
        return data
