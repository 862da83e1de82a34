from typing import Any, Literal

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from django.utils import timezone
from ninja import Field, Query, Router, Schema, Status
from ninja.errors import HttpError
from ninja.pagination import paginate

from backoffice.api.jobs import STARTED
from backoffice.api.repeats import IdempotencyKey, start_once
from backoffice.api.shared import Pages, Text, caller
from common.jobs.models import Job
from common.refusals import Refusal
from common.reports import jobs
from common.reports.downloads import download
from common.reports.registry import Report, report_named, reports
from common.reports.writers import Kind, Sheet, written

router = Router(tags=["Reports"])


class ColumnOut(Schema):
    name: str
    kind: Kind


class FilterOut(Schema):
    name: str
    required: bool
    hint: str


class ReportOut(Schema):
    name: str
    title: str
    description: str
    long: bool = Field(description="It must be started as a job.")
    columns: list[ColumnOut]
    filters: list[FilterOut]


class RowsOut(Pages.Output):
    items: list[dict[str, str | int | bool | None]]


class View(Pages.Input):
    format: Literal["json", "csv", "xlsx"] = Field("json", description="A file has every row, and is not paged.")


def _report(request: HttpRequest, name: str) -> Report:
    try:
        report = report_named(name)
    except Refusal as refusal:
        raise HttpError(404, str(refusal)) from None
    caller(request, report.permission)
    return report


def _answer(request: HttpRequest, sheet: Sheet, view: View) -> Any:
    if view.format != "json":
        return download(request, [sheet], sheet.title, view.format)
    page = Pages().paginate_queryset(list(sheet.rows), view, request)
    rows = (zip(sheet.columns, row, strict=True) for row in page["items"])
    return page | {"items": [{column.name: _json(value, column.kind) for column, value in row} for row in rows]}


def _json(value: Any, kind: Kind) -> Any:
    is_native = value is None or isinstance(value, bool) or isinstance(value, int) and kind is Kind.INTEGER
    return value if is_native else written(value, kind)


@router.get("/reports", response=list[ReportOut])
@paginate(Pages)
def list_reports(request: HttpRequest) -> list[Report]:
    """Those that the token's user may read."""
    return [report for report in reports().values() if caller(request).has_perm(report.permission)]


def _documented_filters() -> list[dict[str, Any]]:
    filters = {option.name: option for report in reports().values() for option in report.filters}
    return [
        {"in": "query", "name": name, "description": option.hint, "schema": {"type": "string"}}
        for name, option in filters.items()
    ]


@router.get("/reports/{slug:name}", response=RowsOut, openapi_extra={"parameters": _documented_filters()})
def read_report(request: HttpRequest, name: str, view: Query[View]) -> Any:
    report = _report(request, name)
    if report.long:
        raise Refusal(f"The {report.name} report is a long one. POST its filters to {request.path}/runs.")
    given = {key: text for key, text in request.GET.dict().items() if key not in View.model_fields}
    return _answer(request, report.sheet(given, timezone.localdate()), view)


class FiltersIn(Schema):
    filters: dict[str, Text] = Field(examples=[{"period": "2026-06"}])


@router.post("/reports/{slug:name}/runs", response=STARTED)
def start_report(request: HttpRequest, name: str, body: FiltersIn, idempotency_key: IdempotencyKey = "") -> Status[Job]:
    """Works a report out as a job. When that is done, read `/jobs/{key}/rows`."""
    report, user = _report(request, name), caller(request)
    return start_once(
        user,
        idempotency_key,
        ("report", report.name, sorted(body.filters.items())),
        lambda key: jobs.start_report(report, body.filters, user, timezone.localdate(), key),
    )


@router.get("/jobs/{int:key}/rows", response=RowsOut)
def read_report_run(request: HttpRequest, key: int, view: Query[View]) -> Any:
    job = get_object_or_404(Job, pk=key, kind=jobs.KIND)
    _report(request, job.arguments["name"])
    if sheet := jobs.finished_sheet(job):
        return _answer(request, sheet, view)
    if job.state == Job.State.DONE:
        raise HttpError(410, "These rows are no longer kept. Run the report again.")
    raise HttpError(409, f"This report's job is {job.state}. {job.error}".strip())
