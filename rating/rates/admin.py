from django.contrib import admin

from common.admin import RecordAdmin
from common.links import figure
from rating.rates.models import Rate


@admin.register(Rate)
class RateAdmin(RecordAdmin):
    list_display = ["element", "tariff", "jurisdiction", "applies_to", "effective", "price", "unit", "citation"]
    list_select_related = ["tariff", "account"]
    list_filter = ["tariff", "jurisdiction", "unit", "direction"]
    search_fields = ["element", "citation", "account__ban"]
    autocomplete_fields = ["account"]
    fieldsets = [
        (None, {"fields": [("tariff", "jurisdiction"), ("element", "unit"), ("effective", "through"), "citation"]}),
        ("Price", {"fields": [("rate", "additional_rate"), ("mirrors_interstate", "meet_point")]}),
        ("Applies to", {"fields": [("direction", "traffic"), ("route", "affiliated"), ("area", "service"), "account"]}),
    ]

    @admin.display
    def applies_to(self, rate: Rate) -> str:
        return rate.qualifiers or "all"

    @admin.display(description="Rate", ordering="rate")
    def price(self, rate: Rate) -> str:
        return figure(rate.shown_rate)
