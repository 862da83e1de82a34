"""Who has filed this quarter, who is late, and whose PIU is about to lapse."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from common.changes.dated import with_changes
from common.periods import DAY, quarter_of
from common.vocabulary import Factor
from factors.carriers.models import Account, Company
from factors.filings.queries import spans_by_acna
from factors.filings.schedule import Scope, Span, deadline
from factors.tariffs.queries import terms_on

SOON = timedelta(days=31)


class Status(StrEnum):
    """In order of urgency."""

    LATE = "late"
    DUE = "due"
    FILED_LATE = "filed late"
    FILED = "filed"
    # A PVU may be updated each quarter, but need not be.
    NOT_UPDATED = "not updated"


@dataclass(frozen=True)
class Standing:
    """One factor of one account, in the quarter of `day`."""

    account: Account
    factor: str
    day: date
    deadline: date
    status: Status
    latest: Span | None
    # The last day on which the PIU holds without another filing. It may have passed.
    holds_through: date | None

    @property
    def lapsed(self) -> bool:
        return self.holds_through is not None and self.holds_through < self.day

    @property
    def lapses_soon(self) -> bool:
        return self.holds_through is not None and self.day <= self.holds_through < self.day + SOON

    @property
    def needs_attention(self) -> bool:
        return self.status in (Status.LATE, Status.DUE) or self.lapsed or self.lapses_soon


def _holds_through(spans: Sequence[Span], day: date) -> date | None:
    """The first end among the scopes in force or, where none is, the last end that has passed."""
    scopes: dict[Scope, list[Span]] = defaultdict(list)
    for span in spans:
        scopes[span.scope].append(span)
    ends = []
    for filed in scopes.values():
        begun = max((span for span in filed if span.start <= day), key=lambda span: span.received, default=None)
        end = begun.through if begun else None
        for later in sorted((span for span in filed if span.start > day), key=lambda span: span.start):
            if end and later.start <= end + DAY:
                end = later.through
        if begun:
            ends.append(end or date.max)
    end = min((end for end in ends if end >= day), default=max(ends, default=date.max))
    return None if end == date.max else end


def _standing(account: Account, factor: str, spans: Sequence[Span], day: date, due: date) -> Standing:
    filed = sorted((s for s in spans if s.scope.factor == factor and s.received <= day), key=lambda s: s.received)
    quarter = quarter_of(day)
    received = [span.received for span in filed if span.received >= quarter]
    if account.start >= quarter and filed:
        # A new account's first filing serves for its first quarter.
        status = Status.FILED
    elif received:
        status = Status.FILED if received[0] <= due else Status.FILED_LATE
    elif factor == Factor.PVU:
        status = Status.NOT_UPDATED
    else:
        due = max(due, account.start)
        status = Status.DUE if day <= due else Status.LATE
    return Standing(account, factor, day, due, status, filed[-1] if filed else None, _holds_through(filed, day))


def standings(company: Company, day: date, factor: str | None = None) -> Iterator[Standing]:
    """As it stood on that day, for the PIU and the PVU or for one of them."""
    terms, spans = terms_on(company.on(day).tariff, day), spans_by_acna(company, factor)
    voip_rated = (terms.voip_start or date.max) <= day
    accounts = company.accounts.filter(start__lte=day).exclude(end__lt=day).select_related("acna__customer")
    for account in with_changes(accounts):
        own = [span for span in spans[account.acna.code] if not span.imposed]
        for name in (Factor.PIU, Factor.PVU) if voip_rated and account.on(day).voip_rating else (Factor.PIU,):
            if factor in (None, name):
                yield _standing(account, name, own, day, deadline(name, quarter_of(day), terms))


def board(day: date | None = None, company: Company | None = None, factor: str | None = None) -> list[Standing]:
    """The most urgent first. With no day, each company's today."""
    companies = [company] if company else Company.objects.select_related("tariff").prefetch_related("tariff__terms")
    rows = [row for each in companies for row in standings(each, day or each.local_date(), factor)]
    order = list(Status)
    return sorted(rows, key=lambda row: (not row.lapsed, order.index(row.status), not row.lapses_soon, row.account.ban))
