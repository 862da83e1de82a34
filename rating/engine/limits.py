"""Federal limits to warn of. They never change a bill.

From 47 CFR 51.907, 51.909 and 61.3(bbb), read in copies that may predate amendments.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from common.money import price as shown
from common.vocabulary import Direction, Jurisdiction, Route, Service, Traffic, Unit, label
from common.wording import uncapitalized
from rating.engine.inputs import Inputs, Usage
from rating.engine.results import TIMED, Line, Part, Price, timed_shares

PRICE_CAP_ZERO, OTHERS_ZERO = date(2017, 7, 1), date(2020, 7, 1)
TOLL_FREE_TRANSPORT, TOLL_FREE_ZERO = date(2021, 7, 1), date(2023, 7, 1)
TRANSPORT_CAP, QUERY_CAP = Decimal("0.001"), Decimal("0.0002")
_ACCESS = (Jurisdiction.INTERSTATE, Jurisdiction.INTRASTATE, Jurisdiction.VOIP)

# Milliseconds of use, by end office and direction.
Minutes = Counter[tuple[str, str]]


def _access_parts(lines: Iterable[Line]) -> Iterator[tuple[Usage, Part]]:
    for line in lines:
        if line.key.service == Service.ACCESS and line.key.jurisdiction in _ACCESS:
            yield from ((part.basis, part) for part in line.parts if isinstance(part.basis, Usage))


def rate_warnings(inputs: Inputs, lines: Iterable[Line], price_cap: bool) -> list[str]:
    tandem_only = {row.ref for row in inputs.rates if row.route == Route.TANDEM}
    terminating_zero = PRICE_CAP_ZERO if price_cap else OTHERS_ZERO
    limited = (
        line
        for line in lines
        if line.key.rate and (line.key.direction == Direction.TERMINATING or line.key.traffic == Traffic.TOLL_FREE)
    )
    prices: dict[tuple[str, int], Price] = {}
    transport: dict[tuple[int, str], Decimal] = defaultdict(Decimal)
    carries: dict[int, bool] = {}
    for usage, part in _access_parts(limited):
        price = part.price
        if id(price) not in carries:
            # Tariffs do not class their elements, so what is not plainly transport counts as end office.
            named = "transport" in price.element or "tandem" in price.element
            carries[id(price)] = price.unit in TIMED and (named or price.meet_point or price.refs[0] in tandem_only)
        if not carries[id(price)]:
            prices[usage.direction, id(price)] = price
        elif usage.traffic == Traffic.TOLL_FREE:
            transport[id(usage), part.share.jurisdiction] += price.rate * (1 if part.miles is None else part.miles)

    found = set()
    for (direction, _), price in prices.items():
        name = label(price.element)
        # An acronym keeps its capitals within a sentence.
        within = name if name[:2].isupper() else uncapitalized(name)
        charge = f"{within} is ${shown(price.rate)}"
        if direction == Direction.TERMINATING:
            if price.unit in TIMED and inputs.period >= terminating_zero:
                found.add(f"Terminating {charge}; the federal end office rate is zero from {terminating_zero}.")
        elif inputs.period >= TOLL_FREE_ZERO and price.unit in TIMED:
            found.add(f"Originating 8YY {charge}; the federal end office rate is zero from {TOLL_FREE_ZERO}.")
        elif inputs.period >= TOLL_FREE_ZERO and price.unit == Unit.QUERY and price.rate > QUERY_CAP:
            found.add(f"{name} is ${shown(price.rate)} a query; the federal cap is ${QUERY_CAP} from {TOLL_FREE_ZERO}.")
    if inputs.period >= TOLL_FREE_TRANSPORT and max(transport.values(), default=0) > TRANSPORT_CAP:
        found.add(f"8YY tandem and transport together exceed the federal cap of ${TRANSPORT_CAP} a minute.")
    return sorted(found)


def interstate_millis(lines: Iterable[Line]) -> Minutes:
    """By end office and direction."""
    interstate = (line for line in lines if line.key.jurisdiction == Jurisdiction.INTERSTATE)
    totals: Minutes = Counter()
    for usage, share in timed_shares(interstate):
        totals[usage.end_office, usage.direction] += round(usage.millis * share.fraction)
    return totals


def stimulation_warnings(totals: Minutes, competitive: bool, revenue_sharing: bool) -> Iterator[str]:
    if not (competitive or revenue_sharing):
        return
    ratio = 3 if revenue_sharing else 6
    for office in sorted({office for office, _ in totals}):
        terminating = totals[office, Direction.TERMINATING]
        if terminating and terminating >= ratio * totals[office, Direction.ORIGINATING]:
            yield (
                f"At {office}, interstate terminating minutes are {ratio} or more times the originating ones, "
                "which marks access stimulation under 47 CFR 61.3(bbb)."
            )
