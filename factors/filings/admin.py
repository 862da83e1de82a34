"""A filing's own pages are in `backoffice.filings`, as they show its effect on bills."""

from django.contrib import admin
from django.http import HttpRequest, HttpResponse

from common.admin import PageAdmin, RecordAdmin, page
from common.links import figure
from common.money import plain
from factors.filings.models import ImposedFactor, VoipStatistic


@admin.register(VoipStatistic)
class VoipStatisticAdmin(RecordAdmin):
    list_display = ["state", "effective", "subscriptions", "lines", "default_pvu"]
    list_filter = [("state", admin.AllValuesFieldListFilter)]

    @admin.display(description="VoIP subscriptions", ordering="voip_subscriptions")
    def subscriptions(self, row: VoipStatistic) -> str:
        return figure(f"{row.voip_subscriptions:,}")

    @admin.display(description="Switched lines", ordering="switched_lines")
    def lines(self, row: VoipStatistic) -> str:
        return figure(f"{row.switched_lines:,}")

    @admin.display(description="Default PVU")
    def default_pvu(self, row: VoipStatistic) -> str:
        return figure(f"{row.default_percent}%")


@admin.register(ImposedFactor)
class ImposedFactorAdmin(PageAdmin):
    """An audit, a verification or a data request writes these."""

    list_display = ["acna", "company", "factor", "share", "start", "through", "source"]
    list_select_related = ["acna", "company", "code"]
    list_filter = ["company", "factor", "audited"]
    search_fields = ["acna__code", "acna__customer__name"]

    @admin.display(description="Percent", ordering="percent")
    def share(self, factor: ImposedFactor) -> str:
        return figure(f"{plain(factor.percent)}%")

    def show(self, request: HttpRequest, record: ImposedFactor) -> HttpResponse:
        return page(request, "filings/imposed.html", str(record), factor=record)
