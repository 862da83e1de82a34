from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import cache
from operator import attrgetter

from django.db.models import Max, Q, QuerySet, Window
from django.db.models.functions import RowNumber

from common.periods import next_period
from common.vocabulary import Factor
from factors.carriers.models import Account, Acna, ClosedPeriod, Company
from factors.carriers.queries import company_terms
from factors.filings.in_step import in_step
from factors.filings.models import Filing, ImposedFactor
from factors.filings.schedule import Filed, Scope, Span, schedule
from factors.tariffs.terms import TermHistory


def first_unbilled_day(company: Company, acna: Acna | None) -> date | None:
    """For one account, or for the whole company. None if nothing has been billed."""
    closed = ClosedPeriod.objects.filter(account__company=company)
    last = (closed.filter(account__acna=acna) if acna else closed).aggregate(last=Max("period"))["last"]
    return next_period(last) if last else None


def _filed(filings: QuerySet[Filing]) -> list[Filed]:
    """Without model instances, as a large company has tens of thousands."""
    scope_fields = ("factor", "acna__code", "code__kind", "code__code", "direction", "traffic")
    rows = filings.order_by("id").values_list("id", "percent", "received", "effective", "not_before", *scope_fields)

    @cache
    def scope(factor: str, acna: str | None, kind: str | None, code: str, direction: str, traffic: str) -> Scope:
        return Scope(factor, acna or "", f"{kind.upper()} {code}" if kind else "", direction, traffic)

    label = Filing._meta.label_lower
    return [
        Filed(f"{label}:{key}", scope(*covers), percent, received, effective, not_before)
        for key, percent, received, effective, not_before, *covers in rows
    ]


def last_filed(company: Company, factors: Iterable[str], count: int) -> list[Filed]:
    """Of each scope, only the last few received. Their dates are not worked out, as that takes every filing."""
    scope = ["factor", "acna", "code", "direction", "traffic"]
    place = Window(RowNumber(), partition_by=scope, order_by="-received")
    filings = Filing.objects.filter(company=company, factor__in=list(factors), withdrawn=False)
    return _filed(Filing.objects.filter(pk__in=filings.annotate(place=place).filter(place__lte=count).values("pk")))


def filing_terms(company: Company) -> TermHistory:
    """Its terms by day. A first PVU reaches back to the start of VoIP rating, but not past its tariff's adoption."""
    adoptions, steps = company.timeline().of(attrgetter("tariff_id")).days, []
    for start, terms in company_terms(company).steps:
        adopted = max((day for day in adoptions if day <= start), default=date.min)
        late = terms.voip_start and terms.voip_start < adopted
        steps.append((start, replace(terms, voip_start=adopted) if late else terms))
    return TermHistory(tuple(steps))


def _scheduled(company: Company, filed: list[Filed], acna: Acna | None) -> list[Span]:
    accounts = Account.objects.filter(company=company, **({"acna": acna} if acna else {}))
    return schedule(filed, filing_terms(company), dict(accounts.values_list("acna__code", "start")))


def imposed_span(factor: ImposedFactor) -> Span:
    return Span(
        ref=factor.source_ref,
        scope=factor.scope,
        percent=factor.percent,
        received=factor.decided,
        start=factor.start,
        through=factor.through,
        why=f"It was set by {factor.source}, which outranks filings.",
        imposed=True,
        usage_only=factor.usage_only,
        audited=factor.audited,
    )


def spans_by_acna(company: Company, factor: str | None = None, acna: Acna | None = None) -> dict[str, list[Span]]:
    """A company's filings and imposed factors. Those for all its customers are under the blank ACNA."""
    chosen = Q(company=company) & (Q(factor=factor) if factor else Q()) & (Q(acna=acna) | Q(acna=None) if acna else Q())
    filed = _filed(Filing.objects.filter(chosen, withdrawn=False))
    imposed = ImposedFactor.objects.filter(chosen).select_related("acna", "code").order_by("id")
    found: dict[str, list[Span]] = defaultdict(list)
    for span in [*_scheduled(company, filed, acna), *map(imposed_span, imposed)]:
        found[span.scope.acna].append(span)
    return found


def spans_of_account(account: Account) -> list[Span]:
    """Its own and its company's."""
    return [span for spans in spans_by_acna(account.company, acna=account.acna).values() for span in spans]


def scope_spans(filing: Filing) -> list[Span]:
    """The spans of a filing's scope with the filing as it is here, whether or not it has been saved."""
    scope = {name: getattr(filing, name) for name in ("company", "factor", "acna", "code", "direction", "traffic")}
    others = _filed(Filing.objects.filter(withdrawn=False, **scope).exclude(pk=filing.pk))
    return _scheduled(filing.company, [*others, as_filed(filing, filing.scope)], filing.acna)


def as_filed(filing: Filing, scope: Scope) -> Filed:
    return Filed(filing.ref, scope, filing.percent, filing.received, filing.effective, filing.not_before)


def span_of(filing: Filing) -> Span:
    """When a filing counts and why, whether or not it has been saved."""
    return next(span for span in scope_spans(filing) if span.ref == filing.ref)


def warnings_of(filing: Filing, span: Span) -> list[str]:
    """What an administrator should know of a filing, besides its dates."""
    on_file = spans_by_acna(filing.company, None if filing.acna else filing.factor, filing.acna)
    return warnings_among([each for spans in on_file.values() for each in spans], span, filing_terms(filing.company))


def warnings_among(spans: Iterable[Span], span: Span, terms: TermHistory) -> list[str]:
    others = [other for other in spans if other.ref != span.ref]
    later = [o for o in others if o.received > span.received and o.scope == span.scope and not o.imposed]
    warnings = in_step([*others, span], span)
    if outranking := next((other for other in later if other.start <= span.start), None):
        warnings.append(f"It never applies, as the filing received on {outranking.received} has begun by then.")
    if span.scope.factor in (Factor.PVU, Factor.COMPANY_PVU):
        warnings += _voip_warnings(span, terms)
    return warnings


def _voip_warnings(span: Span, history: TermHistory) -> list[str]:
    """Where the tariff's terms leave a PVU with nothing to split."""
    ahead = [history.on(span.start), *(terms for start, terms in history.steps if start > span.start)]
    if not any(terms.voip_start for terms in ahead):
        return [
            "It changes no bill, as the tariff has no date on which VoIP rating starts. Set that term on the tariff."
        ]
    direction = span.scope.direction
    if direction and not any(direction in terms.voip_directions for terms in ahead):
        return [f"It changes no calls' charges, as the tariff's VoIP rating does not cover {direction} calls."]
    return []
