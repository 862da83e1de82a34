"""What a person should look at before bills go out. Warnings never change a bill."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import groupby

from django.db.models import Min, QuerySet

from common.changes.dated import with_changes
from common.discovery import declared
from common.models import Change, key_of
from common.periods import add_months, last_day, next_period
from common.prepared import Slot, prepared
from common.vocabulary import Factor, counted
from factors.carriers.models import Account, Company, Office
from factors.carriers.queries import offices_between
from factors.filings.in_force import for_fixed_charges
from factors.tariffs.terms import LABELS
from rating.bills.models import Held, PeriodFingerprint, Survey
from rating.bills.run import held
from rating.bills.run.planning import PeriodPlan, total
from rating.engine.calls import MINUTE
from rating.engine.inputs import Inputs
from rating.engine.limits import rate_warnings
from rating.engine.proration import spells
from rating.receivables.corrections import Correction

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
    if not any(span.scope.carrier for span in inputs.account.spans):
        return
    day = max(inputs.period, inputs.account.start)
    account = inputs.account.on(day)
    # As each stands in this period, since a code or its own PIU can be given from a date.
    states = (spell.circuit for circuit in account.circuits for spell in spells(inputs, circuit))
    circuits = [circuit for circuit in states if not circuit.carrier]
    names, without_piu = [c.name for c in circuits], [c.name for c in circuits if c.piu is None]
    orders = [order.reference for order in account.orders if not order.carrier]
    on_facilities = inputs.company.terms_on(day).terms.pvu_on_facilities and account.voip_rating
    for factor, items in ((Factor.PIU, without_piu + orders), (Factor.PVU, names if on_facilities else [])):
        applies = partial(for_fixed_charges, account.spans, factor, day)
        if items and applies([span.scope.carrier for span in account.spans]) and not applies():
            missed = ", ".join(dict.fromkeys(items))
            yield f"The {factor} is filed by CIC or OCN, so it misses what names neither: {missed}."


def _unused_pvu(inputs: Inputs) -> Iterator[str]:
    """A tariff that a user has built may lack the terms that turn VoIP rating on."""
    end = last_day(inputs.period)
    filed = (span for span in inputs.account.spans if span.scope.factor in (Factor.PVU, Factor.COMPANY_PVU))
    if not any(span.start <= end and (span.through or end) >= inputs.period for span in filed):
        return
    terms = inputs.company.terms_on(end).terms
    if terms.voip_start is None:
        yield f"A PVU is on file but is not applied, as the tariff lacks the term '{LABELS['voip_start']}'."
    elif not (terms.voip_directions or terms.pvu_on_facilities):
        yield "A PVU is on file but is not applied, as the tariff's VoIP rating covers no direction."


def _unused_discounts(inputs: Inputs) -> Iterator[str]:
    for discount in inputs.account.discounts:
        if discount.element and not any(row.element == discount.element for row in inputs.rates):
            yield f"The discount '{discount.name}' takes nothing off, as no rate has the element '{discount.element}'."


def age_warning(plans: Sequence[PeriodPlan], bill_date: date, limit_months: int) -> str | None:
    """The back-billing limit counts from the bill's period, so it does not stop a bill that is itself sent late."""
    charged = (plan for plan in plans if total(plan.postings) > 0)
    if (oldest := min((plan.period for plan in charged), default=None)) is None:
        return None
    age = (bill_date.year - oldest.year) * 12 + bill_date.month - oldest.month
    # A bill is ordinarily dated in the month after its period.
    if age <= limit_months + 1:
        return None
    return (
        f"The calls and other charges of {oldest:%Y-%m} are {age} months old on the bill date, {bill_date}. "
        f"The tariff limits back billing to {counted(limit_months, 'month')}."
    )


@prepared
def _held_through(account: Slot, period: Slot) -> QuerySet[Held]:
    return Held.objects.filter(account=account, period__lte=period)


