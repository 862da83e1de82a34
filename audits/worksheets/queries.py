from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from audits.matters.models import Matter
from audits.worksheets.models import Worksheet
from common.refusals import Refusal
from common.vocabulary import Factor, Traffic
from factors.carriers.models import Account
from factors.filings.in_force import for_calls
from factors.filings.queries import spans_of_account

Kind = Worksheet.Kind


def worksheets_of(matter: Matter) -> QuerySet[Worksheet]:
    return Worksheet.objects.filter(subject_ref=matter.ref).select_related("made_by", "sample")


def with_figures(matter: Matter) -> QuerySet[Worksheet]:
    """Those that a finding can rest on."""
    return worksheets_of(matter).exclude(percent=None)


def kinds_for(matter: Matter) -> list[Worksheet.Kind]:
    if matter.factor == Factor.PIU:
        return [Kind.STUDY, Kind.SAMPLE]
    return [kind for kind in Kind if kind != Kind.OWN_CALLS or matter.factor == Factor.COMPANY_PVU]


def permissions_for(matter: Matter) -> list[str]:
    """Any one will do. The auditor reviews a customer's factor, and an administrator may also answer for our own."""
    answering = ["worksheets.prepare_worksheet"] if matter.factor == Factor.COMPANY_PVU else []
    return ["worksheets.record_worksheet", *answering]


def account_for(matter: Matter) -> Account:
    if account := matter.find_account():
        return account
    raise Refusal(f"ACNA {matter.acna} has no account with {matter.company}.")


def filed_figure(matter: Matter, direction: str, cic: str) -> Decimal | None:
    """The filing under review that covers such calls. None if there is none, or they fall under different figures."""
    account = matter.find_account()
    reviewed = matter.under_review(spans_of_account(account)) if account else []
    if direction or cic:
        begun = [replace(span, start=date.min, through=None) for span in reviewed]
        applied = for_calls(begun, matter.factor, date.max, [f"CIC {cic}"], direction, Traffic.OTHER)
        scopes = {applied.spans[0].scope} if applied else set()
        # With one of the two left open, a narrower filing may cover some of the calls.
        scopes |= {
            scope
            for scope in (span.scope for span in reviewed)
            if (not direction and scope.direction and scope.carrier in ("", f"CIC {cic}"))
            or (not cic and scope.carrier and scope.direction in ("", direction))
        }
        reviewed = [span for span in reviewed if span.scope in scopes]
    figures = {span.percent for span in reviewed}
    return figures.pop() if len(figures) == 1 else None
