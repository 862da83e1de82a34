"""Which companies a tariff's rates serve."""

from datetime import date
from typing import NamedTuple

from common.changes.dated import with_changes
from common.vocabulary import Jurisdiction
from factors.carriers.models import Company
from factors.tariffs.models import Tariff


class Users(NamedTuple):
    """Companies as they stand at some time, with this as their tariff or as one that theirs concurs in."""

    as_state: list[Company]
    as_federal: list[Company]

    def served(self, jurisdiction: str) -> bool:
        """Whether a rate of that jurisdiction would price any company's calls. True while there is no company."""
        if not (self.as_state or self.as_federal):
            return True
        if jurisdiction != Jurisdiction.INTERSTATE:
            return bool(self.as_state)
        return bool(self.as_federal) or any(company.federal_tariff_id is None for company in self.as_state)


def users_of(tariff: Tariff, day: date | None = None) -> Users:
    """On that day, or else ever."""
    adopting, parents = {tariff.pk}, dict(Tariff.objects.values_list("pk", "concurs_in"))
    while more := {key for key, parent in parents.items() if parent in adopting} - adopting:
        adopting |= more
    companies = with_changes(Company.objects.select_related("tariff", "federal_tariff"))
    states = [state for each in companies for state in ([each.on(day)] if day else each.timeline().values)]
    return Users(
        [state for state in states if state.tariff_id in adopting],
        [state for state in states if state.federal_tariff_id in adopting],
    )
