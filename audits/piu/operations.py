"""The annual audit (deltacom-tx 2.19.4 C)."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import msgspec
from django.core.exceptions import ValidationError
from django.db import transaction

from audits.matters.letters import section
from audits.piu.models import Audit, AuditResult, by_minutes
from audits.piu.queries import (
    changes_of,
    factors_for,
    measured,
    terms_of,
)
from audits.piu.reach import check_own_dates, reaching
from audits.worksheets.models import Worksheet
from audits.worksheets.operations import check_chosen
from audits.worksheets.queries import account_for
from common.models import Actor
from common.money import ZERO, plain
from common.periods import next_period
from common.refusals import Refusal, required_reason
from common.vocabulary import Direction
from factors.carriers.locks import lock_account, lock_customer
from factors.carriers.queries import codes_between
from factors.filings.models import ImposedFactor
from factors.filings.queries import first_unbilled_day
from factors.tariffs.queries import cite, terms_on
from rating.charges.models import OtherCharge

Status = Audit.Status
# No tariff sets a time to apply a result, so this is only the date that the queue is sorted by.
APPLY_WITHIN = timedelta(days=30)


@transaction.atomic
def give_notice(*, actor: Actor, **fields: Any) -> Audit:
    """Takes company, acna, notice, began, start, through and auditor."""
    audit = Audit(**fields)
    lock_customer(audit.acna)
    _check_plan(audit)
    return audit.store(actor, "Notice given")


@transaction.atomic
def change_plan(audit: Audit, *, began: date, start: date, through: date, auditor: str, actor: Actor) -> None:
    """Any result recorded was for the old plan, so it is cleared."""
    audit.expect(Status.NOTICED, Status.FOUND)
    audit.began, audit.start, audit.through, audit.auditor = began, start, through, auditor
    audit.completed = audit.cost = audit.filed = audit.customer_pays = None
    audit.set_results([])
    _check_plan(audit)
    audit.move(Status.NOTICED, actor, f"Planned for {began}, covering {start} through {through}")


def _check_plan(audit: Audit) -> None:
    audit.due = audit.began
    audit.clean_fields()
    account_for(audit)
    tariff, faults = audit.company.on(audit.notice).tariff, {}
    terms = terms_on(tariff, audit.notice)
    earliest = audit.notice + timedelta(days=terms.audit_notice_days)
    if audit.began < earliest:
        source = cite(tariff, "audit_notice_days", audit.notice)
        faults["began"] = f"An audit needs {terms.audit_notice_days} days' notice ({source}), so {earliest} or later."
    if audit.through < audit.start:
        faults["through"] = "The last day audited is before the first."
    same_year = Audit.objects.filter(
        company=audit.company, acna__customer=audit.acna.customer_id, notice__year=audit.notice.year
    )
    others = list(same_year.exclude(pk=audit.pk).exclude(status=Status.VOID))
    if len(others) >= terms.audits_per_year:
        source = cite(tariff, "audits_per_year", audit.notice)
        named = "".join(f" There is the {other}." for other in others)
        faults["notice"] = f"The limit is {terms.audits_per_year} audit in a calendar year ({source}).{named}"
    if faults:
        raise ValidationError(faults)


@transaction.atomic
def record_result(
    audit: Audit,
    *,
    completed: date,
    actor: Actor,
    percent: int | None = None,
    finding: str = "",
    cost: Decimal | None = None,
    worksheet: Worksheet | None = None,
    results: Sequence[AuditResult] = (),
) -> None:
    """`percent` is for all calls, and `results` for a direction or CIC. No bill changes until it is applied."""
    audit.expect(Status.NOTICED, Status.FOUND)
    if completed < max(audit.began, audit.through):
        raise ValidationError({"completed": f"The audit began on {audit.began} and covers up to {audit.through}."})
    general = [] if percent is None else [AuditResult(percent, worksheet=worksheet.pk if worksheet else None)]
    results = [*general, *results]
    if not results:
        raise ValidationError({"percent": "Give the PIU found, for all calls or for a direction or CIC."})
    if len({result.scope for result in results}) < len(results):
        raise Refusal("Two results are for the same direction and CIC.")
    for result in results:
        check_result(audit, result)
    audit.completed, audit.finding, audit.cost = completed, finding, cost
    audit.due = completed + APPLY_WITHIN
    audit.set_results(results)
    audit.clean_fields()
    _decide_who_pays(audit)
    found = "; ".join(f"{r.percent}%{f' for {r.covers}' if any(r.scope) else ''}" for r in audit.results)
    audit.move(Status.FOUND, actor, f"Found a PIU of {found}")


def check_result(audit: Audit, result: AuditResult) -> None:
    if not 0 <= result.percent <= 100:
        raise ValidationError({"percent": "A PIU is a whole number from 0 to 100."})
    if result.direction not in ("", *Direction):
        raise ValidationError({"direction": "A direction is originating or terminating."})
    if result.cic and f"CIC {result.cic}" not in map(str, codes_between(audit.acna, audit.start, audit.through)):
        raise ValidationError({"cic": f"CIC {result.cic} was not ACNA {audit.acna}'s on the audited dates."})
    check_chosen(audit, Worksheet.objects.get(pk=result.worksheet) if result.worksheet else None)


def _decide_who_pays(audit: Audit) -> None:
    """With several results, the PIUs filed and found are each weighted by minutes (reading)."""
    points, results = terms_of(audit).audit_cost_points, measured(audit, audit.results)
    audit.set_results(results)
    audit.filed, found = by_minutes(results, [result.filed or ZERO for result in results]), audit.found
    assert found is not None
    audit.customer_pays = points is not None and audit.filed - found >= points


def check_dates(audit: Audit, first: date, last: date) -> None:
    """The dates that a result is applied to."""
    reaching(audit, first, last)


@transaction.atomic
def apply_result(
    audit: Audit,
    *,
    actor: Actor,
    apply_from: date | None = None,
    apply_through: date | None = None,
    seen_percent: int | None = None,
    seen_results: str = "",
    own_dates: bool = False,
) -> None:
    """The next bill corrects those dates, by default the audited ones, and carries any cost that the customer owes.

    With `own_dates`, each result has the dates that it was recorded with.
    """
    audit.expect(Status.FOUND)
    if seen_percent not in (None, audit.percent) or seen_results not in ("", results_token(audit)):
        now = "" if audit.percent is None else f" to {audit.percent}%"
        raise Refusal(f"The result has been changed{now}. Reload the page to see its effect.")
    lock_account(account_for(audit))
    _decide_who_pays(audit)
    if own_dates:
        check_own_dates(audit)
    else:
        audit.set_results(reaching(audit, apply_from or audit.start, apply_through or audit.through))
    audit.effect_rows = msgspec.to_builtins(changes_of(audit, audit.results))
    reason = "Applied " + "; ".join(
        "{}%{} from {} through {}".format(r.percent, f" to {r.covers}" if any(r.scope) else "", *audit.dates_of(r))
        for r in audit.results
    )
    for factor in factors_for(audit, audit.results):
        factor.store(actor, reason)
    _charge(audit, audit.cost if audit.customer_pays and audit.cost else ZERO, actor, reason)
    audit.move(Status.APPLIED, actor, reason)


def results_token(audit: Audit) -> str:
    return " ".join(f"{result.direction}/{result.cic}/{result.percent}" for result in audit.results)


def _charge(audit: Audit, amount: Decimal, actor: Actor, reason: str) -> None:
    charge = OtherCharge.objects.filter(source_ref=audit.ref).first()
    if charge and not charge.pinned:
        charge.delete()
        charge = None
    if charge is None and amount:
        account = account_for(audit)
        ours = next_period(account.billed_through) if account.billed_through else account.start
        day = max(first_unbilled_day(audit.company, audit.acna) or ours, ours, account.start)
        reference = f"AUDIT-{audit.notice}-{audit.pk}"
        charge = OtherCharge(account=account, reference=reference, kind="audit_cost", date=day, source_ref=audit.ref)
    if charge:
        figures = f"{plain(audit.filed or ZERO)}% filed, {plain(audit.found or ZERO)}% found"
        charge.amount = amount
        charge.reason = f"Cost of the PIU audit: {figures}{section(audit, 'audit_cost_points')}"
        charge.store(actor, reason)


@transaction.atomic
def take_back(audit: Audit, *, reason: str, actor: Actor) -> None:
    """So that the result can be revised. Whatever it has billed is corrected on the next bill."""
    reason = required_reason(reason)
    audit.expect(Status.APPLIED)
    lock_account(account_for(audit))
    for factor in ImposedFactor.objects.filter(source_ref=audit.ref):
        factor.by(actor, reason).delete()
    _charge(audit, ZERO, actor, reason)
    audit.effect_rows = None
    audit.move(Status.FOUND, actor, f"Taken back: {reason}")
