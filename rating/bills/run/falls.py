"""How far a bill's corrections lower the charges that a claim names."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal

from django.db.models import F, QuerySet

from common.money import ZERO, cents
from rating.bills import lines
from rating.bills.models import InvoiceLine, Rating
from rating.bills.run.steps import Charge, Step, stored_steps
from rating.engine.causes import Cause
from rating.engine.results import Kind
from rating.receivables.corrections import group_of

Line = InvoiceLine | lines.Row
# A charge in one month, which is given as YYYY-MM-DD.
MonthsCharge = tuple[str, Charge]
# One invoice's corrections, by month.
Steps = Mapping[str, Sequence[Step]]


def charge_of(line: Line) -> MonthsCharge:
    return str(line.period), Charge.of(line)


def with_changes(steps: Steps, corrections: Iterable[Line]) -> Steps:
    """A month with one step, or none on record, takes its changes from its lines."""
    changes = defaultdict(list)
    for line in corrections:
        period, charge = charge_of(line)
        changes[period].append((charge, lines.amount_of(line) if isinstance(line, lines.Row) else line.amount))
    found = {period: own for period, own in steps.items() if len(own) > 1}
    for period in changes.keys() - found.keys():
        found[period] = [Step(own[0].causes if (own := steps.get(period)) else frozenset(), changes[period])]
    return dict(sorted(found.items()))


def steps_on(ratings: QuerySet[Rating]) -> dict[str, Steps]:
    """The corrections that these ratings posted, by their invoice's number."""
    noted: dict[str, dict[str, list[Step]]] = defaultdict(dict)
    for number, period, rows in ratings.exclude(cause_rows=[]).values_list("invoice__number", "period", "cause_rows"):
        if steps := stored_steps([Cause(*rows[0])]):
            noted[number][str(period)] = steps
    posted = defaultdict(list)
    for line in InvoiceLine.objects.filter(rating__in=ratings, correction=True).annotate(number=F("invoice__number")):
        posted[line.number].append(line)
    return {number: with_changes(noted[number], posted[number]) for number in {*noted, *posted}}


def falls_in(period: str, steps: Iterable[Step]) -> dict[MonthsCharge, Decimal]:
    """How far they lower each charge. One that they raise has a negative fall."""
    fallen: dict[MonthsCharge, Decimal] = defaultdict(Decimal)
    for step in steps:
        for charge, amount in step.changes:
            fallen[period, charge] -= amount
    return fallen


def falls(steps: Steps) -> dict[MonthsCharge, Decimal]:
    """In a month with a credit, what its other causes add is left out."""
    fallen: dict[MonthsCharge, Decimal] = {}
    for period, own in steps.items():
        fallen |= falls_in(period, [step for step in own if step.total < 0] or own)
    return fallen


def fall_on(charges: Collection[MonthsCharge], fallen: Mapping[MonthsCharge, Decimal], taxed: bool = True) -> Decimal:
    """If `taxed`, with their share of the taxes that fell, as a claim may ask for those without naming them."""
    fall = sum((fallen.get(charge, ZERO) for charge in charges), ZERO)
    for (period, tax), amount in fallen.items() if taxed else ():
        if tax.kind == Kind.TAX and amount > 0 and (period, tax) not in charges:
            base = (period, group_of(tax.kind, tax.item))
            lowered = {key: part for key, part in fallen.items() if (key[0], key[1].kind) == base and part > 0}
            if named := sum(part for key, part in lowered.items() if key in charges):
                fall += cents(amount * named / sum(lowered.values()))
    return fall
