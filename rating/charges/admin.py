from django.contrib import admin

from common.admin import RecordAdmin
from common.links import figure
from common.money import dollars, plain
from rating.charges.models import DatedPercentage, Discount, Facility, LocalTax, OneTimeCharge, OtherCharge


@admin.register(Facility)
class FacilityAdmin(RecordAdmin):
    list_display = ["circuit", "account", "element", "number", "start", "end", "code"]
    list_select_related = ["account", "code"]
    list_filter = ["account__company", "element"]
    search_fields = ["circuit", "account__ban"]
    autocomplete_fields = ["account", "code"]
    fields = ["account", "circuit", "element", "quantity", ("start", "end"), "code"]

    @admin.display(description="Quantity", ordering="quantity")
    def number(self, facility: Facility) -> str:
        return figure(plain(facility.quantity))


@admin.register(OneTimeCharge)
class OneTimeChargeAdmin(RecordAdmin):
    list_display = ["reference", "account", "date", "element", "quantity"]
    list_select_related = ["account"]
    list_filter = ["account__company", "element"]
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
    list_display = ["name", "account", "share", "periods", "jurisdiction", "element"]
    list_select_related = ["account"]
    search_fields = ["name", "account__ban"]
    autocomplete_fields = ["account"]


@admin.register(LocalTax)
class LocalTaxAdmin(PercentageAdmin):
    list_display = ["name", "company", "share", "periods", "on_interstate"]
    list_select_related = ["company"]
    list_filter = ["company"]
