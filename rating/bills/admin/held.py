from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.paginator import Paginator
from django.db.models import Sum
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse

from common.admin import PageAdmin, PeriodFilter, ReasonForm, actor_of, form_page, page, posted, require
from common.jobs.operations import enqueue
from rating.bills.admin.fixes import with_fixes
from rating.bills.models import Held
from rating.bills.operations import write_off_held
from rating.bills.queries import rough_value


@admin.register(Held)
class HeldAdmin(PageAdmin):
    # The export's columns. The page is our own.
    list_display = ["period", "company", "account", "reason", "detail", "item", "records", "minutes"]
    list_select_related = ["company", "account"]
    list_filter = [PeriodFilter, "reason", "company"]
    search_fields = ["detail", "account__ban"]

    def routes(self) -> dict[str, Any]:
        return {"check/": self.recheck, "<int:key>/write-off/": self.write_off}

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        require(request, "bills.view_held")
        try:
            rows = self.get_changelist_instance(request).queryset
        except admin.options.IncorrectLookupParameters:
            return HttpResponseRedirect(request.path)
        shown = Paginator(rows, self.list_per_page).get_page(request.GET.get("p"))
        listed = with_fixes(shown, request.user.has_perm, reverse("admin:bills_held_recheck"))
        totals = rows.aggregate(records=Sum("records", default=0), millis=Sum("millis", default=0))
        whole = Held(**totals)
        query = request.GET.copy()
        query.pop("p", None)
        context = {
            "rows": listed,
            "shown": shown,
            "whole": whole,
            "value": rough_value(whole.millis),
            "query": query.urlencode(),
        }
        return page(request, "bills/held.html", "Held usage", **context)

    def show(self, request: HttpRequest, record: Held) -> HttpResponse:
        return HttpResponseRedirect(f"{reverse('admin:bills_held_changelist')}?period={record.period:%Y-%m}")

    def recheck(self, request: HttpRequest) -> HttpResponse:
        require(request, "bills.draft_invoice")
        return form_page(
            request,
            "Check for held usage",
            forms.Form(**posted(request)),
            lambda data: enqueue("check_held", {}, actor_of(request)).get_absolute_url(),
            submit="Check now",
            intro="This re-rates the calls under today's tables, and brings the list up to date. No bill changes.",
        )

    def write_off(self, request: HttpRequest, key: int) -> HttpResponse:
        row = self.viewed(request, key, "usage.add_writeoff")

        def perform(data: dict[str, Any]) -> str:
            write_off_held(row, actor_of(request), data["reason"])
            messages.success(request, "The calls were written off.")
            return reverse("admin:bills_held_changelist")

        intro = f"{row} Once written off they are not billed, even if the cause is fixed. Later calls are not covered."
        form = ReasonForm(**posted(request))
        return form_page(request, "Write off held calls", form, perform, submit="Write off", intro=intro)
