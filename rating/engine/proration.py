"""The days for which a circuit's units are charged in a period."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from common.money import plain
from common.periods import DAY, last_day, periods
from common.timelines import timeline_of
from rating.engine.inputs import Circuit, Inputs
from rating.engine.results import Item

# Days in a month, for proration.
MONTH = 30


class Spell(NamedTuple):
    """Some of a circuit's units, over days on which its facts stay the same."""

    item: Item
    # As it stood then, with just these units as its quantity.
    circuit: Circuit
    days: int


class _Units(NamedTuple):
    """Units that were added together and go together. Each lot is prorated like a circuit of its own."""

    quantity: Decimal
    start: date
    end: date | None
    # The day in whose period any rest of the minimum service period is charged.
    closing: date | None


def _days(first: date, last: date) -> int:
    """Within one month. Any whole month is 30 days (deltacom-tx 2.10.1)."""
    if last < first:
        return 0
    return MONTH if first.day == 1 and last == last_day(last) else min((last - first).days + 1, MONTH)


def _lots(circuit: Circuit) -> Iterator[_Units]:
    """The oldest units are the first to be removed, as they are the likeliest to have served their minimum."""
    serving = [_Units(circuit.quantity, circuit.start, circuit.end, circuit.end)]
    for change in circuit.changes:
        more = change.quantity - sum(lot.quantity for lot in serving)
        if more > 0:
            serving.append(_Units(more, change.since, circuit.end, circuit.end))
        while more < 0:
            oldest = serving.pop(0)
            removed = min(-more, oldest.quantity)
            # Charged with the change, so that one from the 1st leaves the month before alone.
            yield _Units(removed, oldest.start, change.since - DAY, change.since)
            if removed < oldest.quantity:
                serving.insert(0, oldest._replace(quantity=oldest.quantity - removed))
            more += removed
    yield from serving


def _shortfall(inputs: Inputs, lot: _Units, day: date) -> tuple[int, str]:
    """The days that complete the minimum service period, if they fall to this period, and a sentence on them."""
    if not (lot.end and lot.closing and inputs.period <= lot.closing <= last_day(inputs.period)):
        return 0, ""
    served = sum(_days(max(lot.start, month), min(lot.end, last_day(month))) for month in periods(lot.start, lot.end))
    dated = inputs.company.terms_on(day)
    if (short := MONTH * dated.terms.minimum_service_months - served) <= 0:
        return 0, ""
    return short, f" {short} more complete the minimum service period ({dated.citations['minimum_service_months']})."


def _lot_spells(inputs: Inputs, circuit: Circuit, lot: _Units) -> Iterator[Spell]:
    month_end = last_day(inputs.period)
    first, last = max(lot.start, inputs.period, inputs.account.start), min(lot.end or month_end, month_end)
    short, minimum = _shortfall(inputs, lot, first)
    name = f"{circuit.name}: {plain(lot.quantity)}"
    if last < first:
        if short:
            item = Item(circuit.ref, f"{name} removed from {first}.{minimum}", first, first, lot.quantity, circuit.usoc)
            yield Spell(item, replace(circuit.on(last), quantity=lot.quantity), short)
        return
    days = (date.min, *(change.since for change in circuit.changes))
    facts = timeline_of((day, replace(circuit.on(day), quantity=lot.quantity)) for day in days)
    for since, through, state in facts.between(first, last):
        # Counted on from the first day, so that the spells of a whole month add up to 30.
        charged = _days(first, through) - _days(first, since - DAY)
        text = f"{name} in service from {since} to {through}, {charged} of 30 days."
        if through == last:
            charged, text = charged + short, text + minimum
        yield Spell(Item(circuit.ref, text, since, through, lot.quantity, circuit.usoc), state, charged)


def spells(inputs: Inputs, circuit: Circuit) -> list[Spell]:
    lots = [lot for lot in _lots(circuit) if lot.quantity]
    if inputs.account.billed_ahead:
        lots = [lot for lot in lots if lot.start > max(inputs.period, inputs.account.start)]
    return [spell for lot in lots for spell in _lot_spells(inputs, circuit, lot)]
