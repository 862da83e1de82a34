from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest
from unfold.widgets import UnfoldAdminSelectWidget

from common.admin import RecordAdmin, RecordForm
from common.changes.admin import DatedAdmin
from common.changes.dated import with_changes
from common.changes.forms import DatedForm
from common.links import figure
from common.money import dollars, plain
from common.vocabulary import Unit, label
from factors.carriers.models import Company
from rating.charges.models import DatedPercentage, Discount, Facility, LocalTax, OneTimeCharge, OtherCharge
from rating.charges.queries import discount_warning, monthly_rates, tariffs_of, warnings_of
from rating.rates.element_lists import ElementFilter, element_column
from rating.rates.models import Rate


def _monthly_elements() -> list[tuple[str, str]]:
    units = {rate.element: rate.unit for rate in monthly_rates(with_changes(Company.objects.all()))}
    by_mile = {Unit.MONTH_MILE.value: ", by the mile"}
    return [(element, f"{label(element)}{by_mile.get(unit, '')}") for element, unit in units.items()]


def _one_time_elements() -> list[tuple[str, str]]:
    rates = Rate.objects.filter(tariff__in=tariffs_of(with_changes(Company.objects.all())), unit=Unit.EACH)
    return [(element, label(element)) for element in rates.order_by("element").values_list("element", flat=True)]


def _offer_elements(form: forms.ModelForm, elements: list[tuple[str, str]]) -> None:
    # One that was loaded before its rate can still be saved as it is.
    stored = {form.instance.element: label(form.instance.element)} if form.instance.element else {}
    element: Any = form.fields["element"]
    element.choices = [("", "Choose an element"), *(stored | dict(elements)).items()]


class FacilityForm(DatedForm):
    element = forms.ChoiceField(
        widget=UnfoldAdminSelectWidget, help_text="One of the monthly rates. If it is not here, add its rate first."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        _offer_elements(self, _monthly_elements())
        if "billing_percentage" in self.fields:
            self.fields["billing_percentage"].required = False

    def clean_billing_percentage(self) -> Decimal:
        given = self.cleaned_data["billing_percentage"]
        return Decimal(100) if given is None else given


@admin.register(Facility)
class FacilityAdmin(DatedAdmin):
    form = FacilityForm
    list_display = ["circuit", "account", element_column, "number", "start", "end", "code", "usoc", "miles"]
    list_select_related = ["account", "code"]
    list_filter = ["account__company", ("element", ElementFilter)]
    search_fields = ["circuit", "account__ban", "usoc"]
    autocomplete_fields = ["account", "code"]
    fields = [
        "account",
        ("circuit", "usoc"),
        "element",
        "quantity",
        ("start", "end"),
        ("miles", "billing_percentage"),
        ("code", "piu"),
    ]

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        for text in warnings_of(obj):
            messages.warning(request, text)

    @admin.display(description="Quantity", ordering="quantity")
    def number(self, facility: Facility) -> str:
        return figure(plain(facility.quantity))


class OneTimeChargeForm(RecordForm):
    element = forms.ChoiceField(
        widget=UnfoldAdminSelectWidget, help_text="One of the one-time rates. If it is not here, add its rate first."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        _offer_elements(self, _one_time_elements())


@admin.register(OneTimeCharge)
class OneTimeChargeAdmin(RecordAdmin):
    form = OneTimeChargeForm
    list_display = ["reference", "account", "date", element_column, "quantity"]
    list_select_related = ["account"]
    list_filter = ["account__company", ("element", ElementFilter)]
    search_fields = ["reference", "account__ban"]
    autocomplete_fields = ["account", "code"]
    fields = ["account", "reference", "date", "element", "quantity", "code"]


@admin.register(OtherCharge)
class OtherChargeAdmin(RecordAdmin):
    list_display = ["reference", "account", "date", "kind", "money", "reason"]
    list_select_related = ["account"]
    list_filter = ["account__company", "kind"]
    search_fields = ["reference", "account__ban", "reason"]
    autocomplete_fields = ["account"]

    @admin.display(description="Amount", ordering="amount")
    def money(self, charge: OtherCharge) -> str:
        return figure(dollars(charge.amount))


class PercentageAdmin(RecordAdmin):
    @admin.display(description="Percent", ordering="percent")
    def share(self, record: DatedPercentage) -> str:
        return figure(f"{plain(record.percent)}%")

    @admin.display(ordering="first_period")
    def periods(self, record: DatedPercentage) -> str:
        return f"{record.first_period:%Y-%m} " + (f"to {record.last_period:%Y-%m}" if record.last_period else "onward")


@admin.register(Discount)
class DiscountAdmin(PercentageAdmin):
    list_display = ["name", "account", "share", "periods", "jurisdiction", element_column]
    list_select_related = ["account"]
    search_fields = ["name", "account__ban"]
    autocomplete_fields = ["account"]

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if text := discount_warning(obj):
            messages.warning(request, text)


@admin.register(LocalTax)
class LocalTaxAdmin(PercentageAdmin):
    list_display = ["name", "company", "share", "periods", "on_interstate"]
    list_select_related = ["company"]
    list_filter = ["company"]
