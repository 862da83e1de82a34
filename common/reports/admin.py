import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path
from django.utils import timezone

from common.admin import ReadOnlyAdmin, actor_of, page
from common.jobs.models import Job
from common.periods import add_months, last_day, parse_period
from common.refusals import Refusal
from common.reports import browsing, jobs
from common.reports.downloads import FORMS, download
from common.reports.models import Run
from common.reports.registry import AS_OF, Filter, Report, reports
from common.reports.writers import Sheet

PER_PAGE = 100
# A page reads this many rows past its own for the totals. For more, the user asks.
TOTALLED = 1500


def _permitted(request: HttpRequest) -> list[Report]:
    return sorted((r for r in reports().values() if request.user.has_perm(r.permission)), key=lambda r: r.title)


def _report(request: HttpRequest, name: str) -> Report:
    if name not in reports():
        raise Http404
    if not request.user.has_perm(reports()[name].permission):
        raise PermissionDenied
    return reports()[name]


def _field(option: Filter) -> forms.Field:
    if option.choices:
        choices = [*([] if option.required else [("", "All")]), *option.choices()]
        return forms.ChoiceField(label=option.label, choices=choices, required=False)
    widget = forms.TextInput({"placeholder": option.hint, "size": 12})
    return forms.CharField(label=option.label, widget=widget, required=option.required)


def _form(report: Report, given: dict[str, str]) -> forms.Form:
    form = forms.Form(initial=given, label_suffix="")
    form.fields = {option.name: _field(option) for option in report.filters}
    return form


def _given(request: HttpRequest, report: Report) -> dict[str, str]:
    data = request.POST if request.method == "POST" else request.GET
    needs_period = any(option.name == "period" and option.required for option in report.filters)
    defaults = {"period": f"{add_months(timezone.localdate(), -1):%Y-%m}"} if needs_period else {}
    if AS_OF in report.filters:
        # As for the command, a period stands for its last day.
        with suppress(Refusal):
            defaults["as_of"] = str(last_day(parse_period(data.get("period", ""))))
    return defaults | {option.name: data[option.name] for option in report.filters if data.get(option.name)}


def index_page(request: HttpRequest) -> HttpResponseBase:
    if not (permitted := _permitted(request)):
        raise PermissionDenied
    return page(request, "reports/index.html", "Reports", reports=permitted)


def report_page(request: HttpRequest, name: str) -> HttpResponseBase:
    report = _report(request, name)
    given = _given(request, report)
    try:
        if report.long and request.method == "POST":
            job = jobs.start_report(report, given, actor_of(request), timezone.localdate())
            return redirect("admin:report_run", job.pk)
        if report.long:
            return _page(request, report, given)
        return _rows_page(request, report, given, report.sheet(given, timezone.localdate()))
    except Refusal as refusal:
        return _page(request, report, given, refusal=str(refusal))


def run_page(request: HttpRequest, key: int) -> HttpResponseBase:
    job = get_object_or_404(Job, pk=key, kind=jobs.KIND)
    report, given = _report(request, job.arguments["name"]), job.arguments["given"]
    if sheet := jobs.finished_sheet(job):
        return _rows_page(request, report, given, sheet, job=job)
    return _page(request, report, given, job=job)


def _page(request: HttpRequest, report: Report, given: dict[str, str], **context: Any) -> HttpResponseBase:
    return page(request, "reports/report.html", report.title, report=report, form=_form(report, given), **context)


def _rows_page(
    request: HttpRequest, report: Report, given: dict[str, str], sheet: Sheet, **context: Any
) -> HttpResponseBase:
    order = request.GET.get("o", "")
    sheet = browsing.narrowed(sheet, request.GET.get("q", ""), order)
    if request.GET.get("format") in FORMS:
        return download(request, [sheet], "-".join([report.name, *given.values()]), request.GET["format"])
    number = request.GET.get("p", "")
    most = (int(number) if re.fullmatch("[0-9]{1,6}", number) else 1) * PER_PAGE + (TOTALLED if report.totals else 1)
    read = list(islice(sheet.rows, None if "whole" in request.GET else most + 1))
    whole = "whole" in request.GET or len(read) <= most
    sheet, rows = replace(sheet, rows=read), Paginator(read, PER_PAGE).get_page(number)
    action = report.action if report.action and request.user.has_perm(report.action.permission) else None
    screens = report.screens if report.screens and "all" not in request.GET else [[c.name for c in sheet.columns]]
    tables = [
        browsing.table(sheet, list(rows), names, order, report.totals if whole else (), action) for names in screens
    ]
    return _page(request, report, given, rows=rows, whole=whole, tables=tables, action=action, **context)


@admin.register(Run)
class RunAdmin(ReadOnlyAdmin):
    """Only gives the pages their place in the admin. Each checks the permission of its report."""

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return bool(_permitted(request))

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        return [
            path("", guarded(index_page), name="reports"),
            path("", guarded(index_page), name="reports_run_changelist"),
            path("<int:key>/", guarded(run_page), name="report_run"),
            path("<slug:name>/", guarded(report_page), name="report"),
        ]
