"""For a period: accepted = billed + awaiting a bill + held + written off, in records and in time.

Each figure has its own source, so that `balanced` is a real check. Accepted and written off come from the call
store, billed from the invoices, and awaiting and held from rating the calls.
"""

from dataclasses import astuple, dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from common.periods import next_period
from factors.carriers.models import Company
from rating.bills.models import Held, PeriodFingerprint, Survey
from rating.bills.run import held

MEASURES = ("records", "millis")


@dataclass(slots=True)
class Figures:
    """Where a period's usage stands, in CDRs or in milliseconds."""

    accepted: int = 0
    billed: int = 0
    # Unbilled usage that can be rated, and goes on the next bill.
    awaiting: int = 0
    # Unbilled usage that cannot be rated until its cause is fixed.
    held: int = 0
    written_off: int = 0
    # Billed, and since withdrawn or moved to another account. They are no part of `accepted`.
    to_credit: int = 0

    @property
    def balanced(self) -> bool:
        return self.accepted == self.billed + self.awaiting + self.held + self.written_off


@dataclass(slots=True)
class Position:
    # None for calls whose end office is no company's.
    company: Company | None
    records: Figures = field(default_factory=Figures)
    millis: Figures = field(default_factory=Figures)

    @property
    def balanced(self) -> bool:
        return self.records.balanced and self.millis.balanced

    @property
    def counts(self) -> tuple[int, ...]:
        return astuple(self.records)

    @property
    def seconds(self) -> list[Decimal]:
        return [Decimal(millis) / 1000 for millis in astuple(self.millis)]


def _surveyed(company: Company | None, period: date) -> Position:
    position = Position(company)
    survey = Survey.objects.filter(company=company, period=period).first()
    holds = Held.objects.filter(company=company, period=period).aggregate(**{m: Sum(m, default=0) for m in MEASURES})
    for measure in MEASURES:
        figures = getattr(position, measure)
        figures.held = holds[measure]
        if survey:
            figures.accepted, figures.written_off, figures.billed = survey.counts[measure]
    return position


def position_of(company: Company, period: date, strays: Position | None = None) -> Position:
    """As of the last run or check."""
    position, strays = _surveyed(company, period), strays or Position(None)
    ours = PeriodFingerprint.objects.filter(
        account__company=company, account__start__lt=next_period(period), period=period
    )
    ours = ours.exclude(account__billed_through__gte=period)
    for measure in MEASURES:
        figures, stray = getattr(position, measure), getattr(strays, measure)
        for rated, billed, standing in ours.values_list(
            f"rated_{measure}", f"rating__{measure}", f"standing_{measure}"
        ):
            figures.billed += min(rated, billed or 0)
            figures.awaiting += max(rated - (billed or 0), 0)
            figures.to_credit += max((billed or 0) - rated, 0)
            # Calls that stand as billed are also listed as held, as they can no longer be rated.
            figures.held -= standing
        if (at_lost_offices := -figures.held) > 0:
            figures.held, figures.billed = 0, figures.billed - at_lost_offices
            stray.held, stray.billed = stray.held - at_lost_offices, stray.billed + at_lost_offices
    return position


def positions(period: date) -> list[Position]:
    """Up to date: one for each company, then one for calls at unknown offices if there are any."""
    held.check_all(period)
    strays = _surveyed(None, period)
    found = [position_of(company, period, strays) for company in Company.objects.all()]
    return [*found, strays] if strays.records.accepted else found