def account_warnings(
    account: Account,
    period: date,
    plans: Sequence[PeriodPlan],
    settlements: dict[date, PeriodFingerprint],
    corrected: Sequence[Correction] = (),
    of_plans: Sequence[str] | None = None,
) -> list[str]:
    """`of_plans` is what `plan_warnings` gave, if that has been asked already."""
    rows = _held_through(account.pk, period)
    rows += [row for plan in plans if plan.period == next_period(period) for row in held.held_in(plan)]
    found = [str(row) for row in rows]
    for month, row in sorted(settlements.items()):
        if month <= period and row.standing_records:
            calls = counted(row.standing_records, "call")
            found.append(f"{month:%Y-%m}: {calls} can no longer be rated, and will stand as billed.")
    found += plan_warnings(account, period, plans) if of_plans is None else of_plans
    if corrected:
        # A higher layer may know of a credit given for the same period.
        months = [plan.period for plan in plans if plan.causes]
        found += [text for warn in declared("warnings", "CREDIT_WARNINGS") for text in warn(account, months, corrected)]
    return list(dict.fromkeys(text for text in (*found, _swing(period, settlements)) if text))


def plan_warnings(account: Account, period: date, plans: Sequence[PeriodPlan]) -> list[str]:
    """Those that need nothing from the ledger or the held list."""
    found: list[str] = []
    price_cap = account.company.on(last_day(period)).regulation == Company.Regulation.PRICE_CAP
    for plan in plans:
        found += [*plan.result.warnings, *_uncoded(plan.inputs)]
        if any(layer.account.circuits or layer.account.orders for layer in plan.inputs.standing):
            found.append(f"{plan.period:%Y-%m}: a fixed charge can no longer be rated, and stands as billed.")
        if plan.period == period:
            found += rate_warnings(plan.inputs, plan.result.lines, price_cap)
        if plan.postings and plan.period <= period:
            found += [*_unused_pvu(plan.inputs), *_unused_discounts(plan.inputs)]
    return found


def _runs(days: Sequence[int]) -> str:
    runs = [[day for _, day in run] for _, run in groupby(enumerate(days), lambda pair: pair[1] - pair[0])]
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def _hubs(day: date) -> set[int | None]:
    """The offices that are tandems or serving wire centers, and so need have no calls of their own."""
    tandems = {office.on(day).tandem_id for office in with_changes(Office.objects.all())}
    changed = Change.objects.filter(field="serving_wire_center", withdrawn=False).exclude(value="")
    served = Account.objects.exclude(serving_wire_center=None).values_list("serving_wire_center", flat=True)
    return {*tandems, *served, *map(key_of, changed.values_list("value", flat=True))}


def silent_days(company: Company, period: date, today: date) -> Iterator[str]:
    """Days with no calls at an end office, which usually mean that a file is missing."""
    first = company.accounts.aggregate(first=Min("start"))["first"] or date.max
    end = last_day(period)
    days = [day for n in range(1, end.day + 1) if first <= (day := period.replace(day=n)) < today]
    busy = Survey.objects.filter(company=company, period=period).values_list("days", flat=True).first() or {}
    hubs = _hubs(end)
    for office in sorted(offices_between(company, period, end), key=lambda office: office.clli):
        if office.clli in busy or office.pk not in hubs:
            owned = (day.day for day in days if office.on(day).company_id == company.pk)
            if silent := [day for day in owned if day not in busy.get(office.clli, ())]:
                yield f"{office.clli} has no calls on {period:%B} {_runs(silent)}. Is a file missing?"


def gathered(by_account: dict[str, list[str]]) -> list[str]:
    """Each warning once, however many accounts it applies to."""
    bans: dict[str, list[str]] = defaultdict(list)
    for ban, texts in by_account.items():
        for text in texts:
            bans[text].append(ban)
    return [
        f"{', '.join(those) if len(those) <= 3 else f'{len(those)} accounts'}: {text}" for text, those in bans.items()
    ]
