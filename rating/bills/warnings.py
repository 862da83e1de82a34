"""What a person should look at before bills go out. Warnings never change a bill."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import groupby

from django.db.models import Min

from common.discovery import declared
from common.periods import add_months, last_day, next_period
from common.vocabulary import Factor, counted
from factors.carriers.models import Account, Company
from factors.filings.in_force import for_fixed_charges
from rating.bills.models import Held, PeriodFingerprint, Survey
from rating.bills.run import held
from rating.bills.run.planning import PeriodPlan, total
from rating.engine.calls import MINUTE
from rating.engine.inputs import Inputs
from rating.engine.limits import rate_warnings

SWING_MONTHS, SWING_PERCENT = 3, 50
# Below this, in either month, a swing is noise.
SWING_FLOOR_MINUTES = 1000


def swing(minutes: int, earlier: Sequence[int]) -> str | None:
    if not earlier:
        return None
    usual = Decimal(sum(earlier)) / len(earlier)
    if max(Decimal(minutes), usual) < SWING_FLOOR_MINUTES or abs(minutes - usual) * 100 <= usual * SWING_PERCENT:
        return None
    months = "the month" if len(earlier) == 1 else f"the {len(earlier)} months"
    return f"{minutes:,} minutes this month, against {usual:,.0f} on average in {months} before."


def _swing(period: date, settlements: dict[date, PeriodFingerprint]) -> str | None:
    first = add_months(period, -SWING_MONTHS)
    minutes = {month: row.rated_millis // MINUTE for month, row in settlements.items() if first <= month <= period}
    return swing(minutes.pop(period, 0), list(minutes.values()))


def _uncoded(inputs: Inputs) -> Iterator[str]:
    """Under tcg-2012 a PVU is filed only by code, so a facility with none would silently lose it."""
    account, day = inputs.account, max(inputs.period, inputs.account.start)
    names = [circuit.circuit for circuit in account.circuits if not circuit.carrier]
    orders = [order.reference for order in account.orders if not order.carrier]
    on_facilities = inputs.company.terms_on(day).terms.pvu_on_facilities and account.voip_rating
    for factor, items in ((Factor.PIU, names + orders), (Factor.PVU, names if on_facilities else [])):
        applies = partial(for_fixed_charges, account.spans, factor, day)
        if items and applies([span.scope.carrier for span in account.spans]) and not applies():
            yield f"The {factor} is filed by CIC or OCN, so it misses what names neither: {', '.join(items)}."


def account_warnings(
    account: Account, period: date, plans: Sequence[PeriodPlan], settlements: dict[date, PeriodFingerprint]
) -> list[str]:
    rows = list(Held.objects.filter(account=account, period__lte=period))
    rows += [row for plan in plans if plan.period == next_period(period) for row in held.held_in(plan)]
    found = [str(row) for row in rows]
    for month, row in sorted(settlements.items()):
        if month <= period and row.standing_records:
            calls = counted(row.standing_records, "call")
            found.append(f"{month:%Y-%m}: {calls} can no longer be rated, and will stand as billed.")
    price_cap = account.company.regulation == Company.Regulation.PRICE_CAP
    for plan in plans:
        found += [*plan.result.warnings, *_uncoded(plan.inputs)]
        if any(layer.account.circuits or layer.account.orders for layer in plan.inputs.standing):
            found.append(f"{plan.period:%Y-%m}: a fixed charge can no longer be rated, and stands as billed.")
        if plan.period == period:
            found += rate_warnings(plan.inputs, plan.result.lines, price_cap)
    if credited := [plan.period for plan in plans if total(plan.postings) < 0]:
        # A higher layer may know of a credit given for the same period.
        found += [text for warn in declared("warnings", "CREDIT_WARNINGS") for text in warn(account, credited)]
    return list(dict.fromkeys(text for text in (*found, _swing(period, settlements)) if text))


def _runs(days: Sequence[int]) -> str:
    runs = [[day for _, day in run] for _, run in groupby(enumerate(days), lambda pair: pair[1] - pair[0])]
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def silent_days(company: Company, period: date, today: date) -> Iterator[str]:
    """Days with no calls at an end office, which usually mean that a file is missing."""
    first = company.accounts.aggregate(first=Min("start"))["first"] or date.max
    days = [day for day in range(1, last_day(period).day + 1) if first <= period.replace(day=day) < today]
    busy = Survey.objects.filter(company=company, period=period).values_list("days", flat=True).first() or {}
    offices = company.offices.filter(end_offices=None, served_accounts=None).values_list("clli", flat=True)
    for office in sorted({*offices, *busy}):
        if silent := [day for day in days if day not in busy.get(office, ())]:
            yield f"{office} has no calls on {period:%B} {_runs(silent)}. Is a file missing?"


def gathered(by_account: dict[str, list[str]]) -> list[str]:
    """Each warning once, however many accounts it applies to."""
    bans: dict[str, list[str]] = defaultdict(list)
    for ban, texts in by_account.items():
        for text in texts:
            bans[text].append(ban)
    return [
        f"{', '.join(those) if len(those) <= 3 else f'{len(those)} accounts'}: {text}" for text, those in bans.items()
    ]
