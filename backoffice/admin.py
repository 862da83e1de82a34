"""Pages that use every layer."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from backoffice.pages import customer, tariff
from common.admin import RecordAdmin
from common.links import link
from factors.carriers.models import Customer
from factors.tariffs.models import Tariff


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
        return super().get_queryset(request).prefetch_related("acnas__codes")

    @admin.display(description="ACNAs")
    def acna_codes(self, record: Customer) -> str:
        return ", ".join(acna.code for acna in record.acnas.all())

    @admin.display(description="CICs and OCNs")
    def carrier_codes(self, record: Customer) -> str:
        return ", ".join(str(code) for acna in record.acnas.all() for code in acna.codes.all())


@admin.register(Tariff)
class TariffAdmin(OverviewAdmin):
    list_display = ["linked_name", "code", "effective"]
    search_fields = ["code", "name"]
    draw = staticmethod(tariff.overview)
