from pathlib import PurePath
from tempfile import TemporaryFile
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.urls import reverse

from common.admin import PageAdmin, PeriodFilter, ReasonForm, actor_of, form_page, page, posted, require
from common.files.downloads import send
from common.links import figure, url_of
from common.refusals import Refusal
from rating.usage import inbox, quality, queries, totals, uploads
from rating.usage.models import UsageFile, WriteOff


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = FilesInput

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        return [super(FilesField, self).clean(file) for file in data or [None]]


class UploadForm(forms.Form):
    calls = FilesField(
        label="Call files", help_text="CDRs as text, AMA, XML, gzip, zip or XLSX. A call that came before counts once."
    )

    class Media:
        js = ["usage/upload.js"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        names = [(name, name) for name in queries.layout_names()]
        self.fields["layout"] = forms.ChoiceField(choices=[("", "Recognise from the content"), *names], required=False)


class StateFilter(admin.SimpleListFilter):
    title = parameter_name = "state"
    _STATES: dict[str, tuple[str, dict[str, Any]]] = {
        "live": ("In use", {"withdrawn_at": None}),
        "rejected": ("With rejected rows", {"withdrawn_at": None, "rejected__gt": 0}),
        "withdrawn": ("Withdrawn", {"withdrawn_at__isnull": False}),
    }

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(state, label) for state, (label, _) in self._STATES.items()]

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        return queryset.filter(**self._STATES.get(self.value() or "", ("", {}))[1])


class CallPeriodFilter(admin.SimpleListFilter):
    title = parameter_name = "period"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(f"{period:%Y-%m}",) * 2 for period in queries.periods_with_calls()]

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        chosen = [period for period in queries.periods_with_calls() if f"{period:%Y-%m}" == self.value()]
        return queryset.filter(tallies__period__in=chosen) if self.value() else queryset


def _count(name: str) -> Any:
    return admin.display(description=name, ordering=name)(lambda file: figure(f"{getattr(file, name):,}"))


@admin.register(UsageFile)
class UsageFileAdmin(PageAdmin):
    list_display = ["name", "layout", "imported_at", *map(_count, UsageFile.COUNTS), "withdrawn_at"]
    list_filter = [StateFilter, CallPeriodFilter, "layout"]
    search_fields = ["name"]

    def routes(self) -> dict[str, Any]:
        return {
            "<int:key>/rejected/": self.rejected_rows,
            "<int:key>/withdraw/": self.withdraw,
            "<int:key>/write-off/<int:line>/": self.write_off_call,
        }

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        for text in inbox.stray_folders() if self.has_view_permission(request) else ():
            messages.warning(request, text)
        return super().changelist_view(request, extra_context)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("usage.add_usagefile")

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(request, "usage.add_usagefile")

        def queue(data: dict[str, Any]) -> str:
            jobs = [uploads.queue_import(file, actor_of(request), data["layout"]) for file in data["calls"]]
            return jobs[0].get_absolute_url() if len(jobs) == 1 else reverse("admin:jobs_job_changelist")

        intro = f"Files that a switch leaves in {inbox.folder()} are imported without an upload."
        return form_page(
            request, "Import call files (CDRs)", UploadForm(**posted(request)), queue, submit="Import", intro=intro
        )

    def show(self, request: HttpRequest, record: UsageFile) -> HttpResponse:
        from rating.usage import long_calls

        periods = totals.periods_of(record)
        record.refresh_from_db()
        figures, long = quality.of_files([record])[record.pk], []
        try:
            long = long_calls.longest(record) if figures.long else []
        except Refusal as refusal:
            messages.error(request, str(refusal))
        context = {"file": record, "periods": periods, "figures": figures, "long_calls": long}
        return page(request, "usage/file.html", f"Call file {record.pk}: {record}", **context)

    def write_off_call(self, request: HttpRequest, key: int, line: int) -> HttpResponse:
        from rating.usage.operations import write_off_call

        file = self.viewed(request, key, "usage.add_writeoff")

        def perform(data: dict[str, Any]) -> str:
            write_off_call(file, line, actor_of(request), data["reason"])
            return url_of(file)

        title = f"Write off the call at {file.placed_by} {line} of {file}"
        intro = "This call alone is not billed. If it has been, the next bill credits it. A write-off can be undone."
        form = ReasonForm(**posted(request))
        return form_page(request, title, form, perform, submit="Write off", intro=intro, show_effect=True)

    def rejected_rows(self, request: HttpRequest, key: int) -> HttpResponseBase:
        from rating.usage.exports import rejected_csv

        file = self.viewed(request, key, "usage.download_calls")
        out = TemporaryFile()  # noqa: SIM115  The response closes it.
        try:
            out.writelines(text.encode() for text in rejected_csv(file))
        except Refusal as refusal:
            out.close()
            messages.error(request, str(refusal))
            return HttpResponseRedirect(url_of(file))
        out.seek(0)
        return send(request, f"{PurePath(file.name).stem}-rejected.csv", out, f"The rejected rows of {file}")

    def withdraw(self, request: HttpRequest, key: int) -> HttpResponse:
        from rating.usage.operations import withdraw_file

        file = self.viewed(request, key, "usage.withdraw_usagefile")

        def perform(data: dict[str, Any]) -> str:
            withdraw_file(file, actor_of(request), data["reason"])
            return url_of(file)

        intro = (
            f"Its {file.accepted:,} accepted calls are taken out, except those that another file also brought. "
            "Whatever they billed is credited on the next bill. To bring them back, import the file again."
        )
        form = ReasonForm(**posted(request))
        return form_page(request, f"Withdraw {file}", form, perform, submit="Withdraw", intro=intro, show_effect=True)


@admin.register(WriteOff)
class WriteOffAdmin(PageAdmin):
    """Made from the list of held calls, or from a file's long calls."""

    list_display = ["__str__", "company", "reason", "made_by", "made_at", "undone_at"]
    list_select_related = ["company", "made_by"]
    list_filter = [PeriodFilter, "company"]
    search_fields = ["reason"]

    def routes(self) -> dict[str, Any]:
        return {"<int:key>/undo/": self.undo}

    def show(self, request: HttpRequest, record: WriteOff) -> HttpResponse:
        return page(request, "usage/write_off.html", f"Write-off of {record}", made=record)

    def undo(self, request: HttpRequest, key: int) -> HttpResponse:
        from rating.usage.operations import undo_write_off

        made = self.viewed(request, key, "usage.change_writeoff")

        def perform(data: dict[str, Any]) -> str:
            undo_write_off(made, actor_of(request), data["reason"])
            return url_of(made)

        intro = "The calls are held again, or billed by the next run if their cause has been fixed."
        form = ReasonForm(**posted(request))
        return form_page(
            request, f"Undo the write-off of {made}", form, perform, submit="Undo", intro=intro, show_effect=True
        )
