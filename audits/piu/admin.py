from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from audits.matters.admin import DayForm, MatterAdmin, ReasonStep, Step
from audits.matters.letters import Wording
from audits.matters.operations import void
from audits.piu import forms, letters, operations, requests
from audits.piu.models import Audit, DataRequest
from common.admin import actor_of
from common.links import figure

_BY_MISTAKE = "Only for one entered by mistake."


@admin.register(DataRequest)
class DataRequestAdmin(MatterAdmin):
    list_display = ["customer", "company", "cause", "requested", "status", "due"]
    list_filter = ["status", "cause", "company"]
    opening_form, opening_title = forms.RequestForm, "Ask for the data behind a PIU"
    steps = {
        "answer": Step(
            "Data received",
            "evidence.add_evidence",
            lambda r: r.status == DataRequest.Status.ASKED,
            DayForm,
            requests.receive_answer,
        ),
        "close": Step(
            "Record the finding and close",
            "piu.record_datarequest",
            lambda r: r.is_open,
            forms.CloseForm,
            requests.close_request,
            "The PIU stands. To change it the customer files anew, or is audited.",
        ),
        "impose": Step(
            "Impose the study's PIU",
            "piu.change_datarequest",
            lambda r: requests.may_impose(r, r.company.local_date()),
            forms.ImposeForm,
            requests.impose,
            "The customer did not answer in time.",
            again=(DataRequest.Status.IMPOSED, "Change the imposed dates"),
            show_effect=True,
        ),
        "void": Step("Void", "piu.change_datarequest", lambda r: r.is_open, ReasonStep, void, _BY_MISTAKE),
    }

    def open(self, request: HttpRequest, data: dict[str, Any]) -> DataRequest:
        return requests.open_request(actor=actor_of(request), **data)

    def facts(self, matter: DataRequest) -> Iterable[tuple[str, object]]:
        yield "Asked because of", matter.get_cause_display()
        yield "Direction", matter.get_direction_display()
        yield "The study's PIU", None if matter.study_percent is None else f"{matter.study_percent}%"
        yield "Basis", matter.basis
        yield "Answered", matter.answered
        yield "Imposed", matter.start and f"{matter.start} through {matter.through}"

    def letter_wording(self, matter: DataRequest) -> Wording:
        return letters.request_wording(matter)

    def records_to_ask(self, matter: DataRequest) -> str:
        return letters.RECORDS if matter.status == DataRequest.Status.ASKED else ""


@admin.register(Audit)
class AuditAdmin(MatterAdmin):
    list_display = ["customer", "company", "notice", "start", "through", "status", "piu_found"]
    list_filter = ["status", "company"]
    opening_form, opening_title = forms.NoticeForm, "Give notice of an audit"
    steps = {
        "result": Step(
            "Record the result",
            "piu.record_audit",
            lambda a: a.is_open,
            forms.ResultForm,
            operations.record_result,
            "It changes no bill until an administrator applies it.",
            "piu/result.html",
            again=(Audit.Status.FOUND, "Revise the result"),
        ),
        "apply": Step(
            "Apply the result",
            "piu.apply_audit",
            lambda a: a.status == Audit.Status.FOUND,
            forms.ApplyForm,
            operations.apply_result,
            "The account's next bill corrects these dates, even past the back-billing limit.",
            "piu/apply.html",
        ),
        "plan": Step(
            "Change the dates",
            "piu.change_audit",
            lambda a: a.is_open,
            forms.PlanForm,
            operations.change_plan,
            "Any result that has been recorded is cleared.",
        ),
        "take-back": Step(
            "Take the result back",
            "piu.apply_audit",
            lambda a: a.status == Audit.Status.APPLIED,
            ReasonStep,
            operations.take_back,
            "It can then be revised and applied again. The next bill corrects whatever it has billed.",
            show_effect=True,
        ),
        "void": Step("Void", "piu.change_audit", lambda a: a.is_open, ReasonStep, void, _BY_MISTAKE),
    }

    @admin.display(description="PIU found", ordering="percent")
    def piu_found(self, audit: Audit) -> str:
        return figure(", ".join(f"{result.percent}%" for result in audit.results))

    def open(self, request: HttpRequest, data: dict[str, Any]) -> Audit:
        return operations.give_notice(actor=actor_of(request), **data)

    def facts(self, matter: Audit) -> Iterable[tuple[str, object]]:
        yield from (("Auditor", matter.auditor), ("Begins", matter.began))
        yield "Audited dates", f"{matter.start} through {matter.through}"
        yield from (("Result", letters.result_sentence(matter)), ("Cost", letters.who_pays(matter)))
        yield "Applied", letters.applied_sentence(matter)

    def letter_wording(self, matter: Audit) -> Wording:
        return letters.audit_wording(matter)

    def records_to_ask(self, matter: Audit) -> str:
        return letters.RECORDS if matter.status == Audit.Status.NOTICED else ""
