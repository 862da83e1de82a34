from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse

from audits.matters.admin import DayForm, MatterAdmin, PartiesForm, ReasonStep, Step, StepForm
from audits.matters.letters import Wording
from audits.matters.operations import void
from audits.matters.queries import queue
from audits.verifications import operations
from audits.verifications.letters import RECORDS, wording_of
from audits.verifications.models import Verification
from audits.verifications.queries import filings_in_question
from audits.worksheets.forms import ENCLOSED, worksheet_field
from audits.worksheets.queries import with_figures
from common.admin import actor_of, date_field, page, require
from common.forms import percent_field
from common.links import link, url_of
from common.money import plain
from common.periods import next_period
from factors.filings.models import Filing

Status = Verification.Status
RECORD, CHANGE = "verifications.record_verification", "verifications.change_verification"


class AskForm(PartiesForm):
    asked_by = forms.ChoiceField(choices=Verification.Party.choices, help_text="The other party's PVU is verified.")
    requested = date_field(happened=True)


class FindingForm(DayForm):
    filing = forms.ModelChoiceField(Filing.objects.none(), label="Filing verified", required=False)
    percent = percent_field(6, label="PVU found", required=False, help_text="Blank to confirm the filed one.")
    finding = forms.CharField(max_length=5000, widget=forms.Textarea({"rows": 5}), help_text="Printed in the letter.")

    def __init__(self, matter: Verification, **kwargs: Any) -> None:
        super().__init__(matter, **kwargs)
        field: Any = self.fields["filing"]
        field.queryset = filings_in_question(matter)
        field.label_from_instance = lambda filing: f"{filing}, received {filing.received}"
        self.initial["filing"] = matter.filing or field.queryset.first()
        sheet = matter.worksheet if matter.found else with_figures(matter).last()
        self.fields["worksheet"] = worksheet_field(matter, initial=sheet, help_text=ENCLOSED)
        self.order_fields(["day", "filing", "worksheet"])
        # A sample that cannot tell its figure from the filed one is no ground for changing it.
        if sheet and not matter.found and not sheet.filed_inside:
            self.initial["percent"] = plain(sheet.proposed or Decimal(0))
        elif matter.percent is not None:
            self.initial["percent"] = plain(matter.percent)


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
            "verifications/apply.html",
            show_effect=True,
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
        yield "New filing", matter.revision and link(url_of(matter.revision), matter.revision)

    def letter_wording(self, matter: Verification) -> Wording:
        return wording_of(matter)

    def records_to_ask(self, matter: Verification) -> str:
        asking = matter.status == Status.ASKED and matter.asked_by == Verification.Party.COMPANY
        return RECORDS if asking else ""
