from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.urls import reverse
from django.utils import timezone

from audits.evidence import operations
from audits.evidence.models import Evidence
from audits.evidence.queries import subject_of
from common.admin import PageAdmin, ReasonForm, actor_of, form_page, page, posted, require
from common.files.downloads import send
from common.links import url_of
from common.refusals import Refusal


class AttachForm(forms.Form):
    file = forms.FileField(help_text=f"Up to {operations.LARGEST_MB} MB. It cannot be removed for some months.")
    description = forms.CharField(max_length=300, required=False)


class NoteForm(forms.Form):
    text = forms.CharField(label="Note", max_length=5000, widget=forms.Textarea({"rows": 5}))


def _back(evidence: Evidence) -> str:
    subject = subject_of(evidence.subject_ref)
    return url_of(subject) if subject else reverse("admin:evidence_evidence_changelist")


@admin.register(Evidence)
class EvidenceAdmin(PageAdmin):
    list_display = ["name", "description", "added_at", "added_by", "keep_through", "removed_at"]
    list_select_related = ["added_by"]
    search_fields = ["name", "description", "sha256"]
    ordering = ["-id"]

    def routes(self) -> dict[str, Any]:
        return {"attach/": self.attach, "note/": self.note} | {
            f"<int:key>/{view.__name__}/": view for view in (self.download, self.remove)
        }

    def show(self, request: HttpRequest, record: Evidence) -> HttpResponse:
        """Files are shown with their subject. This page serves one whose filing has been deleted."""
        if subject := subject_of(record.subject_ref):
            return HttpResponseRedirect(url_of(subject))
        return page(request, "evidence/orphan.html", str(record), files=[record], removable=[record])

    def _subject(self, request: HttpRequest) -> Any:
        require(request, "evidence.add_evidence")
        if (subject := subject_of(request.GET.get("to", ""))) is None:
            raise Http404
        require(request, f"{subject._meta.app_label}.view_{subject._meta.model_name}")
        return subject

    def attach(self, request: HttpRequest) -> HttpResponse:
        subject = self._subject(request)

        def perform(data: dict[str, Any]) -> str:
            operations.attach(subject, today=subject.company.local_date(), actor=actor_of(request), **data)
            return url_of(subject)

        form = AttachForm(**posted(request))
        return form_page(request, "Attach a file", form, perform, submit="Attach", intro=str(subject))

    def note(self, request: HttpRequest) -> HttpResponse:
        subject = self._subject(request)

        def perform(data: dict[str, Any]) -> str:
            operations.add_note(subject, data["text"], actor_of(request))
            return url_of(subject)

        return form_page(request, "Add a note", NoteForm(**posted(request)), perform, submit="Add", intro=str(subject))

    def download(self, request: HttpRequest, key: int) -> HttpResponseBase:
        evidence = self.viewed(request, key, "evidence.download_evidence")
        try:
            return send(request, evidence.name, operations.open_checked(evidence), f"Evidence {evidence.pk}")
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return HttpResponseRedirect(_back(evidence))

    def remove(self, request: HttpRequest, key: int) -> HttpResponse:
        evidence = self.viewed(request, key, "evidence.delete_evidence")
        subject = subject_of(evidence.subject_ref)
        today = subject.company.local_date() if subject else timezone.localdate()

        def perform(data: dict[str, Any]) -> str:
            operations.remove(evidence, today=today, actor=actor_of(request), **data)
            return _back(evidence)

        intro = "The file is erased. Its name, its checksum and your reason are kept."
        form = ReasonForm(**posted(request))
        return form_page(request, f"Remove {evidence}", form, perform, submit="Remove", intro=intro)
