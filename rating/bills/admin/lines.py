from tempfile import TemporaryFile
from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect

from common.admin import PageAdmin, RecordAdmin, page
from common.files.downloads import send
from common.links import figure, url_of
from common.money import dollars, price
from common.vocabulary import Jurisdiction
from common.wording import element_title
from rating.bills.documents.explain import calls_behind, explain, write_calls
from rating.bills.documents.tables import describe
from rating.bills.documents.why import reasons, working_rows
from rating.bills.models import Invoice, InvoiceLine, Waiver
from rating.rates.element_lists import element_column


@admin.register(InvoiceLine)
class InvoiceLineAdmin(PageAdmin):
    list_display = [
        element_column,
        "invoice",
        "end_office",
        "jurisdiction",
        "direction",
        "number",
        "unit_price",
        "money",
    ]
    list_select_related = ["invoice"]
    search_fields = ["=invoice__number"]
    ordering = ["-id"]
    show_full_result_count = False

    def get_queryset(self, request: HttpRequest) -> QuerySet[InvoiceLine]:
        return super().get_queryset(request).defer("invoice__warnings")

    @admin.display(description="Quantity")
    def number(self, line: InvoiceLine) -> str:
        return figure(f"{line.quantity:,.4f}")

    @admin.display(description="Rate")
    def unit_price(self, line: InvoiceLine) -> str:
        return figure(price(line.rate))

    @admin.display(description="Amount")
    def money(self, line: InvoiceLine) -> str:
        return figure(dollars(line.amount))

    def routes(self) -> dict[str, Any]:
        return {"<int:key>/calls/": self.calls}

    def show(self, request: HttpRequest, record: InvoiceLine) -> HttpResponse:
        words = (
            element_title(record.jurisdiction, record.element),
            describe(record),
            record.end_office,
        )
        why, company = next(explain([record])), record.invoice.company.on(record.period)
        federal = company.federal_tariff_id if record.jurisdiction == Jurisdiction.INTERSTATE else None
        return page(
            request,
            "bills/why.html",
            "Why this charge?",
            line=record,
            summary=", ".join(word for word in words if word),
            why=why,
            rows=working_rows(why),
            reasons=reasons(why),
            tariff=federal or company.tariff_id,
            reversed_on=record.reversals.filter(invoice__status=Invoice.Status.ISSUED).first(),
        )

    def calls(self, request: HttpRequest, key: int) -> HttpResponseBase:
        line = self.viewed(request, key, "usage.download_calls")
        calls, billed = calls_behind([line])
        if calls is None:
            messages.error(request, "No calls are behind this line.")
            return HttpResponseRedirect(url_of(line))
        out = TemporaryFile()  # noqa: SIM115  The response closes it.
        found = write_calls(calls, out)
        out.seek(0)
        name = f"{line.invoice}-line-{line.pk}-calls" + ("" if found == billed else f"-{found}-of-{billed}")
        return send(request, f"{name}.csv", out, f"The calls behind a line of invoice {line.invoice}")


@admin.register(Waiver)
class WaiverAdmin(RecordAdmin):
    """Made from a draft. One that no bill has used can be deleted."""

    list_display = ["account", "period", "amount", "reason"]
    list_select_related = ["account"]
    search_fields = ["account__ban", "reason"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
