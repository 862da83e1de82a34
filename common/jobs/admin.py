from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from common.admin import PageAdmin, form_page, page, posted
from common.jobs import operations
from common.jobs.models import Job
from common.jobs.queries import outages
from common.jobs.registry import kinds
from common.links import figure


def _may_handle(request: HttpRequest, job: Job) -> bool:
    return request.user.has_perm(kinds()[job.kind].permission)


@admin.register(Job)
class JobAdmin(PageAdmin):
    list_display = ["title", "state", "progress", "attempts", "actor", "created_at"]
    list_select_related = ["actor"]
    list_filter = ["state", "kind"]
    search_fields = ["title"]

    @admin.display
    def progress(self, job: Job) -> str:
        return figure(f"{job.percent}%")

    def routes(self) -> dict[str, Any]:
        return {f"<int:key>/{view.__name__}/": view for view in (self.retry, self.cancel, self.dismiss)}

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        for outage in outages(timezone.now()) if self.has_view_permission(request) else ():
            messages.warning(request, outage)
        return super().changelist_view(request, extra_context)

    def show(self, request: HttpRequest, job: Job) -> HttpResponse:
        children = list(job.children.order_by("pk"))
        active = any(each.active for each in (job, *children))
        context = {
            "job": job,
            "children": children,
            "active": active,
            "outages": outages(timezone.now()) if active else [],
            "may_handle": _may_handle(request, job),
        }
        return page(request, "jobs/job.html", job.title, **context)

    def _handled(self, request: HttpRequest, key: int) -> Job:
        job = self.viewed(request, key)
        if not _may_handle(request, job):
            raise PermissionDenied
        return job

    def _confirm(self, request: HttpRequest, key: int, verb: str, operation: Callable[[Job], None]) -> HttpResponse:
        job = self._handled(request, key)

        def perform(data: dict[str, Any]) -> str:
            operation(job)
            return job.get_absolute_url()

        return form_page(request, f"{verb}: {job}", forms.Form(**posted(request)), perform, submit=f"{verb} the job")

    def retry(self, request: HttpRequest, key: int) -> HttpResponse:
        return self._confirm(request, key, "Retry", operations.retry)

    def cancel(self, request: HttpRequest, key: int) -> HttpResponse:
        return self._confirm(request, key, "Cancel", operations.cancel)

    def dismiss(self, request: HttpRequest, key: int) -> HttpResponse:
        return self._confirm(request, key, "Dismiss", operations.dismiss)
