"""What a data request or an audit found, and what that does to bills."""

from dataclasses import replace
from decimal import Decimal

from audits.matters import stakes
from audits.matters.findings import Dollars, Figure, Finding
from audits.piu.models import Audit, DataRequest
from audits.piu.queries import changes_of
from audits.worksheets.queries import filed_figure
from common.money import ZERO, dollars
from factors.filings.queries import spans_of_account


def _figure(request: DataRequest) -> Figure | None:
    """The PIU imposed, or the one that the data showed."""
    if request.status == DataRequest.Status.IMPOSED and request.study_percent is not None:
        filed, found = filed_figure(request, request.direction, ""), Decimal(request.study_percent)
        return Figure(request.direction, "", filed, found, None, request.start, request.through)
    if (sheet := request.worksheet) and sheet.proposed is not None:
        return Figure(sheet.direction, sheet.cic and f"CIC {sheet.cic}", sheet.filed, sheet.proposed, sheet.pk)
    return None


def request_finding(request: DataRequest) -> Finding | None:
    if request.status not in (DataRequest.Status.CLOSED, DataRequest.Status.IMPOSED):
        return None
    figure = _figure(request)
    return Finding(None, request.finding, [figure] if figure else [], request.status == DataRequest.Status.IMPOSED)


def request_dollars(request: DataRequest) -> list[Dollars]:
    account, figure = request.find_account(), _figure(request)
    if not account or not figure:
        return []
    if figure.applied_from:
        months = stakes.billed_months(account, figure.applied_from)
        billed = [change for month in months if (change := stakes.as_billed_without(month.inputs(), request.ref, None))]
        if billed:
            return [Dollars("What it has done to the bills", billed)]
    if not (inputs := stakes.latest_month(account)):
        return []
    blank = stakes.unfiled(account, request.factor)
    scope = replace(blank.scope, direction=figure.direction, carrier=figure.carrier)
    found = replace(blank, scope=scope, percent=figure.found, imposed=True)
    change = stakes.swapped(inputs, stakes.latest_filed(spans_of_account(account), [request.factor]), None, found)
    if figure.applied_from:
        return [Dollars("What it will do to a month's bill", [change] if change else [], "This is the latest month.")]
    note = "This is the latest month. The filed PIU stands until the customer files anew, or is audited."
    return [Dollars("What the PIU found would do to a month's bill", [change] if change else [], note)]


def audit_finding(audit: Audit) -> Finding | None:
    if audit.status not in (Audit.Status.FOUND, Audit.Status.APPLIED):
        return None
    applied = audit.status == Audit.Status.APPLIED
    figures = [
        Figure(
            result.direction,
            result.cic and f"CIC {result.cic}",
            result.filed,
            Decimal(result.percent),
            result.worksheet,
            *(audit.dates_of(result) if applied else ()),
        )
        for result in audit.results
    ]
    return Finding(audit.completed, audit.finding, figures, applied)


def audit_dollars(audit: Audit) -> list[Dollars]:
    if audit.status == Audit.Status.FOUND:
        results = [result.on_audited_dates() for result in audit.results]
        months = changes_of(audit, results)
        return [Dollars("What it will do to the audited months", months, cost_caution(audit, months), caution=True)]
    if audit.status != Audit.Status.APPLIED:
        return []
    if (kept := audit.kept_effect) is None:
        return [
            Dollars("What it does to the bills", changes_of(audit, audit.results), "Under today's calls and rates.")
        ]
    return [Dollars("What it does to the bills", kept, "As worked out when it was applied.")]


def cost_caution(audit: Audit, months: list[stakes.Change]) -> str:
    """The tariff shifts the cost by points of PIU, and not by who gains (deltacom-tx 2.19.4 C)."""
    change = sum((month.amount for month in months), ZERO)
    if not audit.customer_pays or change >= 0:
        return ""
    cost = "the audit" if audit.cost is None else f"the audit's cost of {dollars(audit.cost)}"
    return (
        f"The customer would pay for {cost}, although the result lowers its bills by {dollars(-change)}. Its "
        "overstated PIU cost it money, as these calls are dearer at interstate rates. Expect it to object."
    )
