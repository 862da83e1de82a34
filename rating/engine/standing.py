"""What was billed and can no longer be rated stands as billed."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import NamedTuple

from rating.engine.inputs import Inputs, Usage
from rating.engine.rate import rate
from rating.engine.results import Hold, Reason, Result

STANDS = Hold(Reason.STANDS_AS_BILLED, "calls of this kind were billed and can no longer be rated")


class CallKind(NamedTuple):
    """Calls stand as billed by this much at a time. The fields are those of `Usage`."""

    cic: str
    carrier_ocn: str
    end_office: str
    direction: str
    traffic: str
    route: str


def kind_of(usage: Usage) -> CallKind:
    return CallKind(usage.cic, usage.carrier_ocn, usage.end_office, usage.direction, usage.traffic, usage.route)


def _only(inputs: Inputs, keeps_usage: Callable[[Usage], bool], keeps_item: Callable[[str], bool]) -> Inputs:
    account, usage = inputs.account, tuple(filter(keeps_usage, inputs.usage))
    circuits = tuple(circuit for circuit in account.circuits if keeps_item(circuit.ref))
    orders = tuple(order for order in account.orders if keeps_item(order.ref))
    used = {row.end_office for row in usage}
    company = replace(inputs.company, sites=tuple(office for office in inputs.company.sites if office.clli in used))
    return replace(inputs, company=company, account=replace(account, circuits=circuits, orders=orders), usage=usage)


def _lost_kinds(billed: Inputs, unratable: Iterable[Usage], match: Callable[[Usage], Hashable]) -> set[CallKind]:
    """The kinds of call that were billed for days on which they can no longer be rated."""
    rows = defaultdict(list)
    for usage in unratable:
        rows[match(usage)].append(usage)
    if not rows:
        return set()
    return {
        kind_of(old)
        for layer in billed.layers
        for old in layer.usage
        for new in rows.get(match(old), ())
        if new.first_day <= old.last_day and old.first_day <= new.last_day
    }


def rate_keeping_billed(inputs: Inputs, billed: Inputs | None, unplaced: Iterable[Usage] = ()) -> tuple[Inputs, Result]:
    """Rate a period, and return the inputs to keep: only what was rated, and what stands.

    `unplaced` is the company's usage that no longer leads to any account.
    """
    result = rate(inputs)
    held, held_refs = dict(result.held_usage), {item.ref for item, _ in result.held_items}
    lost = set()
    if billed:
        # Interstate calls can have been held all along beside intrastate ones that were billed.
        lost = _lost_kinds(billed, held, lambda row: (kind_of(row), row.service, row.placement, row.ip))
        lost |= _lost_kinds(billed, unplaced, kind_of)

    def stands(row: Usage) -> bool:
        return bool(lost) and kind_of(row) in lost

    kept = _only(inputs, lambda row: row not in held and not stands(row), lambda ref: ref not in held_refs)
    layers = [
        _only(replace(layer, standing=()), stands, held_refs.__contains__)
        for layer in (billed.layers if billed else ())
    ]
    standing = tuple(layer for layer in layers if layer.usage or layer.account.circuits or layer.account.orders)
    if not standing:
        return kept, result
    kept = replace(kept, standing=standing)
    waiting = tuple((row, STANDS) for row in inputs.usage if stands(row) and row not in held)
    return kept, replace(result, lines=rate(kept).lines, held_usage=result.held_usage + waiting)
