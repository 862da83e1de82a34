"""Many rates to change from one day, chosen by jurisdiction and kind of call."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from common.refusals import Refusal
from factors.tariffs.models import Tariff
from rating.rates.kinds import FLOWS, Flow
from rating.rates.listing import listed_on
from rating.rates.models import FIXED_UNITS, Rate
from rating.rates.operations import Repricing, by_percent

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
    # By the percentage. None where there is none, or where `note` says why the rate is left alone.
    proposed: Decimal | None
    note: str

    @property
    def key(self) -> str:
        """The rate's number, after the tariff's short name if it is one that the tariff adopts."""
        return str(self.rate.pk) if self.rate.tariff == self.tariff else f"{self.tariff.code}:{self.rate.pk}"

    @property
    def priced(self) -> bool:
        return self.rate.rate is not None


def _flows(rate: Rate) -> set[Flow | None]:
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
        return [
            self._candidate(tariff, rate)
            for tariff in self.tariffs
            for rate, row, _ in listed_on(tariff, self.day)
            if not (row.contract or set(tariff.chain[1 : row.inherited + 1]) & set(self.tariffs))
            and self.jurisdiction in ("", rate.jurisdiction)
            and _flows(rate) & SCOPES[self.calls].flows
        ]

    def _candidate(self, tariff: Tariff, rate: Rate) -> Candidate:
        if rate.rate is None:
            return Candidate(tariff, rate, None, "It follows the interstate rate.")
        if _flows(rate) - SCOPES[self.calls].flows:
            return Candidate(tariff, rate, None, "It prices other calls too, so the percentage leaves it alone.")
        proposed = None if self.percent is None else by_percent(rate, self.percent)
        return Candidate(tariff, rate, proposed, " ".join(_notes(tariff, rate, self.day)))

    def repricings(self, entered: Mapping[str, Decimal]) -> list[Repricing]:
        """`entered` are new prices by `Candidate.key`, which outrank the percentage."""
        if unknown := entered.keys() - {each.key for each in self.candidates if each.priced}:
            raise Refusal(f"Rate {min(unknown)} is not among the chosen rates that have a price on {self.day}.")
        prices = ((each, entered.get(each.key, each.proposed)) for each in self.candidates)
        return [
            Repricing(each.tariff, each.rate, price) for each, price in prices if price not in (None, each.rate.rate)
        ]


def _notes(tariff: Tariff, rate: Rate, day: date) -> Iterator[str]:
    if rate.tariff != tariff:
        yield f"It is adopted from {rate.tariff}, so a new price is an exception."
    elif rate.effective == day:
        yield "It starts on that very day, so a new price replaces it."
    if rate.through:
        yield f"The new price also ends on {rate.through}."
    if rate.additional_rate is not None:
        yield "The price of each after the first stays as it is."
