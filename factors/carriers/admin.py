from django.contrib import admin

from common.admin import RecordAdmin
from factors.carriers.models import Account, Acna, CarrierCode, Company, Office


@admin.register(Company)
class CompanyAdmin(RecordAdmin):
    list_display = ["name", "ocn", "state", "time_zone", "tariff"]
    list_select_related = ["tariff"]
    list_filter = ["tariff"]
    search_fields = ["name", "ocn"]


@admin.register(Office)
class OfficeAdmin(RecordAdmin):
    list_display = ["clli", "company", "area", "v", "h", "tandem", "billing_percentage", "affiliated"]
    list_select_related = ["company", "tandem"]
    list_filter = ["company"]
    search_fields = ["clli"]
    autocomplete_fields = ["tandem", "operator"]


@admin.register(Acna)
class AcnaAdmin(RecordAdmin):
    list_display = ["code", "customer"]
    list_select_related = ["customer"]
    search_fields = ["code", "customer__name"]
    autocomplete_fields = ["customer"]


@admin.register(CarrierCode)
class CarrierCodeAdmin(RecordAdmin):
    list_display = ["code", "kind", "acna", "acna__customer"]
    list_select_related = ["acna__customer"]
    list_filter = ["kind"]
    search_fields = ["code", "acna__code", "acna__customer__name"]
    autocomplete_fields = ["acna"]


@admin.register(Account)
class AccountAdmin(RecordAdmin):
    list_display = ["ban", "acna__customer", "acna", "company", "start", "service", "voip_rating"]
    list_select_related = ["acna__customer", "company"]
    list_filter = ["company", "service", "voip_rating"]
    search_fields = ["ban", "acna__code", "acna__customer__name"]
    autocomplete_fields = ["acna", "serving_wire_center"]
