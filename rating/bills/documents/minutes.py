"""Calls and MOU by jurisdiction, each counted once however many elements it is charged."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from common.vocabulary import Jurisdiction
from rating.bills.models import Rating
from rating.engine.inputs import Usage
from rating.engine.results import Line, Share, timed_shares
from rating.engine.shares import split_calls


class Calls(NamedTuple):
    cic: str
    carrier_ocn: str
    end_office: str
    direction: str
    traffic: str
    service: str


@dataclass(slots=True)
class Used:
    """A jurisdiction's share of some calls. Neither is rounded."""

    records: Decimal = Decimal(0)
    millis: Decimal = Decimal(0)


def apportioned(shares: Sequence[Decimal]) -> list[int]:
    """Whole numbers that add up to the rounded total. The largest fractions are the ones rounded up."""
    whole = [int(share) for share in shares]
    spare = int(sum(shares, Decimal("0.5"))) - sum(whole)
    for position in sorted(range(len(shares)), key=lambda n: whole[n] - shares[n])[:spare]:
        whole[position] += 1
    return whole


def _shares(rating: Rating, lines: Iterable[Line]) -> Iterator[tuple[Usage, Share]]:
    charged: dict[Usage, list[Share]] = defaultdict(list)
    for usage, share in timed_shares(lines):
        charged[usage].append(share)
    whole = {usage for usage, shares in charged.items() if round(sum(s.fraction for s in shares), 20) == 1}
    if sum(usage.records for usage in whole) != rating.records:
        # Calls with no time, or with no rate by the minute, are on no timed line, so they are split again.
        for layer in rating.inputs().layers:
            for usage in set(layer.usage) - whole:
                charged[usage] = split_calls(layer.on(usage.first_day), usage).shares
    return ((usage, share) for usage, shares in charged.items() for share in shares)


def minutes_of(rating: Rating, lines: Iterable[Line] | None = None) -> dict[Calls, dict[str, Used]]:
    """`lines` are the rating's own, where the caller has opened them already."""
    found: dict[Calls, dict[str, Used]] = defaultdict(lambda: defaultdict(Used))
    for usage, share in _shares(rating, rating.explained_lines() if lines is None else lines):
        ocn = "" if usage.cic else usage.carrier_ocn
        calls = Calls(usage.cic, ocn, usage.end_office, usage.direction, usage.traffic, usage.service)
        used = found[calls][share.jurisdiction]
        used.records += usage.records * share.fraction
        used.millis += usage.millis * share.fraction
    order = list(Jurisdiction)
    return {calls: {name: found[calls][name] for name in order if name in found[calls]} for calls in sorted(found)}
