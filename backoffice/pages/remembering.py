"""Answers that take a pass over every account, kept by each process until their records change."""

from collections.abc import Callable
from datetime import date
from functools import lru_cache, wraps
from typing import Any, TypeVar

from django.db.models import Count, Max, Model

from factors.carriers.models import Company

T = TypeVar("T")


def _stamp(model: Any) -> tuple[object, ...]:
    """Ledger entries and a record's revisions are only ever added. The count shows one that committed out of turn."""
    rows, moment = (model.history, "history_date") if hasattr(model, "history") else (model.objects, "posted_at")
    return tuple(rows.aggregate(Count("pk"), Max(moment)).values())


def until_changed(*models: type[Model]) -> Callable[[Callable[[date], T]], Callable[[date], T]]:
    """For a function of today's date that reads only these models and the companies."""

    def decorate(work: Callable[[date], T]) -> Callable[[date], T]:
        @lru_cache(maxsize=1)
        def remembered(today: date, *stamps: object) -> T:
            return work(today)

        @wraps(work)
        def current(today: date) -> T:
            local_dates = tuple(company.local_date() for company in Company.objects.all())
            return remembered(today, local_dates, *map(_stamp, (Company, *models)))

        return current

    return decorate
