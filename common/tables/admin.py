from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.urls import URLPattern, path, re_path, reverse
from django.utils import timezone

from common.admin import ReadOnlyAdmin, page
from common.effects.confirming import CONFIRMED, hold, previewed
from common.effects.gauge import gauge
from common.effects.models import Preview
from common.refusals import Refusal
from common.reports.downloads import FORMAT, download
from common.tables import exports, limits, uploads
from common.tables.findings import Findings
from common.tables.models import Load
from common.tables.sheets import Source
from common.tables.table import Outcome, Table, tables

MOST_SHOWN = 1000
TITLE = "Load set-up tables"


def _may_load(request: HttpRequest, table: type[Table]) -> bool:
    return request.user.has_perms(table.permissions())


def _may_view(request: HttpRequest, table: type[Table]) -> bool:
    return request.user.has_perm(table.view_permission())


def _visible(request: HttpRequest, name: str = "") -> list[type[Table]]:
    """That table, or all that the user may see."""
    if name and name not in tables():
        raise Http404
    visible = [
        t for t in tables().values() if name in ("", t.name) and (_may_view(request, t) or _may_load(request, t))
    ]
    if not visible:
        raise PermissionDenied
    return visible


def upload_page(request: HttpRequest, name: str = "") -> HttpResponse:
    """For every table at once, or for one, whatever its file is called."""
    visible = _visible(request, name)
    may_load = any(_may_load(request, table) for table in visible)
    context: dict[str, Any] = {
        "tables": [(table.name, table.description, _may_view(request, table)) for table in visible],
        "name": name,
        "guide": exports.guide(visible[0]) if name else None,
        "may_load": may_load,
        "megabytes": limits.FILE_BYTES // limits.MEGABYTE,
        "most_rows": f"{limits.PAGE_ROWS:,}",
    }
    if request.method == "POST":
        if not may_load:
            raise PermissionDenied
        try:
            state = gauge().state()
            findings, pending = uploads.preview(_sources(request), name, request.user, timezone.now())  # type: ignore[arg-type]
            context |= _preview(findings) | {"pending": pending}
            if pending and findings.effect:
                url = reverse("admin:tables_confirm", args=[pending.pk])
                shown = Preview(user=pending.user, title=TITLE, url=url, state=state)
                shown.effect = findings.effect
                context["confirmed"] = (CONFIRMED, hold(shown).pk)
        except Refusal as refusal:
            context["refusal"] = str(refusal)
    return page(request, "tables/load.html", f"The {name} table" if name else "Set-up tables", **context)


def _sources(request: HttpRequest) -> list[Source]:
    files = request.FILES.getlist("files")
    if not files:
        raise Refusal("Choose a file first.")
    if sum(file.size or 0 for file in files) > limits.FILE_BYTES:
        raise Refusal(f"This page takes up to {limits.FILE_BYTES // limits.MEGABYTE} MB at once.")
    return [Source(str(file.name), file.read()) for file in files]


def _preview(findings: Findings) -> dict[str, Any]:
    changed = [
        (table, row, result)
        for table, rows in findings.results.items()
        for row, result in sorted(rows, key=lambda pair: (pair[0].place, pair[0].number))
        if result.outcome is not Outcome.UNCHANGED
    ]
    return {
        "findings": findings,
        "faults": findings.faults[:MOST_SHOWN],
        "counts": [(table, [findings.count(table, outcome) for outcome in Outcome]) for table in findings.results],
        "changed": changed[:MOST_SHOWN],
        "changed_count": len(changed),
    }


def confirm_page(request: HttpRequest, key: int) -> HttpResponse:
    if not any(_may_load(request, table) for table in tables().values()):
        raise PermissionDenied
    name = Load.objects.filter(pk=key).values_list("table", flat=True).first()
    reason = request.POST.get("reason", "").replace("\0", "").strip()[:300]
    back = HttpResponseRedirect(reverse("admin:table_upload", args=[name]) if name else reverse("admin:tables"))

    def load() -> HttpResponse:
        findings = uploads.confirm(key, request.user, reason)  # type: ignore[arg-type]
        messages.success(request, f"Loaded {'; '.join(findings.summary())}.")
        return back

    try:
        return previewed(request, load, TITLE, ignoring=["reason"]) if request.method == "POST" else back
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return back


def template_file(request: HttpRequest, form: str, name: str = "") -> HttpResponseBase:
    return download(request, [exports.template(table) for table in _visible(request, name)], name or "tables", form)


def export_file(request: HttpRequest, form: str, name: str = "") -> HttpResponseBase:
    viewable = [table for table in _visible(request, name) if _may_view(request, table)]
    if not viewable:
        raise PermissionDenied
    return download(request, [exports.export(table) for table in viewable], name or "tables", form)


@admin.register(Load)
class LoadAdmin(ReadOnlyAdmin):
    """Only gives the pages their place in the admin. Each checks the permissions of its tables."""

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return any(_may_view(request, table) for table in tables().values())

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        return [
            path("", guarded(upload_page), name="tables"),
            path("", guarded(upload_page), name="tables_load_changelist"),
            path("confirm/<int:key>/", guarded(confirm_page), name="tables_confirm"),
            path("template.xlsx", guarded(template_file), {"form": "xlsx"}, name="tables_template"),
            path("export.xlsx", guarded(export_file), {"form": "xlsx"}, name="tables_export"),
            path("<slug:name>/", guarded(upload_page), name="table_upload"),
            re_path(rf"^(?P<name>\w+)/template\.{FORMAT}$", guarded(template_file), name="table_template"),
            re_path(rf"^(?P<name>\w+)/export\.{FORMAT}$", guarded(export_file), name="table_export"),
        ]
