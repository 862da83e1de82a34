"""What a filing does to bills. Billing is a higher layer, and declares how as `PRICERS` in its `pricing.py`."""

from collections.abc import Callable, Sequence
from typing import Protocol

from common.discovery import declared
from factors.carriers.models import Company
from factors.filings.schedule import Span


class Pricer(Protocol):
    """For the filings of one company, taken in turn."""

    def month_ahead(self, spans: Sequence[Span], span: Span, replaced: Span | None) -> str:
        """In words, its effect on a month's bills, beside these other filings. `replaced` is what it revises."""

    def billed_months(self, save: Callable[[], object]) -> str:
        """In words, what saving it would do to issued bills. Nothing is kept."""


def pricer_for(company: Company) -> Pricer:
    (make,) = declared("pricing", "PRICERS")
    return make(company)
