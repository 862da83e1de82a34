"""The annual audit (deltacom-tx 2.19.4 C)."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from audits.piu.models import Audit
from audits.piu.queries import account_of, factors_of, favours_company, filed_piu, furthest_dates
from common.models import Actor
from common.money import ZERO, plain
from common.periods import next_period
from common.refusals import Refusal, required_reason
from factors.carriers.locks import lock_account, lock_customer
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
    audit.completed = audit.percent = audit.cost = audit.filed = audit.customer_pays = None
    audit.apply_from = audit.apply_through = None
    _check_plan(audit)
    audit.move(Status.NOTICED, actor, f"Planned for {began}, covering {start} through {through}")


def _check_plan(audit: Audit) -> None:
    audit.due = audit.began
    audit.clean_fields()
    account_of(audit)
    tariff, faults = audit.company.tariff, {}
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
    audit: Audit, *, completed: date, percent: int, actor: Actor, finding: str = "", cost: Decimal | None = None
) -> None:
    """It changes no bill until it is applied."""
    audit.expect(Status.NOTICED, Status.FOUND)
    if completed < max(audit.began, audit.through):
        raise ValidationError({"completed": f"The audit began on {audit.began} and covers up to {audit.through}."})
    audit.completed, audit.percent, audit.finding, audit.cost = completed, percent, finding, cost
    audit.due = completed + APPLY_WITHIN
    audit.clean_fields()
    _decide_who_pays(audit)
    audit.move(Status.FOUND, actor, f"Found a PIU of {percent}%")


def _decide_who_pays(audit: Audit) -> None:
    assert audit.percent is not None
    points = terms_on(audit.company.tariff, audit.notice).audit_cost_points
    audit.filed = filed_piu(audit)
    audit.customer_pays = points is not None and audit.filed - audit.percent >= points


def check_dates(audit: Audit, first: date, last: date) -> None:
    """The dates that a result is applied to."""
    tariff, faults = audit.company.tariff, {}
    earliest, latest = furthest_dates(audit)
    if first > audit.start:
        faults["apply_from"] = f"The result applies to all the audited dates, which begin on {audit.start}."
    if last < audit.through:
        faults["apply_through"] = f"The result applies to all the audited dates, which end on {audit.through}."
    if first < earliest:
        source = cite(tariff, "audit_years_before", audit.notice)
        faults["apply_from"] = f"The result may reach back to {earliest} and no further ({source})."
    if last > latest:
        source = cite(tariff, "audit_quarters_after", audit.notice)
        faults["apply_through"] = f"The result may reach on to {latest} and no further ({source})."
    if not faults and (first, last) != (audit.start, audit.through) and not favours_company(audit):
        faults["apply_from" if first != audit.start else "apply_through"] = (
            "This result does not favour the company, so it applies to the audited dates only "
            f"({cite(tariff, 'audit_quarters_after', audit.notice)})."
        )
    if faults:
        raise ValidationError(faults)


@transaction.atomic
def apply_result(
    audit: Audit,
    *,
    actor: Actor,
    apply_from: date | None = None,
    apply_through: date | None = None,
    seen_percent: int | None = None,
) -> None:
    """The next bill corrects those dates, by default the audited ones, and carries any cost that the customer owes."""
    audit.expect(Status.FOUND)
    if seen_percent not in (None, audit.percent):
        raise Refusal(f"The result has been changed to {audit.percent}%. Reload the page to see its effect.")
    lock_account(account_of(audit))
    audit.apply_from, audit.apply_through = apply_from, apply_through
    _decide_who_pays(audit)
    first, last = audit.applied_dates
    check_dates(audit, first, last)
    reason = f"Applied {audit.percent}% from {first} through {last}"
    for factor in factors_of(audit, first, last):
        factor.store(actor, reason)
    _charge(audit, audit.cost if audit.customer_pays and audit.cost else ZERO, actor, reason)
    audit.move(Status.APPLIED, actor, reason)


def _charge(audit: Audit, amount: Decimal, actor: Actor, reason: str) -> None:
    charge = OtherCharge.objects.filter(source_ref=audit.ref).first()
    if charge and not charge.pinned:
        charge.delete()
        charge = None
    if charge is None and amount:
        account = account_of(audit)
        ours = next_period(account.billed_through) if account.billed_through else account.start
        day = max(first_unbilled_day(audit.company, audit.acna) or ours, ours, account.start)
        reference = f"AUDIT-{audit.notice}-{audit.pk}"
        charge = OtherCharge(account=account, reference=reference, kind="audit_cost", date=day, source_ref=audit.ref)
    if charge:
        source = cite(audit.company.tariff, "audit_cost_points", audit.notice)
        charge.amount = amount
        charge.reason = f"Cost of the PIU audit: {plain(audit.filed or ZERO)}% filed, {audit.percent}% found ({source})"
        charge.store(actor, reason)


@transaction.atomic
def take_back(audit: Audit, *, reason: str, actor: Actor) -> None:
    """So that the result can be revised. Whatever it has billed is corrected on the next bill."""
    reason = required_reason(reason)
    audit.expect(Status.APPLIED)
    lock_account(account_of(audit))
    for factor in ImposedFactor.objects.filter(source_ref=audit.ref):
        factor.by(actor, reason).delete()
    _charge(audit, ZERO, actor, reason)
    audit.move(Status.FOUND, actor, f"Taken back: {reason}")
