"""Requests for the data behind a PIU, and imposing a study's PIU when none comes."""

from datetime import date, timedelta
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction

from audits.piu.models import DataRequest
from audits.worksheets.models import Worksheet
from audits.worksheets.operations import check_chosen
from audits.worksheets.queries import account_for
from common.models import Actor
from common.periods import DAY
from common.refusals import Refusal
from common.vocabulary import Factor
from factors.carriers.locks import lock_account, lock_customer
from factors.carriers.models import Acna, Company
from factors.filings.models import ImposedFactor
from factors.filings.queries import first_unbilled_day
from factors.tariffs.queries import terms_on

Status = DataRequest.Status


@transaction.atomic
def open_request(
    *,
    company: Company,
    acna: Acna,
    requested: date,
    cause: str,
    actor: Actor,
    direction: str = "",
    study_percent: int | None = None,
    basis: str = "",
) -> DataRequest:
    if (cause == DataRequest.Cause.STUDY) != (study_percent is not None):
        raise ValidationError({"study_percent": "Give the PIU that the study found, and only after a study."})
    scope = {"company": company, "acna": acna, "cause": cause, "direction": direction}
    due = requested + timedelta(days=terms_on(company.on(requested).tariff, requested).data_request_days)
    request = DataRequest(**scope, requested=requested, due=due, study_percent=study_percent, basis=basis)
    account_for(request)
    lock_customer(request.acna)
    if other := DataRequest.objects.filter(**scope, status=Status.ASKED).first():
        raise Refusal(f"The {other} asks the same, and is still unanswered.")
    return request.store(actor, "Asked")


@transaction.atomic
def receive_answer(request: DataRequest, *, day: date, actor: Actor) -> None:
    request.expect(Status.ASKED)
    if day < request.requested:
        raise ValidationError({"day": f"The data was not asked for until {request.requested}."})
    request.answered, request.due = day, day + (request.due - request.requested)
    request.move(Status.ANSWERED, actor, "Answered")


@transaction.atomic
def close_request(request: DataRequest, *, finding: str, actor: Actor, worksheet: Worksheet | None = None) -> None:
    """The PIU stands. To change it the customer files anew, or is audited."""
    request.expect(Status.ASKED, Status.ANSWERED)
    if not finding.strip():
        raise ValidationError({"finding": "Say what came of it."})
    check_chosen(request, worksheet)
    request.finding, request.worksheet = finding, worksheet
    request.move(Status.CLOSED, actor, "Closed")


def may_impose(request: DataRequest, day: date) -> bool:
    return request.study_percent is not None and request.status in (Status.ASKED, Status.IMPOSED) and day > request.due


@transaction.atomic
def impose(request: DataRequest, *, day: date, start: date, through: date, actor: Actor) -> None:
    """Or change the dates of one imposed. Only an audit changes billed periods (deltacom-tx 2.19.2 B)."""
    request.expect(Status.ASKED, Status.IMPOSED)
    if request.study_percent is None:
        raise Refusal("Only a traffic study's PIU can be imposed.")
    if not may_impose(request, day):
        raise Refusal(f"The customer has through {request.due} to answer.")
    if through < start:
        raise ValidationError({"through": "The last day is before the first."})
    lock_account(account_for(request))
    unbilled = first_unbilled_day(request.company, request.acna)
    if unbilled and _billed_part(start, through, unbilled) != _billed_part(request.start, request.through, unbilled):
        raise Refusal(f"Periods before {unbilled:%Y-%m} have been billed, and these dates would change them.")
    factor = ImposedFactor.objects.filter(source_ref=request.ref).first() or ImposedFactor(
        company=request.company,
        factor=Factor.PIU.value,
        acna=request.acna,
        direction=request.direction,
        percent=Decimal(request.study_percent),
        decided=day,
        source=f"a traffic study, as the data request of {request.requested} went unanswered",
        source_ref=request.ref,
    )
    factor.start, factor.through = request.start, request.through = start, through
    reason = f"Imposed {request.study_percent}% from {start} through {through}"
    factor.store(actor, reason)
    request.move(Status.IMPOSED, actor, reason)


def _billed_part(start: date | None, through: date | None, unbilled: date) -> tuple[date, date] | None:
    return (start, min(through, unbilled - DAY)) if start and through and start < unbilled else None
