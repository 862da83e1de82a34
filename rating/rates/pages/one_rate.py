"""A new rate from a date, and withdrawing an element."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from common.admin import actor_of, date_field, form_page, page, posted
from common.links import url_of
from common.periods import DAY, next_period
from common.vocabulary import label
from common.wording import element_title
from factors.tariffs.models import Tariff
from factors.tariffs.pages import onward, tariff_named
from rating.rates import operations
from rating.rates.fields import PriceField
from rating.rates.models import FIXED_UNITS, Rate
from rating.rates.pages.sheet import warn_of
from rating.rates.reach import reach_of, warnings_of
from rating.rates.sheet_edits import value_of

_QUALIFIERS = ["direction", "traffic", "route", "affiliated", "area"]


class NewRateForm(forms.ModelForm):
    """Its instance is the new row."""

    effective = date_field(label="From")
    price = PriceField(
        label="New rate", required=True, help_text="In dollars, or the word interstate to mirror that rate."
    )
    through = date_field(label="Last day", required=False, help_text="If it is temporary. The rate before it resumes.")
    reason = forms.CharField(label="Reason for this change", max_length=500, required=False)
    # The warnings that the user has seen.
    warned = forms.CharField(required=False, widget=forms.HiddenInput)

    class Meta:
        model = Rate
        fields = ["effective", "price", "additional_rate", "through", *_QUALIFIERS, "citation"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        rate = self.instance
        unused = [*(_QUALIFIERS if rate.unit in FIXED_UNITS else ()), *(["additional_rate"] * (rate.unit != "each"))]
        for name in unused:
            del self.fields[name]
        for name in self.fields.keys() & ["direction", "traffic", "route"]:
            field: Any = self.fields[name]
            field.choices = [(value, text if value else "Any") for value, text in field.choices]
        if "affiliated" in self.fields:
            self.fields["affiliated"].widget.choices[0] = ("unknown", "Any")

    def clean_price(self) -> Any:
        price = self.cleaned_data["price"]
        if isinstance(price, str) and self.instance.jurisdiction == price:
            raise ValidationError("An interstate rate cannot mirror itself.")
        self.instance.rate = None if isinstance(price, str) else price
        self.instance.mirrors_interstate = isinstance(price, str)
        return price

    def clean(self) -> dict[str, Any] | None:
        self.instance.withdraws &= bool(self.cleaned_data.get("through"))
        return super().clean()


def _tariff_asked_for(request: HttpRequest, rate: Rate) -> Tariff:
    """The rate's own, or one that adopts it and is to state an exception."""
    asked = tariff_named(request, "tariff")
    return asked if asked and rate.tariff in asked.chain else rate.tariff


def new_from(request: HttpRequest, rate: Rate) -> HttpResponse:
    tariff, day = _tariff_asked_for(request, rate), next_period(max(timezone.localdate(), rate.effective))
    new = operations.successor(rate, day, tariff=tariff, citation=operations.own_citation(rate, tariff))
    form: Any = NewRateForm(instance=new, initial={"price": value_of(rate)}, **posted(request))
    title = f"New rate from a date: {element_title(rate.jurisdiction, rate.element)}"
    sound = not form.is_bound or form.is_valid()
    warnings = warnings_of(new) if sound else []
    context: dict[str, Any] = {
        "rate": rate,
        "tariff": tariff,
        "reach": reach_of(new) if sound else None,
        "warnings": warnings,
    }
    unseen = form.is_bound and warnings and form.cleaned_data["warned"] != " ".join(warnings)
    if "check" in request.POST or unseen:
        return page(request, "rates/new_from.html", title, form=form, **context)

    def perform(data: dict[str, Any]) -> str:
        saved = operations.copy_of(new).store(actor_of(request), data["reason"])
        messages.success(request, f"{saved} was added.")
        warn_of(request, [saved])
        return onward(request, url_of(saved))

    return form_page(
        request, title, form, perform, submit="", template="rates/new_from.html", show_effect=True, **context
    )


class WithdrawalForm(forms.Form):
    last_day = date_field(label="The last day on which it is charged")
    reason = forms.CharField(max_length=500)


def withdraw(request: HttpRequest, rate: Rate) -> HttpResponse:
    def perform(data: dict[str, Any]) -> str:
        last = operations.withdraw(rate, data["last_day"], actor_of(request), data["reason"])
        messages.success(request, f"{label(rate.element)} is withdrawn from {data['last_day'] + DAY}.")
        for later in operations.series_of(rate):
            if later.effective > data["last_day"]:
                messages.warning(request, f"It is charged again from a later row: {later}.")
        return onward(request, url_of(last))

    after = "The tariff's own rate then applies." if rate.account_id else "No earlier rate resumes."
    return form_page(
        request,
        f"Withdraw the element: {element_title(rate.jurisdiction, rate.element)}",
        WithdrawalForm(**posted(request)),
        perform,
        submit="Withdraw it",
        intro=f"This ends the rates of {rate.tariff} for: {rate.qualifiers or 'all'}. {after} "
        "A rate of the same element with other qualifiers still applies, and calls left with no rate at all are held.",
        show_effect=True,
    )
