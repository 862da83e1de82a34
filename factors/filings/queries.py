from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from django.db.models import Max

from common.periods import next_period
from factors.carriers.models import Account, Acna, ClosedPeriod, Company
from factors.filings.models import Filing, ImposedFactor
from factors.filings.schedule import Filed, Span, schedule
from factors.tariffs.queries import term_history


def first_unbilled_day(company: Company, acna: Acna | None) -> date | None:
    """For one account, or for the whole company. None if nothing has been billed."""
    closed = ClosedPeriod.objects.filter(account__company=company)
    last = (closed.filter(account__acna=acna) if acna else closed).aggregate(last=Max("period"))["last"]
    return next_period(last) if last else None


def _scheduled(company: Company, filings: Iterable[Filing]) -> list[Span]:
    starts = dict(Account.objects.filter(company=company).values_list("acna__code", "start"))
    filed = [Filed(f.ref, f.scope, f.percent, f.received, f.effective, f.not_before) for f in filings]
    return schedule(filed, term_history(company.tariff), starts)


def _imposed_span(factor: ImposedFactor) -> Span:
    dates = (factor.decided, factor.start, factor.through)
    why = f"It was set by {factor.source}, which outranks filings."
    return Span(factor.source_ref, factor.scope, factor.percent, *dates, why, True, factor.usage_only, factor.audited)


def spans_by_acna(company: Company) -> dict[str, list[Span]]:
    """Every filing and imposed factor of a company. Those for all its customers are under the blank ACNA."""
    filings = Filing.objects.filter(company=company, withdrawn=False).select_related("acna", "code").order_by("id")
    imposed = ImposedFactor.objects.filter(company=company).select_related("acna", "code").order_by("id")
    found: dict[str, list[Span]] = defaultdict(list)
    for span in [*_scheduled(company, filings), *map(_imposed_span, imposed)]:
        found[span.scope.acna].append(span)
    return found


def span_of(filing: Filing) -> Span:
    """When a filing counts and why, whether or not it has been saved."""
    scope = {name: getattr(filing, name) for name in ("company", "factor", "acna", "code", "direction", "traffic")}
    others = Filing.objects.filter(withdrawn=False, **scope).exclude(pk=filing.pk).select_related("acna", "code")
    return next(span for span in _scheduled(filing.company, [*others, filing]) if span.ref == filing.ref)
