"""A month's correction, one cause at a time, so that a charge on the same bill never hides a credit from the ledger.

The month is rated again with each cause added in turn, those that lower it first. The steps add up to its lines.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import chain, compress
from operator import attrgetter
from typing import NamedTuple

import msgspec

from common.money import ZERO
from factors.carriers.models import Account
from rating.bills.run import past
from rating.bills.run.planning import PeriodPlan, Planner
from rating.engine.calls import cuts
from rating.engine.causes import Cause, causes
from rating.engine.facets import Facet, differing, with_facets
from rating.engine.inputs import Inputs
from rating.engine.portions import Size, class_of, cut_again, size_of, sizes_by, spread
from rating.engine.rate import rate
from rating.engine.results import Key, Kind
from rating.engine.waivers import all_usage, brought_by, without
from rating.receivables.corrections import FILE, FILES, NEW, TABLES

# Each edit costs two ratings. More than this at once are taken for one.
_MOST_EDITS = 20
# The facets that each edit changed, by its causes.
_Edits = dict[frozenset[str], set[Facet]]


class Charge(NamedTuple):
    """A line's `Key` without its rate. A correction's reversal and its new line have the same."""

    kind: str
    end_office: str
    cic: str
    carrier_ocn: str
    service: str
    direction: str
    traffic: str
    item: str
    jurisdiction: str
    element: str
    unit: str

    @classmethod
    def of(cls, line: object) -> "Charge":
        """Of a key, a row or an invoice line."""
        return cls._make(_charge_fields(line))


_charge_fields = attrgetter(*Charge._fields)


class Step(NamedTuple):
    # Names that stay the same from bill to bill, so that a later step can be known to undo this one.
    causes: frozenset[str]
    # What it adds to each charge. A month's only step is stored with none, as its lines have them.
    changes: Sequence[tuple[Charge, Decimal]] = ()

    @property
    def total(self) -> Decimal:
        return sum((amount for _, amount in self.changes), ZERO)


class _Stage(NamedTuple):
    """The month once these causes have been added."""

    causes: frozenset[str]
    inputs: Inputs


def stored_steps(found: Sequence[Cause]) -> list[Step]:
    """None for a month that was not corrected, or was corrected by release 0.1."""
    return msgspec.json.decode(found[0].steps, type=list[Step]) if found and found[0].steps else []


def note_steps(planner: Planner, account: Account, plan: PeriodPlan) -> list[Step]:
    """Work them out, and keep them with the plan's causes."""
    if plan.billed is None:
        steps = [Step(frozenset([NEW]))]
    elif plan.causes or (plan.earlier and not plan.postings and set(plan.billed.files) - set(plan.inputs.files)):
        steps = _steps(planner, account, plan, plan.billed)
    else:
        return []
    if len(steps) > 1 and not plan.causes:
        # Late calls have made up for a withdrawn file exactly, so no line has changed.
        plan.causes = causes(plan.billed, plan.inputs, set())
    if not plan.causes:
        return []
    packed = msgspec.json.encode([(sorted(step.causes), step.changes) for step in steps])
    plan.causes[0] = plan.causes[0]._replace(steps=packed.decode())
    return steps


def _amounts(lines: Iterable[tuple[Key, Decimal]]) -> dict[Charge, Decimal]:
    amounts: dict[Charge, Decimal] = defaultdict(Decimal)
    for key, amount in lines:
        amounts[Charge.of(key)] += amount
    return amounts


def _rated(inputs: Inputs) -> dict[Charge, Decimal] | None:
    """None if that mix of old and new inputs cannot all be rated."""
    result = rate(inputs)
    return None if result.held_usage or result.held_items else _amounts((ln.key, ln.amount) for ln in result.lines)


def _steps(planner: Planner, account: Account, plan: PeriodPlan, before: Inputs) -> list[Step]:
    posted = _amounts((posting.key, posting.amount) for posting in compress(plan.postings, plan.corrections()))
    stages = list(_stages(planner, account, plan, before, posted))
    whole = [Step(frozenset(chain.from_iterable(stage.causes for stage in stages)))]
    # The back-billing limit, and what an earlier waiver is now worth, are worked out on the month's net change.
    waivers = before.account.waivers
    if len(stages) < 2 or plan.barred or not set(waivers) <= set(plan.inputs.account.waivers):
        return whole
    owed = _amounts((line.key, line.amount) for line in plan.result.lines)
    level = {charge: owed.get(charge, ZERO) - posted.get(charge, ZERO) for charge in (*owed, *posted)}
    corrected, steps, waiting = {(charge.kind, charge.item) for charge in posted}, [], frozenset[str]()
    for stage in stages:
        waiting |= stage.causes
        # A new waiver forgives the increase, which is the last stage.
        inputs = replace(stage.inputs, account=replace(stage.inputs.account, waivers=waivers))
        if (amounts := owed if stage is stages[-1] else _rated(inputs)) is not None:
            changes = [
                (charge, change)
                for charge in sorted({*amounts, *level})
                if (change := amounts.get(charge, ZERO) - level.get(charge, ZERO))
                and (plan.earlier or (charge.kind, charge.item) in corrected)
            ]
            steps += [Step(waiting, changes)] if changes else []
            level, waiting = amounts, frozenset()
    if len(steps) < 2:
        return [Step(step.causes) for step in steps] or whole
    return sorted(steps, key=lambda step: step.total >= 0)


