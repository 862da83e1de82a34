"""The dated facts of a company, its offices and its accounts, within one period.

A period gets nothing that happens after it, so a later change leaves its inputs as they were.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import TypeVar

from common.periods import last_day
from common.timelines import Stretch, Timeline, timeline_of
from factors.carriers.models import Account, Company, Office
from rating.engine.inputs import AccountChange, CompanyChange, EndOffice, Point

T = TypeVar("T")


def _point(office: Office | None) -> Point | None:
    return (office.v, office.h) if office and office.v is not None and office.h is not None else None


def _stretches(period: date, days: Iterable[date], on: Callable[[date], T]) -> list[Stretch[T]]:
    """The period, cut on those of the days on which the value does change."""
    end = last_day(period)
    within = sorted({day for day in days if period < day <= end})
    if not within:
        return [Stretch(period, end, on(period))]
    return timeline_of((day, on(day)) for day in (period, *within)).between(period, end)


class Facts:
    """It is given the company and every office, with their timelines read ahead."""

    def __init__(self, company: Company, offices: Sequence[Office]) -> None:
        self.company, self.offices = company, {office.pk: office for office in offices}
        self.own_offices = [office for office in offices if company.pk in office.values_of("company_id")]
        # A tandem or a wire center brings changes of its own to whatever names it.
        self._office_days = {day for office in offices for day in office.timeline().days}
        self._accounts: dict[int, Timeline[AccountChange]] = {}

    def office_on(self, key: int | None, day: date) -> Office | None:
        return self.offices[key].on(day) if key else None

    def of_company(self, period: date) -> list[CompanyChange]:
        """As the period opens, then at each change."""

        def on(day: date) -> CompanyChange:
            state = self.company.on(day)
            federal = state.federal_tariff.code if state.federal_tariff else ""
            return CompanyChange(period, state.ip_call_detail, state.piu_only, state.tariff.code, federal)

        return [value._replace(since=first) for first, _, value in _stretches(period, self.company.timeline().days, on)]

    def of_account(self, account: Account, period: date) -> list[AccountChange]:
        """As the period opens, then at each change."""
        if account.pk not in self._accounts:
            self._accounts[account.pk] = self._account_timeline(account)
        timeline = self._accounts[account.pk]
        # This is asked for every period of every account, and few accounts ever change.
        if len(timeline.steps) == 1:
            return timeline.values
        return [value._replace(since=first) for first, _, value in timeline.between(period, last_day(period))]

    def _account_timeline(self, account: Account) -> Timeline[AccountChange]:
        timeline = account.timeline()

        def on(day: date) -> AccountChange:
            state = timeline.on(day)
            center = self.office_on(state.serving_wire_center_id, day)
            options = (state.voip_rating, state.bill_and_keep, state.tax_exempt)
            return AccountChange(date.min, *options, str(center or ""), _point(center))

        served = any(state.serving_wire_center_id for state in timeline.values)
        days = {date.min, *timeline.days, *(self._office_days if served else ())}
        return timeline_of((day, on(day)) for day in sorted(days))

    def end_offices(self, period: date) -> tuple[EndOffice, ...]:
        return tuple(row for office in self.own_offices for row in self._end_office_rows(office, period))

    def _end_office_rows(self, office: Office, period: date) -> Iterator[EndOffice]:
        def on(day: date) -> EndOffice | None:
            state = office.on(day)
            if state.company_id != self.company.pk:
                return None
            tandem = self.office_on(state.tandem_id, day)
            return EndOffice(
                ref=office.ref,
                clli=office.clli,
                area=state.area,
                affiliated=state.affiliated,
                billing_percentage=state.billing_percentage,
                point=_point(state),
                tandem_point=_point(tandem),
                tandem=str(tandem or ""),
            )

        owned = [(first, row) for first, _, row in _stretches(period, self._office_days, on) if row]
        yield from (replace(row, since=first) if position else row for position, (first, row) in enumerate(owned))

    def operator_of(self, office: Office) -> Timeline[str]:
        """The ACNA that operates an end office's tandem. Blank while there is none."""

        def on(day: date) -> str:
            tandem = self.office_on(office.on(day).tandem_id, day)
            return tandem.operator.code if tandem and tandem.operator else ""

        return timeline_of((day, on(day)) for day in sorted({date.min, *self._office_days}))
