from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse

from common.changes.meaning import MeaningAdmin
from common.links import figure
from factors.tariffs.dated_rows import DatedRowForm
from rating.rates.element_lists import element_column
from rating.rates.models import Rate
from rating.rates.pages import change_many, one_rate
from rating.rates.pages.sheet import warn_of
from rating.rates.reach import reach_of


class RateForm(DatedRowForm):
    facts = ("rate", "additional_rate", "mirrors_interstate", "meet_point", "unit")


@admin.register(Rate)
class RateAdmin(MeaningAdmin):
    form = RateForm
    change_form_before_template = "rates/actions.html"
    list_display = [element_column, "tariff", "jurisdiction", "applies_to", "effective", "price", "unit", "citation"]
    list_select_related = ["tariff", "account"]
    list_filter = ["tariff", "jurisdiction", "unit", "direction"]
    search_fields = ["element", "citation", "account__ban"]
    autocomplete_fields = ["account"]
    fieldsets = [
        (None, {"fields": [("tariff", "jurisdiction"), ("element", "unit"), "citation"]}),
        ("Dates", {"fields": [("effective", "through"), "withdraws"]}),
        ("Price", {"fields": [("rate", "additional_rate"), ("mirrors_interstate", "meet_point")]}),
        ("Applies to", {"fields": [("direction", "traffic"), ("route", "affiliated"), ("area", "service"), "account"]}),
    ]

    def routes(self) -> dict[str, Any]:
        return {
            "<int:key>/new-from/": self.new_from,
            "<int:key>/withdraw/": self.withdraw,
            "change-many/": change_many.change_many,
        }

    def new_from(self, request: HttpRequest, key: int) -> HttpResponse:
        return one_rate.new_from(request, self.viewed(request, key, "rates.add_rate"))

    def withdraw(self, request: HttpRequest, key: int) -> HttpResponse:
        return one_rate.withdraw(request, self.viewed(request, key, "rates.change_rate"))

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        if context.get("original") and request.method == "GET":
            context["reach"] = reach_of(context["original"])
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Any, form: forms.ModelForm, change: bool) -> None:
        super().save_model(request, obj, form, change)
        warn_of(request, [obj])

    @admin.display
    def applies_to(self, rate: Rate) -> str:
        return rate.qualifiers or "all"

    @admin.display(description="Rate", ordering="rate")
    def price(self, rate: Rate) -> str:
        return figure(rate.shown_rate)