def _stages(
    planner: Planner, account: Account, plan: PeriodPlan, before: Inputs, posted: dict[Charge, Decimal]
) -> Iterator[_Stage]:
    """Calls that have gone, then edits, then calls that have been added."""
    after = plan.inputs
    if not plan.earlier:
        # Only its facilities have been billed.
        after = replace(after, usage=(), files=(), account=replace(after.account, orders=(), sums=()))
    elif (days := sorted({*cuts(before), *cuts(after)})) != sorted(cuts(after)):
        after = replace(after, usage=cut_again(after.usage, planner.calls.usage(account, plan.period, days)))
    facets = differing(before, after) - {Facet("placed")}
    kept, added = _calls(planner, account, before, after)
    now = with_facets(kept.inputs, before, facets | {Facet("placed")})
    if kept.causes:
        yield _Stage(kept.causes, now)
    edits = _edits(before, after, facets)
    if not (kept.causes or added) and _pull_one_way(facets, posted):
        edits = _as_one(edits)
    if len(edits) > 1:
        worth = {name: sum((_rated(with_facets(now, after, own)) or {}).values(), ZERO) for name, own in edits.items()}
        edits = dict(sorted(edits.items(), key=lambda edit: worth[edit[0]]))
    for names, own in edits.items():
        now = with_facets(now, after, own)
        yield _Stage(names, now)
    yield from added


def _calls(planner: Planner, account: Account, before: Inputs, after: Inputs) -> tuple[_Stage, list[_Stage]]:
    """The month with only the calls that have been billed before, and the stages that add the others."""
    period, added = after.period, []
    late, withdrawn = set(after.files) - set(before.files), set(before.files) - set(after.files)
    on_file = all_usage(after)
    if late:
        fresh = brought_by(after, planner.files.never_billed(period, late, _files_billed(account, period)))
        if any(map(any, fresh)):
            added.append(_Stage(frozenset([NEW, *(FILE + ref for ref, _ in late)]), after))
            after = without(after, fresh)
        on_file = all_usage(without(after, brought_by(after, planner.files.daily(period, late))))
    was, rows = sizes_by(all_usage(before)), all_usage(after)
    gained = {kind: size.less(was[kind]) for kind, size in sizes_by(on_file).items()}
    by_files = bool(withdrawn) or on_file != rows
    now = sizes_by(rows)
    lost = any(any(size.less(now[kind])) for kind, size in was.items())
    # With no file to explain a loss, a loss and a gain are the same calls classed anew.
    if any(map(any, gained.values())) and (by_files or not lost):
        added.insert(0, _Stage(frozenset([TABLES]), after))
        after = without(after, spread([size_of(row) for row in rows], map(class_of, rows), gained))
    why = [FILES, *(FILE + ref for ref, _ in withdrawn)] if by_files else [TABLES]
    return _Stage(frozenset(why if _sizes(after) != _sizes(before) else []), after), added


def _files_billed(account: Account, period: date) -> Iterator[tuple[str, str]]:
    for billed in past.history(account, period):
        yield from billed.rating.inputs().files


def _sizes(inputs: Inputs) -> dict[Hashable, Size]:
    return dict(sizes_by(all_usage(inputs)))


def _record_names(inputs: Inputs) -> dict[Hashable, str]:
    """A record that is removed and entered again under its name is one cause."""
    account = inputs.account
    return {
        **{circuit.ref: f"circuit {circuit.circuit}" for circuit in account.circuits},
        **{order.ref: f"charge {order.reference}" for order in account.orders},
        **{entered.ref: f"charge {entered.reference}" for entered in account.sums},
        **{rule.ref: f"percentage {rule.name}" for rule in (*account.discounts, *inputs.company.taxes)},
    }


def _edits(before: Inputs, after: Inputs, facets: set[Facet]) -> _Edits:
    old, new = _record_names(before), _record_names(after)
    records, edits = old | new, defaultdict(set)
    for facet in sorted(facets, key=repr):
        if facet.field == "records":
            name = records[facet.which]
            edits[frozenset([name] if name in old.values() else [name, NEW])].add(facet)
        else:
            which = facet.which if isinstance(facet.which, tuple) else (facet.which or "",)
            edits[frozenset([" ".join((facet.field, *map(str, which)))])].add(facet)
    adopted = bool(before.company.tariff) and before.company.tariff != after.company.tariff
    return _as_one(edits) if adopted or len(edits) > _MOST_EDITS else edits


def _as_one(edits: _Edits) -> _Edits:
    return {frozenset(chain(*edits)): set(chain(*edits.values()))} if edits else {}


def _pull_one_way(facets: set[Facet], posted: dict[Charge, Decimal]) -> bool:
    """Rates alone, that all rise or all fall, hide nothing. That spares a new rate table many ratings."""
    signs = {amount > 0 for charge, amount in posted.items() if amount and charge.kind != Kind.DISCOUNT}
    return len(signs) < 2 and all(facet.field == "rates" for facet in facets)
