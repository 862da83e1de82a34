from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

from audits.matters.stakes import Change
from audits.piu.models import Audit, AuditResult
from audits.worksheets.queries import account_for
from common.periods import DAY, add_months, periods
from common.vocabulary import Direction, Factor, Traffic
from factors.carriers.models import Account, CarrierCode
from factors.carriers.queries import codes_between
from factors.filings.in_force import Applied, change_dates, for_calls, for_fixed_charges
from factors.filings.models import ImposedFactor
from factors.filings.queries import imposed_span, spans_by_acna
from factors.filings.schedule import Span
from factors.tariffs.queries import terms_on
from factors.tariffs.terms import Terms

if TYPE_CHECKING:
    from rating.bills.run.planning import Planner


def terms_of(audit: Audit) -> Terms:
    return terms_on(audit.company.on(audit.notice).tariff, audit.notice)


def _filed_on(spans: Sequence[Span], day: date, carrier: str, direction: str) -> Applied | None:
    if direction:
        applied = for_calls(spans, Factor.PIU, day, [carrier], direction, Traffic.OTHER)
    else:
        applied = for_fixed_charges(spans, Factor.PIU, day, [carrier])
    if applied or direction == Direction.TERMINATING:
        return applied
    return for_calls(spans, Factor.PIU, day, [carrier], Direction.ORIGINATING, Traffic.TOLL_FREE)


def filed_piu(audit: Audit, scopes: Sequence[tuple[str, str]] = ()) -> Decimal:
    """The mean, by day and CIC, of the filings in force over the audited dates. With none, the tariff's default.

    `scopes` narrows it to some directions and carrier codes, such as ("originating", "CIC 0288").
    """
    filed = spans_by_acna(audit.company, Factor.PIU, audit.acna).get(audit.acna.code, [])
    spans = [span for span in filed if not span.imposed]
    scopes = scopes or [("", carrier) for carrier in _carriers(audit)]
    end = audit.through + DAY
    cuts = sorted({audit.start, end} | {day for day in change_dates(spans) if audit.start < day < end})
    weighted, days = Decimal(0), 0
    for day, until in zip(cuts, cuts[1:], strict=False):
        for direction, carrier in scopes:
            if applied := _filed_on(spans, day, carrier, direction):
                weighted, days = weighted + applied.percent * (until - day).days, days + (until - day).days
    default = terms_on(audit.company.on(audit.start).tariff, audit.start).default_piu
    return round(weighted / days, 4) if days else Decimal(default)


def _carriers(audit: Audit) -> list[str]:
    return [str(code) for code in codes_between(audit.acna, audit.start, audit.through)] or [""]


def _result_for(results: Sequence[AuditResult], direction: str, cic: str) -> AuditResult | None:
    """As with filings, naming the CIC outranks naming the direction."""
    covering = [result for result in results if result.direction in ("", direction) and result.cic in ("", cic)]
    return max(covering, key=lambda result: (bool(result.cic), bool(result.direction)), default=None)


def measured(audit: Audit, results: Sequence[AuditResult]) -> list[AuditResult]:
    """Each with the PIU that was filed for its calls and, if there are several, their time."""
    if [result.scope for result in results] == [("", "")]:
        return [replace(results[0], filed=filed_piu(audit), millis=0)]
    from audits.worksheets.sides import StoredCalls

    totals = StoredCalls(account_for(audit)).totals(audit.start, audit.through)
    sums = (
        [] if totals is None else totals.select("direction", "cic", "millis").group_by("direction", "cic").sum().rows()
    )
    kinds = [(str(direction), carrier) for direction in Direction for carrier in _carriers(audit)]
    found = []
    for result in results:
        own = [(way, code) for way, code in kinds if _result_for(results, way, code.removeprefix("CIC ")) is result]
        millis = sum(millis for direction, cic, millis in sums if _result_for(results, direction, cic) is result)
        found.append(replace(result, filed=filed_piu(audit, own), millis=millis))
    return found


