"""Metrics for Prometheus. Each is read from the database, so every web server gives the same figures."""

from collections.abc import Iterator
from datetime import datetime

from django.db import Error
from django.db.models import Count, Max, Sum
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from backoffice.api import scopes
from backoffice.api.operations import token_of
from backoffice.health import soundness
from common.jobs.models import Job
from common.jobs.queries import free_bytes, queue_age
from common.version import VERSION
from rating.bills.models import Held, Invoice
from rating.usage.models import UsageFile

PERMISSION = "jobs.view_job"


def _gauge(name: str, text: str, label: str, values: dict[str, float]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"meetpoint_{name}", text, labels=[label])
    for labelled, value in values.items():
        family.add_metric([labelled], value)
    return family


def _counts(model: type[Job | Invoice], field: str, values: list[str]) -> dict[str, float]:
    """Zeros too, so that a series does not vanish."""
    return dict.fromkeys(values, 0.0) | dict(model._default_manager.values_list(field).annotate(Count("pk")).order_by())


class _Readings(Collector):
    def __init__(self, now: datetime) -> None:
        self.now = now

    def collect(self) -> Iterator[GaugeMetricFamily]:
        done = Job.objects.filter(state=Job.State.DONE).values_list("kind").annotate(Max("finished_at")).order_by()
        last_done = {kind: at.timestamp() for kind, at in done if at}
        held_millis = Held.objects.aggregate(millis=Sum("millis", default=0))["millis"]
        last_file = UsageFile.objects.aggregate(at=Max("imported_at"))["at"]
        yield _gauge("info", "The version that is running.", "version", {VERSION: 1})
        yield _gauge("healthy", "1 if this part of /health is well.", "part", {**soundness(self.now)})
        yield _gauge("jobs", "Jobs in each state.", "state", _counts(Job, "state", Job.State.values))
        yield _gauge("job_last_success_timestamp_seconds", "When a job of this kind last succeeded.", "kind", last_done)
        yield _gauge("disk_free_bytes", "Free space for the home folder and stored files.", "folder", {**free_bytes()})
        yield _gauge(
            "invoices", "Drafts and issued invoices.", "status", _counts(Invoice, "status", Invoice.Status.values)
        )
        yield GaugeMetricFamily(
            "meetpoint_queue_age_seconds", "The longest wait of a queued job.", queue_age(self.now).total_seconds()
        )
        yield GaugeMetricFamily("meetpoint_held_usage_seconds", "Usage that cannot be billed yet.", held_millis / 1000)
        yield GaugeMetricFamily(
            "meetpoint_call_file_last_import_timestamp_seconds",
            "When a call file was last imported, or 0.",
            last_file.timestamp() if last_file else 0,
        )


def _text(text: str, status: int) -> HttpResponse:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return HttpResponse(f"{text}\n", "text/plain; charset=utf-8", status, headers=headers)


@require_safe
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    try:
        if scheme.lower() != "bearer" or not (token := token_of(secret, timezone.localdate())):
            return _text("Send an API token, as Authorization: Bearer TOKEN.", 401)
        if not (scopes.allows(token.scopes, "GET", "/metrics") and token.user.has_perm(PERMISSION)):
            return _text(f"This token is limited to other things, or its user lacks the permission {PERMISSION}.", 403)
        return HttpResponse(generate_latest(_Readings(timezone.now())), CONTENT_TYPE_PLAIN_0_0_4)
    except Error:
        return _text("The database cannot be reached.", 503)
