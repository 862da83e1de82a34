"""What a file of tariff cases can say. A value is read as a table's cell is."""

from decimal import Decimal
from typing import NamedTuple

from common.tables import cells
from common.vocabulary import Direction, Factor, Jurisdiction, Placement, Route, Service, Traffic
from factors.carriers.columns import direction
from factors.tariffs.terms import LABELS
from rating.rates.models import MIRROR, element_name

MOST = 10**9


class Key(NamedTuple):
    parse: cells.Parser
    default: object = None
    required: bool = False


Keys = dict[str, Key]


def _needed(parse: cells.Parser) -> Key:
    return Key(parse, required=True)


def _size(cell: str) -> Decimal:
    if not 0 <= (value := cells.number(cell)) <= MOST:
        raise ValueError(f"{cells.quoted(cell)} is not between 0 and {MOST:,}.")
    return value


def _count(cell: str) -> int:
    return cells.whole(str(_size(cell)))


def _share(cell: str) -> Decimal:
    if not 0 <= (value := cells.percent(cell)) <= 100:
        raise ValueError(f"{cells.quoted(cell)} is not between 0 and 100.")
    return value


_traffic, _route, _service = map(cells.one_of, (Traffic, Route, Service))
_RATE = {
    "jurisdiction": _needed(cells.one_of(Jurisdiction)),
    "element": _needed(element_name),
    "rate": _needed(cells.NumberOr(MIRROR)),
    "unit": Key(cells.unit, "minute"),
    "direction": Key(direction),
    "traffic": Key(_traffic),
    "route": Key(_route),
    "affiliated": Key(cells.yes_no),
    "area": Key(cells.lower),
    "service": Key(_service),
    "meet_point": Key(cells.yes_no),
    "effective": Key(cells.day),
    "through": Key(cells.day),
    "withdraws": Key(cells.yes_no),
    "contract": Key(cells.yes_no),
}

VALUES: Keys = {
    "name": _needed(cells.text),
    "period": _needed(cells.period),
    # Stored tariffs, by short name.
    "tariff": Key(cells.lower),
    "terms_of": Key(cells.lower),
    "federal_tariff": Key(cells.lower),
    "state_default": Key(_share),
    "held_minutes": Key(_size),
}
# Each of these is `name = { key = value, ... }`.
GROUPS: dict[str, Keys] = {
    "company": {"ip_call_detail": Key(cells.yes_no), "piu_only": Key(cells.yes_no)},
    "account": {
        "start": Key(cells.day),
        "service": Key(_service),
        "voip_rating": Key(cells.yes_no),
        "bill_and_keep": Key(cells.yes_no),
    },
    "office": {
        "area": Key(cells.lower),
        "affiliated": Key(cells.yes_no),
        "miles": Key(_count),
        "billing_percentage": Key(_share),
    },
    "bill": {"date": _needed(cells.day), "charges": Key(_size), "due_date": Key(cells.day)},
    "next_bill": {"date": _needed(cells.day), "late_charge": _needed(_size)},
}
# Each of these is `name = { term = value, ... }`.
TERMS = ("terms", "adopted_terms")
# Each of these is `name = [{ key = value, ... }, ...]`.
LISTS: dict[str, Keys] = {
    "term_changes": {
        "term": _needed(cells.one_of(LABELS)),
        "value": _needed(cells.text),
        "effective": _needed(cells.day),
    },
    "rates": _RATE,
    "adopted_rates": _RATE,
    "federal_rates": _RATE | {"jurisdiction": Key(cells.one_of([Jurisdiction.INTERSTATE]), "interstate")},
    "factors": {
        "factor": _needed(cells.one_of(Factor)),
        "percent": _needed(_share),
        "direction": Key(direction),
        "traffic": Key(_traffic),
        "received": Key(cells.day),
        "effective": Key(cells.day),
    },
    "calls": {
        "minutes": _needed(_size),
        "jurisdiction": _needed(cells.one_of(Placement)),
        "direction": Key(direction, Direction.ORIGINATING.value),
        "traffic": Key(_traffic, Traffic.OTHER.value),
        "route": Key(_route, Route.TANDEM.value),
        "service": Key(_service),
        "ip": Key(cells.yes_no, False),
        "count": Key(_count, 1),
        "answered": Key(_count),
        "date": Key(cells.day),
    },
    "circuits": {
        "element": _needed(element_name),
        "quantity": Key(_size),
        "start": Key(cells.day),
        "end": Key(cells.day),
        "piu": Key(cells.whole_percent),
        "miles": Key(_count),
        "billing_percentage": Key(_share),
    },
    "payments": {"received": _needed(cells.day), "amount": _needed(_size)},
    "lines": {
        "jurisdiction": _needed(cells.one_of(Jurisdiction)),
        "element": _needed(element_name),
        "direction": Key(direction),
        "traffic": Key(_traffic),
        "rate": Key(_size),
        "quantity": Key(_size),
        "amount": _needed(_size),
    },
}
