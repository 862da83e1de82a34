from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from audits.matters.models import Matter
from audits.piu.models import Audit
from common.periods import DAY, add_months, periods
from common.refusals import Refusal
from common.vocabulary import Direction, Factor, Traffic
from factors.carriers.models import Account
from factors.filings.in_force import change_dates, for_calls, for_fixed_charges
from factors.filings.models import ImposedFactor
from factors.filings.queries import imposed_span, spans_by_acna
from factors.tariffs.queries import terms_on


def account_of(matter: Matter) -> Account:
    if account := Account.objects.filter(company=matter.company, acna=matter.acna).first():
        return account
    raise Refusal(f"ACNA {matter.acna} has no account with {matter.company}.")


def filed_piu(audit: Audit) -> Decimal:
    """The mean, by day and CIC, of the filings in force over the audited dates. With none, the tariff's default."""
    spans = [span for span in spans_by_acna(audit.company).get(audit.acna.code, []) if not span.imposed]
    carriers = [(str(code),) for code in audit.acna.codes.all()] or [("",)]
    end = audit.through + DAY
    cuts = sorted({audit.start, end} | {day for day in change_dates(spans) if audit.start < day < end})
    weighted, days = Decimal(0), 0
    for day, until in zip(cuts, cuts[1:], strict=False):
        for carrier in carriers:
            applied = for_fixed_charges(spans, Factor.PIU, day, carrier)
            if applied := applied or for_calls(
                spans, Factor.PIU, day, carrier, Direction.ORIGINATING, Traffic.TOLL_FREE
            ):
                weighted, days = weighted + applied.percent * (until - day).days, days + (until - day).days
    return round(weighted / days, 4) if days else Decimal(terms_on(audit.company.tariff, audit.start).default_piu)


def furthest_dates(audit: Audit) -> tuple[date, date]:
    """How far a result in the company's favour may reach."""
    terms = terms_on(audit.company.tariff, audit.notice)
    months = min(limit for limit in (12 * terms.audit_years_before, terms.limitations_months) if limit is not None)
    return add_months(audit.start, -months), add_months(audit.through + DAY, 3 * terms.audit_quarters_after) - DAY


def factors_of(audit: Audit, first: date, last: date) -> list[ImposedFactor]:
    """Unsaved. Outside the audited dates the tariff applies the result to usage only."""
    assert audit.percent is not None and audit.completed
    stretches = (
        (first, audit.start - DAY, True),
        (audit.start, audit.through, False),
        (audit.through + DAY, last, True),
    )
    return [
        ImposedFactor(
            company=audit.company,
            factor=Factor.PIU.value,
            acna=audit.acna,
            percent=Decimal(audit.percent),
            decided=audit.completed,
            start=start,
            through=through,
            usage_only=usage_only,
            audited=True,
            source=f"the PIU audit completed on {audit.completed}",
            source_ref=audit.ref,
        )
        for start, through, usage_only in stretches
        if start <= through
    ]


@dataclass(frozen=True, slots=True)
class Effect:
    period: date
    now: Decimal
    audited: Decimal

    @property
    def change(self) -> Decimal:
        return self.audited - self.now


def effect(audit: Audit, first: date, last: date, usage_only: bool = False) -> list[Effect]:
    """Each month's charges as they stand and with the result. Months that another system billed are left out."""
    from rating.bills.run.planning import Planner
    from rating.bills.run.rulebook import first_period
    from rating.bills.run.what_if import reprice

    account, planner = account_of(audit), Planner(audit.company)
    spans = [imposed_span(factor) for factor in factors_of(audit, first, last)]
    if usage_only:
        spans = [replace(span, usage_only=True) for span in spans]
    months = [
        Effect(period, reprice(planner, account, period).total, reprice(planner, account, period, spans).total)
        for period in periods(max(first, first_period(account)), min(last, audit.company.local_date()))
    ]
    return [month for month in months if month.now or month.audited]


def favours_company(audit: Audit) -> bool:
    """By the dollars of the audited usage. Where those are equal, a lower PIU does, as interstate is cheaper."""
    assert audit.percent is not None and audit.filed is not None
    change = sum(month.change for month in effect(audit, audit.start, audit.through, usage_only=True))
    return change > 0 if change else audit.percent < audit.filed
