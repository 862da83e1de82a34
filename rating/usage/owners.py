"""Whose calls an end office's are. An office can change hands on any day, so this is asked period by period."""

from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date

from common.periods import last_day
from factors.carriers.models import Company
from factors.carriers.queries import office_owners


@dataclass(frozen=True)
class Owned:
    """The offices owned on some day of a period. `days` has the days of the month, for those not owned throughout."""

    offices: set[str]
    days: dict[str, list[int]]

    @property
    def throughout(self) -> set[str]:
        return self.offices - self.days.keys()


class Owners:
    def __init__(self) -> None:
        self._timelines = office_owners()
        self._known: dict[tuple[int | None, date], Owned] = {}

    def during(self, company: Company | None, period: date) -> Owned:
        key = (company.pk if company else None, period)
        if key not in self._known:
            self._known[key] = self._owned(company, period)
        return self._known[key]

    def _owned(self, company: Company | None, period: date) -> Owned:
        offices, some_days, end = set(), {}, last_day(period)
        for clli, owners in self._timelines.items():
            stretches = [stretch for stretch in owners.between(period, end) if _is(stretch.value, company)]
            if days := [day for first, last, _ in stretches for day in range(first.day, last.day + 1)]:
                offices.add(clli)
                if len(days) < end.day:
                    some_days[clli] = days
        return Owned(offices, some_days)


# Set for the length of `totals.steady`.
steady_owners: ContextVar[Owners | None] = ContextVar("steady_owners", default=None)


def current_owners() -> Owners:
    return steady_owners.get() or Owners()


def _is(owner: int | None, company: Company | None) -> bool:
    return owner == company.pk if company else owner is not None