def furthest_dates(audit: Audit) -> tuple[date, date]:
    """How far a result in the company's favour may reach."""
    terms = terms_of(audit)
    months = min(limit for limit in (12 * terms.audit_years_before, terms.limitations_months) if limit is not None)
    return add_months(audit.start, -months), add_months(audit.through + DAY, 3 * terms.audit_quarters_after) - DAY


def factors_of(audit: Audit, first: date, last: date) -> list[ImposedFactor]:
    """Unsaved, with every result over the same dates."""
    return factors_for(audit, over(audit.results, first, last))


def over(results: Sequence[AuditResult], first: date, last: date) -> list[AuditResult]:
    return [replace(result, apply_from=first, apply_through=last) for result in results]


def factors_for(audit: Audit, results: Sequence[AuditResult]) -> list[ImposedFactor]:
    """Unsaved. Outside the audited dates the tariff applies a result to usage only."""
    assert audit.completed
    factors = []
    for result in results:
        first, last = audit.dates_of(result)
        stretches = (
            (first, audit.start - DAY, True),
            (audit.start, audit.through, False),
            (audit.through + DAY, last, True),
        )
        factors += [
            ImposedFactor(
                company=audit.company,
                factor=Factor.PIU.value,
                acna=audit.acna,
                code=CarrierCode.objects.get(kind="cic", code=result.cic) if result.cic else None,
                direction=result.direction,
                percent=Decimal(result.percent),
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
    return factors


@dataclass(frozen=True, slots=True)
class Effect:
    period: date
    now: Decimal
    audited: Decimal

    @property
    def change(self) -> Decimal:
        return self.audited - self.now


def effect(audit: Audit, first: date, last: date, usage_only: bool = False) -> list[Effect]:
    """With every result over the same dates."""
    return [Effect(*month) for month in changes_of(audit, over(audit.results, first, last), usage_only)]


def changes_of(
    audit: Audit, results: Sequence[AuditResult], usage_only: bool = False, before: Sequence[AuditResult] = ()
) -> list[Change]:
    """Each month's charges with the results `before`, by default none, and with these.

    Months that another system billed are left out.
    """
    from rating.bills.run.planning import Planner
    from rating.bills.run.rulebook import first_period

    account, planner = account_for(audit), Planner(audit.company)
    old, new = (_spans(audit, each, usage_only) for each in (before, results))
    # A span that never begins takes the place of whatever the audit has imposed already.
    old = old or [replace(new[0], start=date.max, through=None)]
    first, last = min(span.start for span in new), max(span.through or span.start for span in new)
    months = [
        Change(period, _total(planner, account, period, old), _total(planner, account, period, new))
        for period in periods(max(first, first_period(account)), min(last, audit.company.local_date()))
    ]
    return [month for month in months if month.before or month.after]


def _spans(audit: Audit, results: Sequence[AuditResult], usage_only: bool) -> list[Span]:
    spans = [imposed_span(factor) for factor in factors_for(audit, results)]
    return [replace(span, usage_only=True) for span in spans] if usage_only else spans


def _total(planner: "Planner", account: Account, period: date, spans: Sequence[Span]) -> Decimal:
    from rating.bills.run.what_if import reprice

    return reprice(planner, account, period, spans).total


def favours_company(audit: Audit, result: AuditResult | None = None) -> bool:
    """By the dollars of the audited usage. Where those are equal, a lower PIU does, as interstate is cheaper.

    It is asked of one result, or of them all together.
    """
    results = over(audit.results, audit.start, audit.through)
    # A result is judged on its own calls, so the narrower ones that take calls from it stand on both sides.
    narrower = [other for other in results if result and outranks(other, result)]
    judged = [*over([result], audit.start, audit.through), *narrower] if result else results
    change = sum(month.amount for month in changes_of(audit, judged, usage_only=True, before=narrower))
    found, filed = (Decimal(result.percent), result.filed) if result else (audit.found, audit.filed)
    assert found is not None and filed is not None
    return change > 0 if change else found < filed


def outranks(one: AuditResult, other: AuditResult) -> bool:
    """Whether it takes some of the other's calls."""
    overlap = all(a == b or not (a and b) for a, b in zip(one.scope, other.scope, strict=True))
    return overlap and (bool(one.cic), bool(one.direction)) > (bool(other.cic), bool(other.direction))
