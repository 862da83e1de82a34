"""For a period: accepted = billed + awaiting a bill + held + written off, in records and in time.

Each figure has its own source, so that `balanced` is a real check. Accepted and written off come from the call
store, billed from the invoices, and awaiting and held from rating the calls.
"""

from dataclasses import dataclass, field
from datetime import date

import polars as pl

from factors.carriers.models import Company
from rating.bills import held
from rating.bills.attribution import billed_elsewhere
from rating.bills.models import Held, Settlement
from rating.bills.planning import Planner
from rating.bills.rulebook import first_period
from rating.usage import queries as store

MEASURES = ("records", "millis")


@dataclass(slots=True)
class Figures:
    accepted: int = 0
    billed: int = 0
    awaiting: int = 0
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


def _from_store(company: Company | None, period: date) -> Position:
    position = Position(company)
    totals = store.daily_totals(company, period) if company else store.stray_totals(period)
    rows = list(Held.objects.filter(company=company, period=period))
    for measure in MEASURES:
        figures = getattr(position, measure)
        figures.accepted = int(totals[measure].sum())
        figures.written_off = int(totals.filter(pl.col("written_off"))[measure].sum())
        figures.held = sum(getattr(row, measure) for row in rows)
    return position


def _company_position(company: Company, period: date, strays: Position) -> Position:
    position, planner = _from_store(company, period), Planner(company)
    ours = [account for account in planner.accounts if first_period(account) <= period]
    rows = Settlement.objects.filter(account__in=ours, period=period).select_related("rating")
    settlements = list(rows.defer("rating__packed_inputs", "rating__packed_lines"))
    elsewhere = [
        row
        for account in planner.accounts
        if billed_elsewhere(account, period)
        for row in planner.calls.usage(account, period)
    ]
    for measure in MEASURES:
        figures, stray = getattr(position, measure), getattr(strays, measure)
        figures.billed = sum(getattr(row, measure) for row in elsewhere)
        for settlement in settlements:
            rated, billed = getattr(settlement, f"rated_{measure}"), getattr(settlement.rating, measure, 0)
            figures.billed += min(rated, billed)
            figures.awaiting += max(rated - billed, 0)
            figures.to_credit += max(billed - rated, 0)
            # Calls that stand as billed are also listed as held, as they can no longer be rated.
            figures.held -= getattr(settlement, f"standing_{measure}")
        if (at_lost_offices := -figures.held) > 0:
            figures.held, figures.billed = 0, figures.billed - at_lost_offices
            stray.held, stray.billed = stray.held - at_lost_offices, stray.billed + at_lost_offices
    return position


def positions(period: date, check: bool = True) -> list[Position]:
    """One for each company, then one for calls at unknown offices if there are any."""
    if check:
        held.check_all(period)
    strays = _from_store(None, period)
    found = [_company_position(company, period, strays) for company in Company.objects.all()]
    return [*found, strays] if strays.records.accepted else found
