"""Many rates to change from one day, chosen by jurisdiction and kind of call."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from common.refusals import Refusal
from factors.tariffs.models import Tariff
from rating.engine.inputs import RateRow
from rating.engine.prices import in_force, matches
from rating.rates.kinds import FLOWS, Flow
from rating.rates.listing import listed_on
from rating.rates.models import FIXED_UNITS, Rate
from rating.rates.operations import Repricing, by_percent, copy_of
from rating.rates.reach import calls_around

_ORIGINATING, _TOLL_FREE, _TERMINATING = FLOWS


class Scope(NamedTuple):
    name: str
    # None stands for circuits and one-time charges.
    flows: set[Flow | None]


SCOPES = {
    "": Scope("Every rate", {*FLOWS, None}),
    "usage": Scope("All usage", {*FLOWS}),
    "originating": Scope("Originating calls", {_ORIGINATING, _TOLL_FREE}),
    "non-8yy": Scope("Originating non-8YY calls", {_ORIGINATING}),
    "8yy": Scope("Originating 8YY calls", {_TOLL_FREE}),
    "terminating": Scope("Terminating calls", {_TERMINATING}),
    "fixed": Scope("Circuits and one-time charges", {None}),
}


class Candidate(NamedTuple):
    tariff: Tariff
    rate: Rate
    # Where the rate prices other calls too, those of the chosen calls that would get a rate of their own.
    flow: Flow | None
    # By the percentage. None where there is none, and for a mirror.
    proposed: Decimal | None
    note: str

    @property
    def key(self) -> str:
        """The rate's number, with the short name of a tariff that adopts it and any calls that are split off."""
        adopter = "" if self.rate.tariff == self.tariff else self.tariff.code
        return ":".join(
            filter(None, [adopter, str(self.rate.pk), *(self.flow.qualifiers.values() if self.flow else ())])
        )

    @property
    def applies_to(self) -> str:
        return copy_of(self.rate, **self.flow.qualifiers if self.flow else {}).qualifiers or "all"

    @property
    def priced(self) -> bool:
        return self.rate.rate is not None


def _flows(rate: RateRow) -> set[Flow | None]:
    if rate.unit in FIXED_UNITS:
        return {None}
    return {flow for flow in FLOWS if rate.direction in ("", flow.direction) and rate.traffic in ("", flow.traffic)}


@dataclass
class Selection:
    tariffs: Sequence[Tariff]
    day: date
    percent: Decimal | None = None
    jurisdiction: str = ""
    # A key of `SCOPES`.
    calls: str = ""

    @cached_property
    def candidates(self) -> list[Candidate]:
        """The rates in force on the day, contracts apart. One that two of the tariffs share is changed in its own."""
        found = []
        for tariff in self.tariffs:
            listed = [each for each in listed_on(tariff, self.day) if not each.row.contract]
            for rate, row, _ in listed:
                shared = set(tariff.chain[1 : row.inherited + 1]) & set(self.tariffs)
                if not shared and self.jurisdiction in ("", rate.jurisdiction):
                    flows = self._chosen_flows(row, [each.row for each in listed])
                    found += [self._candidate(tariff, rate, flow) for flow in flows]
        return found

    def _chosen_flows(self, row: RateRow, rows: list[RateRow]) -> list[Flow | None]:
        """Just None where all of the rate's calls are chosen. Otherwise those chosen for which it is the winner."""
        chosen = SCOPES[self.calls].flows
        if _flows(row) <= chosen:
            return [None]
        rivals = [other for other in rows if (other.jurisdiction, other.element) == (row.jurisdiction, row.element)]
        won = {
            (call.direction, call.traffic)
            for call in calls_around(row, rivals)
            if in_force([other for other in rivals if matches(other, call)], self.day)[-1:] == [row]
        }
        return [flow for flow in FLOWS if flow in chosen and (flow.direction, flow.traffic) in won]

    def _candidate(self, tariff: Tariff, rate: Rate, flow: Flow | None) -> Candidate:
        if rate.rate is None:
            return Candidate(tariff, rate, flow, None, "It follows the interstate rate.")
        proposed = None if self.percent is None else by_percent(rate, self.percent)
        return Candidate(tariff, rate, flow, proposed, " ".join(_notes(tariff, rate, flow, self.day)))

    def repricings(self, entered: Mapping[str, Decimal]) -> list[Repricing]:
        """`entered` are new prices by `Candidate.key`, which outrank the percentage."""
        if unknown := entered.keys() - {each.key for each in self.candidates if each.priced}:
            raise Refusal(f"Rate {min(unknown)} is not among the chosen rates that have a price on {self.day}.")
        prices = ((each, entered.get(each.key, each.proposed)) for each in self.candidates)
        return [
            Repricing(each.tariff, each.rate, price, each.flow)
            for each, price in prices
            if price not in (None, each.rate.rate)
        ]


def _notes(tariff: Tariff, rate: Rate, flow: Flow | None, day: date) -> Iterator[str]:
    if flow:
        yield "Its other calls keep the old price."
    if rate.tariff != tariff:
        yield f"It is adopted from {rate.tariff}, so a new price is an exception."
    elif rate.effective == day and not flow:
        yield "It starts on that very day, so a new price replaces it."
    if rate.through:
        yield f"The new price also ends on {rate.through}."
    if rate.additional_rate is not None:
        yield "The price of each after the first stays as it is."
