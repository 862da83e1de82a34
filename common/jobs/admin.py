from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path

from common.admin import ReadOnlyAdmin, form_page, page, posted
from common.files.downloads import send
from common.jobs import operations
from common.jobs.models import Job
from common.jobs.registry import kinds
from common.links import figure


def _may_handle(request: HttpRequest, job: Job) -> bool:
    return job.actor_id == request.user.pk or request.user.has_perm(kinds()[job.kind].permission)


@admin.register(Job)
class JobAdmin(ReadOnlyAdmin):
    list_display = ["title", "state", "progress", "attempts", "actor", "created_at"]
    list_select_related = ["actor"]
    list_filter = ["state", "kind"]
    search_fields = ["title"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Job]:
        return super().get_queryset(request).defer("file")

    @admin.display
    def progress(self, job: Job) -> str:
        return figure(f"{job.percent}%")

    def get_urls(self) -> list[URLPattern]:
        views = {"retry": self.retry, "cancel": self.cancel, "file": self.file}
        own = [path(f"<int:key>/{n}/", self.admin_site.admin_view(v), name=f"jobs_job_{n}") for n, v in views.items()]
        return [*own, *super().get_urls()]

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        job = self.viewed(request, object_id)
        children = list(job.children.defer("file").order_by("pk"))
        active = any(each.active for each in (job, *children))
        context = {"job": job, "children": children, "active": active, "may_handle": _may_handle(request, job)}
        return page(request, "jobs/job.html", job.title, **context)

    def _handled(self, request: HttpRequest, key: int) -> Job:
        job = get_object_or_404(Job, pk=key)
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

    def file(self, request: HttpRequest, key: int) -> Any:
        job = get_object_or_404(Job, pk=self._handled(request, key).pk, file__isnull=False)
        return send(request, job.file_name, bytes(job.file or b""), job.title)
