"""What a factor is worth, found by rating a billed month again from the inputs that its bill kept."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import BigIntegerField, OuterRef, Subquery
from django.db.models.functions import Coalesce

from common.money import ZERO
from common.periods import FIRST_YEAR, period_of
from common.vocabulary import Factor
from factors.carriers.models import Account
from factors.filings.schedule import Scope, Span
from rating.bills.models import Invoice, PeriodFingerprint, Rating
from rating.engine.calls import MINUTE
from rating.engine.inputs import Inputs
from rating.engine.rate import rate
from rating.engine.shares import split_calls

PVUS = (Factor.PVU, Factor.COMPANY_PVU)
_ALWAYS = date(FIRST_YEAR, 1, 1)


class Change(NamedTuple):
    """One month's charges with one factor and with another."""

    period: date
    before: Decimal
    after: Decimal

    @property
    def amount(self) -> Decimal:
        return self.after - self.before


def billed_months(account: Account, since: date = _ALWAYS) -> list[Rating]:
    """Each month that has calls, as last billed, oldest first."""
    months = PeriodFingerprint.objects.filter(account=account, period__gte=period_of(since), rating__records__gt=0)
    return list(Rating.objects.filter(pk__in=months.values("rating")).order_by("period"))


def latest_months(accounts: Iterable[Account]) -> dict[int, int]:
    """By account, the key of the rating of its last billed month with calls. Before its first bill, a draft's."""
    billed = PeriodFingerprint.objects.filter(account=OuterRef("pk"), rating__records__gt=0).order_by("-period")
    drafts = Rating.objects.filter(account=OuterRef("pk"), records__gt=0, invoice__status=Invoice.Status.DRAFT)
    latest = Coalesce(
        Subquery(billed.values("rating")[:1]),
        Subquery(drafts.order_by("-period").values("pk")[:1]),
        output_field=BigIntegerField(),
    )
    found = Account.objects.filter(pk__in=[account.pk for account in accounts]).order_by().values_list("pk", latest)
    return {account: rating for account, rating in found if rating}


def latest_month(account: Account) -> Inputs | None:
    key = latest_months([account]).get(account.pk)
    return Rating.objects.get(pk=key).inputs() if key else None


def latest_filed(spans: Iterable[Span], factors: Collection[str], day: date = date.max) -> list[Span]:
    """Of each scope, the filing received last by that day, whether or not it has begun."""
    filed = (span for span in spans if span.scope.factor in factors and not span.imposed and span.received <= day)
    return list({span.scope: span for span in sorted(filed, key=lambda span: span.received)}.values())


def bearing_with(spans: Iterable[Span], span: Span) -> list[Span]:
    """The latest filings that decide what `span` is worth, other than those of its own scope."""
    factors = PVUS if span.scope.factor in PVUS else (span.scope.factor,)
    return [other for other in latest_filed(spans, factors) if other.scope != span.scope]


def filed_before(spans: Iterable[Span], span: Span) -> Span | None:
    """The last filing of its scope that was received before it."""
    earlier = (each for each in spans if each.scope == span.scope and each.received < span.received)
    return max(earlier, key=lambda each: each.received, default=None)


def unfiled(account: Account, factor: str) -> Span:
    """Stands in for the filing of an account that has none."""
    return Span("", Scope(factor, account.acna.code), Decimal(0), _ALWAYS, _ALWAYS, None, "Nothing is on file.")


def _with_spans(inputs: Inputs, spans: Iterable[Span]) -> Inputs:
    return replace(inputs, account=replace(inputs.account, spans=tuple(spans)))


def _total(inputs: Inputs) -> Decimal | None:
    result = rate(inputs)
    return None if result.held_usage or result.held_items else result.total


def _all_month(inputs: Inputs, factor: str, spans: Sequence[Span]) -> Inputs:
    """With these in force all month, in place of the month's own spans of that factor and of theirs."""
    factors = {factor, *(span.scope.factor for span in spans)}
    kept = [span for span in inputs.account.spans if span.scope.factor not in factors]
    return _with_spans(inputs, [*kept, *(replace(span, start=_ALWAYS, through=None) for span in spans)])


def swapped(inputs: Inputs, others: Sequence[Span], old: Span | None, new: Span) -> Change | None:
    """The month with the old filing, or none, and with the new. None if a rate that either needs is missing."""
    factor = new.scope.factor
    before = _total(_all_month(inputs, factor, [*others, old] if old else others))
    after = _total(_all_month(inputs, factor, [*others, new]))
    return None if before is None or after is None else Change(inputs.period, before, after)


def one_point(inputs: Inputs, others: Sequence[Span], span: Span) -> Decimal | None:
    """The dollars that each point of a filing takes off the month's bill. Charges are linear in a factor."""
    change = swapped(inputs, others, replace(span, percent=Decimal(100)), replace(span, percent=Decimal(0)))
    return change.amount / 100 if change else None


def as_billed_without(inputs: Inputs, ref: str, old_percent: Decimal | None) -> Change | None:
    """The month had that filing kept the old percentage or never come, and as billed. None if it did not use it."""
    spans = inputs.account.spans
    if not any(span.ref == ref for span in spans):
        return None
    old = [span for span in spans if span.ref != ref]
    if old_percent is not None:
        old += [replace(span, percent=old_percent) for span in spans if span.ref == ref]
    before = _total(_with_spans(inputs, old))
    return None if before is None else Change(inputs.period, before, rate(inputs).total)


def minutes_split(inputs: Inputs, ref: str) -> Decimal:
    """The month's MOU to which that filing was applied."""
    fractions: dict[tuple[object, ...], Decimal] = {}
    millis = ZERO
    for row in inputs.usage:
        kind = (row.carriers, row.direction, row.traffic, row.service, row.placement, row.ip, row.first_day)
        if kind not in fractions:
            reaching, fractions[kind] = Decimal(1), ZERO
            for step in split_calls(inputs.on(row.first_day), row).left.steps:
                if ref in step.refs and _in_force(inputs, ref, row.first_day):
                    fractions[kind] = reaching
                    break
                reaching *= step.kept
        millis += row.millis * fractions[kind]
    return millis / MINUTE


def _in_force(inputs: Inputs, ref: str, day: date) -> bool:
    """An explanation also names a PIU that has lapsed."""
    return any(span.ref == ref and day <= (span.through or day) for span in inputs.account.spans)
