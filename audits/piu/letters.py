from collections.abc import Iterable
from typing import TYPE_CHECKING

from audits.matters.letters import Wording, factor_sentence, period_sentence, section
from audits.piu.models import Audit, DataRequest
from audits.worksheets.models import Worksheet
from audits.worksheets.printing import print_worksheet
from common.money import dollars, plain
from factors.tariffs.queries import terms_on

if TYPE_CHECKING:
    from common.pdf import Document

# deltacom-tx 2.19.3
RECORDS = (
    "the call detail records and work papers behind it, with each call's start, length, direction, numbers and trunk "
    "groups, and a description of any system and method used to work it out"
)


def _with_worksheets(title: str, paragraphs: list[str], keys: Iterable[int | None]) -> Wording:
    sheets = list(Worksheet.objects.filter(pk__in=list(filter(None, keys))))

    def enclose(document: "Document") -> None:
        for sheet in sheets:
            print_worksheet(document, sheet)

    follows = "The worksheets follow." if len(sheets) > 1 else "The worksheet follows." if sheets else ""
    return Wording(title, [*paragraphs, follows], enclose)


def _records(matter: DataRequest | Audit) -> str:
    return (matter.records_asked or RECORDS).rstrip(".")


def request_wording(matter: DataRequest) -> Wording:
    piu, title = f"{matter.direction} PIU".strip(), "Request for PIU data"
    study = "" if matter.study_percent is None else f"By our study, your {piu} is {matter.study_percent}%."
    opening = [
        f"On {matter.requested}, following {matter.get_cause_display().lower()}, we asked for the data from "
        f"which you worked out your {piu}{section(matter, 'data_request_days')}.",
        f"{factor_sentence(matter, 'PIU')} {period_sentence(matter)}",
        study,
        matter.basis and f"Basis: {matter.basis}",
    ]
    if matter.status == DataRequest.Status.IMPOSED:
        state = f"No answer came by {matter.due}, so we apply that PIU from {matter.start} through {matter.through}."
    elif matter.status == DataRequest.Status.ASKED:
        state = f"By {matter.due}, please send {_records(matter)}."
        if study:
            state += " If you do not, we may bill by the study's PIU."
    elif matter.is_open:
        state = f"We received the data on {matter.answered}, and are reviewing it."
    elif matter.status == DataRequest.Status.VOID:
        state = "The request is void."
    else:
        return _with_worksheets(title, [*opening, f"The request is closed. {matter.finding}"], [matter.worksheet_id])
    return Wording(title, [*opening, state])


def who_pays(audit: Audit) -> str:
    if audit.customer_pays is None:
        return ""
    points = terms_on(audit.company.on(audit.notice).tariff, audit.notice).audit_cost_points
    cost = "the audit" if audit.cost is None else f"the audit's cost of {dollars(audit.cost)}"
    if points is None:
        return f"The company pays for {cost}."
    party, was = ("customer", "was") if audit.customer_pays else ("company", "was not")
    source = section(audit, "audit_cost_points")
    return f"The {party} pays for {cost}, as the PIU {was} overstated by {points} points or more{source}."


def result_sentence(audit: Audit) -> str:
    results, found = audit.results, audit.found
    if audit.filed is None or found is None:
        return ""
    completed = f"The audit, completed on {audit.completed}, found"
    if [result.scope for result in results] == [("", "")]:
        return f"{completed} a PIU of {audit.percent}%. Filed: {plain(audit.filed)}%."
    each = "; ".join(
        f"{result.percent}% for {result.covers if any(result.scope) else 'all other calls'}, "
        f"where {plain(result.filed or audit.filed)}% was filed"
        for result in results
    )
    overall = f" Weighted by minutes, {plain(audit.filed)}% was filed and {plain(found)}% found."
    return f"{completed} a PIU of {each}.{overall if len(results) > 1 else ''}"


def applied_sentence(audit: Audit) -> str:
    if audit.status != Audit.Status.APPLIED:
        return ""
    dates = "from {} through {}".format(*audit.applied_dates)
    if len({audit.dates_of(result) for result in audit.results}) > 1:
        dates = ", and ".join("to {} from {} through {}".format(r.covers, *audit.dates_of(r)) for r in audit.results)
    return f"The PIU found is applied {dates}, by corrections on the next bill."


def audit_wording(matter: Audit) -> Wording:
    notice = (
        f"Notice given on {matter.notice}: an audit of your PIU for {matter.start} through {matter.through}"
        f"{section(matter, 'audit_notice_days')}. {factor_sentence(matter, 'PIU')}"
    )
    if matter.status == Audit.Status.VOID:
        return Wording("PIU audit", [notice, "The notice is void."])
    if matter.completed:
        paragraphs = [notice, result_sentence(matter), matter.finding, applied_sentence(matter), who_pays(matter)]
        return _with_worksheets("Result of a PIU audit", paragraphs, (result.worksheet for result in matter.results))
    plan = (
        f"{matter.auditor or 'An independent auditor'} will begin on {matter.began}, in business hours, at an "
        f"office that you name. For the dates audited, please have ready {_records(matter)}."
    )
    return Wording("Notice of a PIU audit", [notice, plan])
