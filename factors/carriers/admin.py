from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from common.admin import RecordAdmin
from common.changes.admin import DatedAdmin, filter_on, today_is
from common.forms import reading
from common.tables import cells
from factors.carriers.models import Account, Acna, CarrierCode, Company, Office


@admin.register(Company)
class CompanyAdmin(DatedAdmin):
    list_display = ["name", "ocn", "state", "time_zone", "tariff"]
    list_select_related = ["tariff"]
    list_filter = [filter_on(Company, "tariff")]
    search_fields = ["name", "ocn"]


@admin.register(Office)
class OfficeAdmin(DatedAdmin):
    list_display = ["clli", "company", "area", "v", "h", "tandem", "billing_percentage", "affiliated"]
    list_select_related = ["company", "tandem"]
    list_filter = [filter_on(Office, "company")]
    search_fields = ["clli"]
    autocomplete_fields = ["tandem", "operator"]


@admin.register(Acna)
class AcnaAdmin(RecordAdmin):
    list_display = ["code", "customer"]
    list_select_related = ["customer"]
    search_fields = ["code", "customer__name"]
    autocomplete_fields = ["customer"]


@admin.register(CarrierCode)
class CarrierCodeAdmin(DatedAdmin):
    list_display = ["code", "kind", "acna", "acna__customer"]
    list_select_related = ["acna__customer"]
    list_filter = ["kind"]
    search_fields = ["code", "acna__code", "acna__customer__name"]
    autocomplete_fields = ["acna"]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        return reading(field, cells.code) if db_field.name == "code" else field

    def get_search_results(self, request: HttpRequest, queryset: QuerySet, search_term: str) -> tuple[QuerySet, bool]:
        """A code is found under today's owner, as well as its first."""
        found, repeats = super().get_search_results(request, queryset, search_term)
        if not (term := search_term.strip()):
            return found, repeats
        owners = Acna.objects.filter(Q(code__icontains=term) | Q(customer__name__icontains=term))
        return found | queryset.filter(today_is(CarrierCode, "acna", owners)), repeats


@admin.register(Account)
class AccountAdmin(DatedAdmin):
    list_display = ["ban", "acna__customer", "acna", "company", "start", "service", "voip_rating", "end"]
    list_select_related = ["acna__customer", "company"]
    list_filter = ["company", filter_on(Account, "service"), filter_on(Account, "voip_rating")]
    search_fields = ["ban", "acna__code", "acna__customer__name"]
    autocomplete_fields = ["acna", "serving_wire_center"]
