"""Pages that use every layer."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IS_POPUP_VAR
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone

from backoffice.pages import customer, tariff
from common.admin import RecordAdmin
from common.changes.dated import with_changes
from common.links import link
from factors.carriers.models import CarrierCode, Customer
from factors.tariffs.models import Tariff
from factors.tariffs.pages import edit_terms, new_tariff
from rating.rates.pages.sheet import new_federal, rate_sheet


class OverviewAdmin(RecordAdmin):
    list_display_links = None
    draw: Callable[[HttpRequest, Any], HttpResponse]

    def routes(self) -> dict[str, Any]:
        return {"<int:key>/overview/": self.overview}

    def overview(self, request: HttpRequest, key: int) -> HttpResponse:
        return self.draw(request, self.viewed(request, key))

    @admin.display(description="Name", ordering="name")
    def linked_name(self, record: Customer | Tariff) -> str:
        return link(
            reverse(f"admin:{self.opts.app_label}_{self.opts.model_name}_overview", args=[record.pk]), record.name
        )


@admin.register(Customer)
class CustomerAdmin(OverviewAdmin):
    list_display = ["linked_name", "acna_codes", "carrier_codes"]
    search_fields = ["name", "acnas__code", "acnas__codes__code"]
    draw = staticmethod(customer.overview)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Customer]:
        return super().get_queryset(request).prefetch_related("acnas")

    def get_search_results(self, request: HttpRequest, queryset: QuerySet[Customer], term: str) -> Any:
        """A code that was sold finds its buyer too."""
        found, repeats = super().get_search_results(request, queryset, term)
        codes = CarrierCode.objects.filter(code=term.strip().upper().zfill(4)) if term.strip().isalnum() else []
        if owners := {acna.customer_id for code in codes for acna in code.values_of("acna")}:
            found = queryset.filter(Q(pk__in=found.values("pk")) | Q(pk__in=owners))
        return found, repeats

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        """A code that was sold is listed under today's owner."""
        listed, today = super().get_changelist_instance(request), timezone.localdate()
        codes = defaultdict(list)
        for code in with_changes(CarrierCode.objects.all()):
            codes[code.on(today).acna_id].append(str(code))
        # The page shows the first, and an export the second.
        for record in (*listed.result_list, *listed.queryset):
            record.codes_today = [code for acna in record.acnas.all() for code in codes[acna.pk]]
        return listed

    @admin.display(description="ACNAs")
    def acna_codes(self, record: Customer) -> str:
        return ", ".join(acna.code for acna in record.acnas.all())

    @admin.display(description="CICs and OCNs")
    def carrier_codes(self, record: Customer) -> str:
        return ", ".join(getattr(record, "codes_today", ()))


@admin.register(Tariff)
class TariffAdmin(OverviewAdmin):
    list_display = ["linked_name", "code", "effective", "concurs_in"]
    list_select_related = ["concurs_in"]
    search_fields = ["code", "name"]
    draw = staticmethod(tariff.overview)

    def routes(self) -> dict[str, Any]:
        return super().routes() | {
            "new/": self.new,
            "new-federal/": new_federal,
            "<int:key>/terms/": self.terms,
            "<int:key>/sheet/": self.sheet,
        }

    def new(self, request: HttpRequest) -> HttpResponse:
        return new_tariff(request)

    def terms(self, request: HttpRequest, key: int) -> HttpResponse:
        return edit_terms(request, self.viewed(request, key))

    def sheet(self, request: HttpRequest, key: int) -> HttpResponse:
        return rate_sheet(request, self.viewed(request, key))

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """People add a tariff with its terms. The bare form stays for scripts, and for a pop-up from another form."""
        if request.method == "GET" and IS_POPUP_VAR not in request.GET:
            return new_tariff(request)
        return super().add_view(request, *args, **kwargs)
