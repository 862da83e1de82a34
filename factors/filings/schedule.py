"""When each filing starts and stops counting. Free of Django, for the engine."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, partial
from typing import NamedTuple

from msgspec import UNSET, UnsetType

from common.business_days import Holiday, on_or_before
from common.periods import last_day, next_period, next_quarter, quarter_of
from common.vocabulary import Factor
from factors.tariffs.terms import TermHistory, Terms


@dataclass(frozen=True, slots=True)
class Scope:
    """What a filing covers. A blank covers everything. `carrier` reads "CIC 0288" or "OCN 1234"."""

    factor: str
    acna: str = ""
    carrier: str = ""
    direction: str = ""
    traffic: str = ""


class Filed(NamedTuple):
    ref: str
    scope: Scope
    percent: Decimal
    received: date
    effective: date | None = None
    # The first unbilled day when it was keyed in.
    not_before: date | None = None


@dataclass(frozen=True, slots=True)
class Span:
    """A factor with the dates over which it can be in force."""

    ref: str
    scope: Scope
    percent: Decimal
    received: date
    start: date
    through: date | None
    why: str
    # An audited or imposed factor, which outranks filings. `ref` then names the audit or request.
    imposed: bool = False
    usage_only: bool = False
    audited: bool = False
    # Read it with `starts_late`. It changes no amount, so it is never compared, and it is unset in place of False
    # to stay out of the JSON: a new key there would change the fingerprint of every billed period.
    keyed_late: bool | UnsetType = field(default=UNSET, compare=False)


def quarter_name(day: date) -> str:
    return f"{day.year}-Q{(day.month + 2) // 3}"


def in_words(span: Span) -> str:
    return f"In force from {span.start}{f' through {span.through}' if span.through else ''}. {span.why}"


def starts_late(span: Span) -> bool:
    """It was keyed in after a period that it would have covered was billed."""
    return span.keyed_late is True


@cache
def _last_business_day(month: date, holidays: tuple[Holiday, ...]) -> date:
    return on_or_before(last_day(month), holidays)


def deadline(factor: str, quarter: date, terms: Terms) -> date:
    """The last day to file on time in the quarter that begins on that date (deltacom-tx 8.1.5, 2.19.2 B)."""
    if factor in (Factor.PVU, Factor.COMPANY_PVU):
        return quarter + timedelta(days=terms.pvu_update_days)
    return _last_business_day(quarter, terms.holidays)


class _Dates(NamedTuple):
    """All of a filing that decides when it counts."""

    factor: str
    received: date
    effective: date | None
    not_before: date | None
    account_start: date | None


class _Timing(NamedTuple):
    start: date
    through: date | None
    why: str
    keyed_late: bool


def _retroactive(filing: _Dates, terms: Terms) -> bool:
    cutoff = terms.pvu_retroactive_deadline
    return filing.factor == Factor.PVU and cutoff is not None and filing.received <= cutoff


def _due_start(filing: _Dates, first: bool, terms: Terms) -> tuple[date, str]:
    received = filing.received
    if filing.effective:
        return filing.effective, "It states its own effective date."
    if first and filing.account_start and received <= filing.account_start:
        return filing.account_start, "As a first filing received by the account's start, it counts from that start."
    if first:
        return next_period(received), "As a first filing, it counts from the first day of the next period."
    due = deadline(filing.factor, quarter_of(received), terms)
    if received <= due:
        return next_period(received), f"It came by the deadline of {due}, so it counts from the next period."
    return next_quarter(received), f"It came after the deadline of {due}, so it counts from the next quarter."


def _timing(history: TermHistory, filing: _Dates, first: bool) -> _Timing:
    terms = history.on(filing.received)
    keyed_late = False
    if first and not filing.effective and terms.voip_start and _retroactive(filing, terms):
        start = terms.voip_start
        why = f"As a first PVU received by {terms.pvu_retroactive_deadline}, it counts from the start of VoIP rating."
    else:
        start, why = _due_start(filing, first, terms)
        # deltacom-tx 2.19.2 B: no back billing on a report.
        if filing.not_before and start < filing.not_before:
            why = (
                f"It would have counted from {start}, but that period was already billed when it was entered, "
                "so it starts with the first unbilled period."
            )
            start, keyed_late = filing.not_before, True
    lapses = filing.factor == Factor.PIU and history.on(start).piu_lapses
    return _Timing(start, last_day(next_quarter(start)) if lapses else None, why, keyed_late)


def _scope_spans(
    filings: list[Filed], timing: Callable[[_Dates, bool], _Timing], account_start: date | None
) -> Iterator[Span]:
    older_keyed = date.max
    for ref, scope, percent, received, effective, not_before in filings:
        dates = _Dates(scope.factor, received, effective, not_before, account_start)
        # An older filing keyed in after this one was billed must not move it out of that bill.
        first = older_keyed > (not_before or date.min) and older_keyed > timing(dates, True).start
        start, through, why, keyed_late = timing(dates, first)
        yield Span(ref, scope, percent, received, start, through, why, keyed_late=keyed_late or UNSET)
        older_keyed = min(older_keyed, not_before or date.min)


def schedule(filings: Iterable[Filed], history: TermHistory, account_starts: dict[str, date]) -> list[Span]:
    """The spans of one company's filings. `account_starts` is by ACNA."""
    by_scope: dict[Scope, list[Filed]] = defaultdict(list)
    for filing in sorted(filings, key=lambda filing: filing.received):
        by_scope[filing.scope].append(filing)
    # Most filings share their dates with many others.
    timing = cache(partial(_timing, history))
    return [
        span
        for scope, group in by_scope.items()
        for span in _scope_spans(group, timing, account_starts.get(scope.acna))
    ]
