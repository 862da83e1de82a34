"""How far a lower rate cut the charge for calls billed before. Late calls on the same bill would hide that."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from common.money import ZERO, cents
from rating.bills import lines
from rating.bills.models import InvoiceLine
from rating.engine.results import Key, Kind

Line = InvoiceLine | lines.Row
Charge = tuple[Any, ...]
_CHARGE_FIELDS = [name for name in Key._fields if name != "rate"]


def charge_of(line: Line) -> Charge:
    """What a line charges for. A correction's reversal and its new line have the same."""
    return (str(line.period), *(getattr(line, name) for name in _CHARGE_FIELDS))


def amount_of(line: Line) -> Decimal:
    return lines.amount_of(line) if isinstance(line, lines.Row) else line.amount


def _cut(changed: list[Line]) -> Decimal:
    """A rate on both sides has only gained or lost calls."""
    kept = {line.rate for line in changed if line.reverses_id} & {line.rate for line in changed if not line.reverses_id}
    was = [line for line in changed if line.reverses_id and line.rate not in kept]
    now = [line for line in changed if not line.reverses_id and line.rate not in kept]
    before, after = -sum(line.quantity for line in was), sum(line.quantity for line in now)
    if not (before and after):
        return ZERO
    old_price, new_price = -sum(map(amount_of, was), ZERO) / before, sum(map(amount_of, now), ZERO) / after
    return cents((old_price - new_price) * min(before, after))


def cuts(corrections: Iterable[Line]) -> dict[Charge, Decimal]:
    """Of one invoice's corrections, for each charge whose rate changed. A higher rate's is negative."""
    charges = defaultdict(list)
    for line in corrections:
        if line.kind == Kind.USAGE:
            charges[charge_of(line)].append(line)
    return {charge: cut for charge, changed in charges.items() if (cut := _cut(changed))}


def falls(corrections: Iterable[Line]) -> dict[Charge, Decimal]:
    """How far one invoice's corrections lower each charge. One that they raise has a negative fall."""
    corrections = list(corrections)
    fallen: dict[Charge, Decimal] = defaultdict(Decimal)
    for line in corrections:
        fallen[charge_of(line)] -= amount_of(line)
    return fallen | {charge: cut for charge, cut in cuts(corrections).items() if cut > max(fallen[charge], ZERO)}
