from collections.abc import Iterable, Sequence
from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from audits.matters.admin import DayForm, MatterAdmin, ReasonStep, Step
from audits.matters.operations import void
from audits.piu import forms, operations, requests
from audits.piu.models import Audit, DataRequest
from common.admin import actor_of
from common.money import dollars, plain
from factors.tariffs.queries import cite, terms_on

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
        yield "Finding", matter.finding
        yield "Imposed", matter.start and f"{matter.start} through {matter.through}"

    def wording(self, matter: DataRequest) -> tuple[str, Sequence[str]]:
        source = cite(matter.company.tariff, "data_request_days", matter.requested)
        piu = f"{matter.direction} PIU".strip()
        asked = (
            f"On {matter.requested}, following {matter.get_cause_display().lower()}, we asked for the data from "
            f"which you worked out your {piu} ({source})."
        )
        study = "" if matter.study_percent is None else f"By our study, your {piu} is {matter.study_percent}%."
        if matter.status == DataRequest.Status.IMPOSED:
            state = (
                f"No answer came by {matter.due}, so we apply that PIU from {matter.start} through {matter.through}."
            )
        elif matter.status == DataRequest.Status.ASKED:
            state = f"Please send the data by {matter.due}."
            if study:
                state += " If you do not, we may bill by the study's PIU."
        elif matter.is_open:
            state = f"We received the data on {matter.answered}, and are reviewing it."
        else:
            state = f"The request is {matter.status}. {matter.finding}"
        return "Request for PIU data", [asked, study, matter.basis and f"Basis: {matter.basis}", state]


def _who_pays(audit: Audit) -> str:
    if audit.customer_pays is None:
        return ""
    tariff = audit.company.tariff
    points = terms_on(tariff, audit.notice).audit_cost_points
    cost = "the audit" if audit.cost is None else f"the audit's cost of {dollars(audit.cost)}"
    if points is None:
        return f"The company pays for {cost}."
    party, was = ("customer", "was") if audit.customer_pays else ("company", "was not")
    source = cite(tariff, "audit_cost_points", audit.notice)
    return f"The {party} pays for {cost}, as the PIU {was} overstated by {points} points or more ({source})."


def _result(audit: Audit) -> str:
    if audit.filed is None:
        return ""
    return f"The audit, completed on {audit.completed}, found a PIU of {audit.percent}%. Filed: {plain(audit.filed)}%."


def _applied(audit: Audit) -> str:
    applied = "The PIU found is applied from {} through {}, by corrections on the next bill."
    return applied.format(*audit.applied_dates) if audit.status == Audit.Status.APPLIED else ""


@admin.register(Audit)
class AuditAdmin(MatterAdmin):
    list_display = ["customer", "company", "notice", "start", "through", "status", "percent"]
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
        ),
        "void": Step("Void", "piu.change_audit", lambda a: a.is_open, ReasonStep, void, _BY_MISTAKE),
    }

    def open(self, request: HttpRequest, data: dict[str, Any]) -> Audit:
        return operations.give_notice(actor=actor_of(request), **data)

    def facts(self, matter: Audit) -> Iterable[tuple[str, object]]:
        yield from (("Auditor", matter.auditor), ("Begins", matter.began))
        yield "Audited dates", f"{matter.start} through {matter.through}"
        yield from (("Result", _result(matter)), ("Finding", matter.finding), ("Cost", _who_pays(matter)))
        yield "Applied", _applied(matter)

    def wording(self, matter: Audit) -> tuple[str, Sequence[str]]:
        tariff = matter.company.tariff
        notice = (
            f"Notice given on {matter.notice}: an audit of your PIU for {matter.start} through {matter.through} "
            f"({cite(tariff, 'audit_notice_days', matter.notice)})."
        )
        if matter.status == Audit.Status.VOID:
            return "PIU audit", [notice, "The notice is void."]
        if matter.completed:
            return "Result of a PIU audit", [
                notice,
                _result(matter),
                matter.finding,
                _applied(matter),
                _who_pays(matter),
            ]
        plan = (
            f"{matter.auditor or 'An independent auditor'} will begin on {matter.began}, in business hours, at an "
            "office that you name. Please have the call records for those dates ready."
        )
        return "Notice of a PIU audit", [notice, plan]
