from collections.abc import Iterable, Sequence
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse

from audits.matters.admin import DayForm, MatterAdmin, PartiesForm, ReasonStep, Step, StepForm
from audits.matters.operations import void
from audits.matters.queries import queue
from audits.verifications import operations
from audits.verifications.models import Verification
from audits.verifications.queries import filings_in_question
from common.admin import actor_of, date_field, page, require
from common.links import link, url_of
from common.money import plain
from common.periods import next_period
from factors.filings.models import Filing
from factors.filings.queries import span_of
from factors.tariffs.queries import cite, terms_on

Status = Verification.Status
RECORD, CHANGE = "verifications.record_verification", "verifications.change_verification"


class AskForm(PartiesForm):
    asked_by = forms.ChoiceField(choices=Verification.Party.choices, help_text="The other party's PVU is verified.")
    requested = date_field(happened=True)


class FindingForm(DayForm):
    filing = forms.ModelChoiceField(Filing.objects.none(), label="Filing verified", required=False)
    percent = forms.DecimalField(
        label="PVU found", min_value=0, max_value=100, required=False, help_text="Blank to confirm the filed one."
    )
    finding = forms.CharField(max_length=5000, widget=forms.Textarea({"rows": 5}), help_text="Printed in the letter.")

    def __init__(self, matter: Verification, **kwargs: Any) -> None:
        super().__init__(matter, **kwargs)
        field: Any = self.fields["filing"]
        field.queryset = filings_in_question(matter)
        field.label_from_instance = lambda filing: f"{filing}, received {filing.received}"
        self.initial["filing"] = matter.filing or field.queryset.first()


class ApplyForm(DayForm):
    effective = date_field(help_text="If that period has been billed, it starts with the first unbilled one.")

    def __init__(self, matter: Verification, **kwargs: Any) -> None:
        super().__init__(matter, **kwargs)
        self.initial["effective"] = next_period(self.initial["day"])


@admin.register(Verification)
class VerificationAdmin(MatterAdmin):
    list_display = ["customer", "company", "asked_by", "requested", "status", "due"]
    list_filter = ["status", "asked_by", "company"]
    opening_form, opening_title = AskForm, "Enter a request to verify a PVU"
    steps = {
        "receive": Step(
            "Records received",
            "evidence.add_evidence",
            lambda v: v.status == Status.ASKED,
            DayForm,
            operations.receive_records,
        ),
        "review": Step(
            "Begin the review", RECORD, lambda v: v.status == Status.RECEIVED, StepForm, operations.begin_review
        ),
        "finding": Step(
            "Record the finding",
            RECORD,
            lambda v: v.status in (Status.REVIEW, Status.FOUND),
            FindingForm,
            operations.record_finding,
            "A different factor changes nothing until an administrator applies it.",
            again=(Status.FOUND, "Revise the finding"),
        ),
        "apply": Step(
            "Apply the finding",
            "filings.add_filing",
            lambda v: v.status == Status.FOUND,
            ApplyForm,
            operations.apply_finding,
            "The factor found is entered as a new filing.",
        ),
        "void": Step("Void", CHANGE, lambda v: v.is_open, ReasonStep, void, "Only for one entered by mistake."),
    }

    def open(self, request: HttpRequest, data: dict[str, Any]) -> Verification:
        return operations.ask(actor=actor_of(request), **data)

    def routes(self) -> dict[str, Any]:
        return {"queue/": self.queue} | super().routes()

    def queue(self, request: HttpRequest) -> HttpResponse:
        require(request, "verifications.view_verification", "piu.view_datarequest", "piu.view_audit")
        rows = [(matter, url_of(matter), matter.due < matter.company.local_date()) for matter in queue()]
        return page(request, "matters/queue.html", "Audit queue", rows=rows)

    def facts(self, matter: Verification) -> Iterable[tuple[str, object]]:
        yield "Factor", "The customer's PVU" if matter.asked_by == Verification.Party.COMPANY else "The company's PVU"
        yield "Requested", matter.requested
        yield "Records received", matter.records_received
        yield "Filing verified", matter.filing and link(url_of(matter.filing), matter.filing)
        yield "PVU found", None if matter.percent is None else f"{plain(matter.percent)}%, on {matter.found}"
        yield "Finding", matter.finding
        yield "New filing", matter.revision and link(url_of(matter.revision), matter.revision)

    def wording(self, matter: Verification) -> tuple[str, Sequence[str]]:
        tariff, day = matter.company.tariff, matter.requested
        terms, source = terms_on(tariff, day), cite(tariff, "verifications_per_year", day)
        if matter.asked_by == Verification.Party.COMPANY:
            request = f"On {day} we asked to verify your VoIP factor, {terms.customer_pvu_name} ({source})."
            records = f"Please send the records and other information used to work it out by {matter.due}."
        else:
            request = f"On {day} you asked to verify our VoIP factor, {terms.company_pvu_name} ({source})."
            records = f"We will send the records and other information used to work it out by {matter.due}."
        if matter.status == Status.ASKED:
            return "Request to verify a PVU", [request, records]
        if matter.status == Status.CONFIRMED:
            return "Result of a PVU verification", [request, "The factor is confirmed.", matter.finding]
        if revision := matter.revision:
            result = f"The factor is revised to {plain(revision.percent)}%, from {span_of(revision).start}."
            return "Result of a PVU verification", [request, result, matter.finding]
        state = f"The records were handed over on {matter.records_received}, and the review is under way."
        return "PVU verification", [request, state if matter.is_open else "The request is void."]
