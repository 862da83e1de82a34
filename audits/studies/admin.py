from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path

from audits.studies import what_if
from audits.studies.forms import BillForm, WhatIfForm
from audits.studies.models import WhatIf
from common.admin import ReadOnlyAdmin, page, require
from common.links import add_url
from common.vocabulary import label
from factors.carriers.models import Account
from rating.bills.run.planning import Planner


def what_if_page(request: HttpRequest) -> HttpResponse:
    require(request, "studies.view_whatif", "bills.view_invoiceline")
    form = BillForm(request.GET or None, label_suffix="")
    context: dict[str, Any] = {}
    if form.is_valid():
        period, planner = form.cleaned_data["period"], Planner(form.cleaned_data["account"].company)
        account = planner.account(form.cleaned_data["account"].pk)
        form = choice = WhatIfForm(request.GET, planner.rulebook.inputs(account, period).rates)
        if choice.is_valid():
            data, spans, rates = choice.cleaned_data, [], []
            if data["percent"] is not None:
                spans.append(what_if.supposed(account, data["factor"], data["percent"], data["direction"]))
            if data["element"]:
                rates.append(what_if.repriced(choice.rates[data["element"]], data["rate"]))
            comparison = what_if.compare(planner, account, period, spans, rates)
            rows = [(label(jurisdiction), label(element), sums) for jurisdiction, element, sums in comparison.rows]
            context = {"account": account, "period": period, "comparison": comparison, "rows": rows}
    return page(request, "studies/what_if.html", "What if", form=form, **context)


def ask_for_data(request: HttpRequest) -> HttpResponse:
    """From a study's row, which knows its account by BAN, to the request's form with the finding filled in."""
    require(request, "piu.add_datarequest")
    account = get_object_or_404(Account, ban=request.GET.get("ban", "").replace("\0", ""))
    finding = {name: request.GET.get(name, "") for name in ("direction", "study_percent", "basis")}
    parties = {"company": account.company_id, "acna": account.acna_id}
    return HttpResponseRedirect(add_url("piu_datarequest", cause="study", **parties, **finding))


@admin.register(WhatIf)
class WhatIfAdmin(ReadOnlyAdmin):
    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        return [
            path("", guarded(what_if_page), name="studies_whatif_changelist"),
            path("request/", guarded(ask_for_data), name="studies_request"),
        ]
