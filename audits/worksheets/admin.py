from collections.abc import Callable
from typing import Any, NamedTuple

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse

from audits.evidence.operations import attach_once
from audits.evidence.queries import subject_of
from audits.matters.models import Matter
from audits.worksheets import forms, operations, wording
from audits.worksheets.models import Worksheet
from audits.worksheets.outcome import MOST_OF_OURS_LISTED
from audits.worksheets.queries import kinds_for, permissions_for
from common.admin import PageAdmin, actor_of, form_page, page, posted, require
from common.jobs.models import Job
from common.links import url_of
from common.models import Actor

Kind = Worksheet.Kind


def _match(matter: Matter, *, file: Any, sample: Any, actor: Actor, **fields: Any) -> Worksheet:
    today = matter.company.local_date()
    sample = sample or attach_once(matter, file, today=today, actor=actor, description="Call sample")
    return operations.queue_sample(matter, sample=sample, actor=actor, **fields)


class _Making(NamedTuple):
    form: type[forms.SheetForm]
    operation: Callable[..., Worksheet]
    intro: str


_MAKING: dict[str, _Making] = {
    Kind.SUBSCRIPTIONS: _Making(
        forms.SubscriptionsForm,
        operations.from_subscriptions,
        "Enter the counts as on FCC Form 477. The factor is the VoIP subscriptions' share of the two together.",
    ),
    Kind.STUDY: _Making(forms.StudyForm, operations.from_study, "Enter the study's totals."),
    Kind.SAMPLE: _Making(
        forms.SampleForm,
        _match,
        "The sample is matched against our stored calls. For a PVU, it needs a column that marks the IP calls.",
    ),
    Kind.OWN_CALLS: _Making(
        forms.CallsForm,
        operations.from_own_calls,
        "The factor is the share of our minutes with this customer that our own CDRs mark as IP.",
    ),
}


@admin.register(Worksheet)
class WorksheetAdmin(PageAdmin):
    list_display = ["__str__", "factor", "start", "through", "made_at"]
    list_filter = ["kind", "factor"]

    def routes(self) -> dict[str, Any]:
        return {"make/<slug:kind>/": self.make}

    def make(self, request: HttpRequest, kind: str) -> HttpResponse:
        require(request, "worksheets.view_worksheet", "evidence.add_evidence")
        matter = subject_of(request.GET.get("to", ""))
        if not isinstance(matter, Matter) or kind not in kinds_for(matter):
            raise Http404
        if not any(map(request.user.has_perm, permissions_for(matter))):
            raise PermissionDenied
        making = _MAKING[kind]

        def perform(data: dict[str, Any]) -> str:
            sheet = making.operation(matter, actor=actor_of(request), **data)
            return Job(pk=sheet.job_key).get_absolute_url() if sheet.job_key else url_of(sheet)

        form, title = making.form(matter, **posted(request)), f"Worksheet: {Kind(kind).label}"
        return form_page(request, title, form, perform, submit="Work it out", intro=f"{matter}. {making.intro}")

    def show(self, request: HttpRequest, sheet: Worksheet) -> HttpResponse:
        matter, outcome = subject_of(sheet.subject_ref), sheet.outcome
        context: dict[str, Any] = {
            "sheet": sheet,
            "matter": matter,
            "matter_url": url_of(matter),
            "result": wording.result_sentence(sheet),
            "arithmetic": wording.arithmetic(sheet),
            "job": None if sheet.worked_at else Job.objects.filter(pk=sheet.job_key or 0).first(),
        }
        if outcome:
            context |= {
                "method": wording.method_sentence(sheet),
                "others": wording.other_figures(outcome),
                "matching": wording.matching_rows(outcome),
                "most_listed": MOST_OF_OURS_LISTED,
                "clock": wording.clock_sentence(sheet, outcome),
            }
        return page(request, "worksheets/worksheet.html", str(sheet), opts=self.opts, original=sheet, **context)
