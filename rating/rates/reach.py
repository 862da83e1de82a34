"""Which calls a rate will and will not price, on its first day."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from itertools import product
from typing import NamedTuple

from common.money import price
from common.vocabulary import Jurisdiction, Service
from rating.engine.inputs import RateRow
from rating.engine.prices import ACCESS_RATES, Call, in_force, matches, rank
from rating.rates.kinds import Place, in_words, kinds_of_call
from rating.rates.models import FIXED_UNITS, MIRROR, Rate
from rating.rates.queries import rate_row
from rating.rates.users import Users, users_of

# Stands for every area that no rate of the element names.
_ELSEWHERE = "(any other)"


class Verdict(StrEnum):
    PRICED = "This rate prices them"
    OUTRANKED = "Another rate still wins"
    TIED = "Two rates tie, so they are held"
    APART = "This rate does not apply"


class Outcome(NamedTuple):
    calls: str
    verdict: Verdict
    # The rate that wins or ties, or that this one takes the place of.
    other: RateRow | None

    @property
    def other_name(self) -> str:
        return named(self.other) if self.other else ""


def named(row: RateRow) -> str:
    owner = {True: "affiliated tandem", False: "third-party tandem", None: ""}[row.affiliated]
    words = (row.service, row.direction, row.traffic, row.route, owner, row.area and f"area {row.area}")
    amount = f"mirror of the {MIRROR} rate" if row.rate is None else f"rate of ${price(row.rate)}"
    source = "the contract" if row.contract else row.tariff
    details = [*filter(None, words), f"from {row.effective}", *([f"in {source}"] if source else [])]
    return f"{amount} ({', '.join(details)})"


@dataclass(frozen=True)
class Reach:
    row: RateRow
    outcomes: list[Outcome]
    # Calls that have no rate of this element before its first day.
    uncovered: str

    def warnings(self) -> Iterator[str]:
        prices_any = any(outcome.verdict == Verdict.PRICED for outcome in self.outcomes)
        for calls, verdict, other in self.outcomes:
            if other is None:
                continue
            # A narrower rate of the same date was surely meant to win.
            if verdict == Verdict.OUTRANKED and (other.effective < self.row.effective or not prices_any):
                age = "The older" if other.effective < self.row.effective else "The"
                yield (
                    f"{age} {named(other)} still wins for {calls}, as it is more specific. "
                    "To replace it, give the new rate the same qualifiers."
                )
            elif verdict == Verdict.TIED:
                yield f"It ties with the {named(other)} for {calls}, which will be held."
            elif verdict == Verdict.PRICED and other.inherited and rank(other)[2] > rank(self.row)[2]:
                yield f"As an exception, it also replaces the more specific {named(other)} for {calls}."
        if all(outcome.verdict == Verdict.APART for outcome in self.outcomes):
            yield "No call has these qualifiers, so it prices nothing. Only an originating call can be 8YY."


def _rivals(rate: Rate) -> list[RateRow]:
    """The element's other rows, as the rate's own tariff or contract sees them."""
    chain = rate.tariff.chain
    steps = {tariff.pk: step for step, tariff in enumerate(chain)}
    stored = Rate.objects.filter(tariff__in=chain, jurisdiction=rate.jurisdiction, element=rate.element)
    return [
        rate_row(other, step := steps[other.tariff_id], chain[step].code if step else "")
        for other in stored.exclude(pk=rate.pk)
        if other.account_id in (None, rate.account_id) and (other.unit in FIXED_UNITS) == (rate.unit in FIXED_UNITS)
    ]


def calls_around(row: RateRow, rows: list[RateRow]) -> list[Call]:
    """Every kind of call of the row's service that these rows of its element tell apart."""
    if row.unit in FIXED_UNITS:
        return [Call(row.effective)]
    areas = {each.area for each in rows if each.area}
    owners = [False, True] if any(each.affiliated is not None for each in rows) else [False]
    places = [Place(*pair) for pair in product(owners, [*areas, _ELSEWHERE])]
    untimed = row.service in (Service.DIRECTORY, Service.SIGNALING)
    return kinds_of_call(row.effective, places, (row.service,) if untimed else (ACCESS_RATES, row.service))


def _verdict(row: RateRow, rivals: list[RateRow], call: Call) -> tuple[Verdict, RateRow | None]:
    matching = [other for other in rivals if matches(other, call)]
    before = next(reversed(in_force(matching, call.day)), None)
    if not matches(row, call):
        return Verdict.APART, before
    others = [other for other in in_force([*matching, row], call.day) if other is not row]
    if others and rank(others[-1]) >= rank(row):
        return Verdict.TIED if rank(others[-1]) == rank(row) else Verdict.OUTRANKED, others[-1]
    return Verdict.PRICED, before


def reach_of(rate: Rate) -> Reach:
    """The rate need not be saved yet."""
    row, rivals = rate_row(rate), _rivals(rate)
    calls, groups = calls_around(row, [row, *rivals]), defaultdict(list)
    for call in calls:
        groups[_verdict(row, rivals, call)].append(call)

    def name(some: list[Call]) -> str:
        return "every charge for this element" if row.unit in FIXED_UNITS else in_words(some, calls)

    outcomes = [Outcome(name(some), verdict, other) for (verdict, other), some in groups.items()]
    earlier = [other for other in rivals if other.effective < row.effective]
    first = [call for call in calls if matches(row, call) and not any(matches(other, call) for other in earlier)]
    late = first and row.effective > rate.tariff.effective
    return Reach(row, sorted(outcomes, key=lambda each: list(Verdict).index(each.verdict)), name(first) if late else "")


def warnings_of(rate: Rate, users: Users | None = None) -> list[str]:
    """Why the rate will not do all that it seems to."""
    found = list(reach_of(rate).warnings())
    if rate.account_id is None and not (users or users_of(rate.tariff)).served(rate.jurisdiction):
        if rate.jurisdiction == Jurisdiction.INTERSTATE:
            found.append(f"Every company under {rate.tariff} takes its interstate rates from a federal tariff.")
        else:
            found.append(f"{rate.tariff} serves only as a federal tariff, so only its interstate rates are used.")
    return found
