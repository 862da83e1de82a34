"""Facilities and one-time charges."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from common.money import plain
from common.periods import last_day, periods
from common.vocabulary import Jurisdiction, Unit
from factors.tariffs.terms import VoipPricing
from rating.engine.calls import voip_source
from rating.engine.inputs import Circuit, Inputs, Order
from rating.engine.prices import Call, RateBook, missing
from rating.engine.results import Item, Key, Kind, Part, Price, Share, item_key
from rating.engine.shares import split_fixed

# Days in a month, for proration.
MONTH = 30


def _days(first: date, last: date) -> int:
    """Within one month. Any whole month is 30 days (deltacom-tx 2.10.1)."""
    return MONTH if first.day == 1 and last == last_day(last) else min((last - first).days + 1, MONTH)


def circuit_month(inputs: Inputs, circuit: Circuit) -> tuple[Item, int]:
    """A facility's month, and the days charged for it."""
    month_end = last_day(inputs.period)
    first, last = max(circuit.start, inputs.period, inputs.account.start), min(circuit.end or month_end, month_end)
    days = _days(first, last)
    text = f"{circuit.circuit}: {plain(circuit.quantity)} in service from {first} to {last}, {days} of 30 days."
    if circuit.end == last:
        served = sum(_days(max(circuit.start, p), min(last, last_day(p))) for p in periods(circuit.start, last))
        dated = inputs.company.terms_on(first)
        if (short := MONTH * dated.terms.minimum_service_months - served) > 0:
            days += short
            text += f" {short} more complete the minimum service period ({dated.citations['minimum_service_months']})."
    return Item(circuit.ref, text, first), days


def order_item(order: Order) -> Item:
    return Item(order.ref, f"{order.reference}: {order.quantity} on {order.day}.", order.day)


def _price(inputs: Inputs, book: RateBook, share: Share, element: str, unit: str, day: date) -> Price:
    dated, voip = inputs.company.terms_on(day), share.jurisdiction == Jurisdiction.VOIP
    source = voip_source(dated) if voip else share.jurisdiction
    price = book.price(source, element, Call(day), (unit,))
    if price is None:
        raise missing(source, f"there is no {source} rate for {element}", element, unit)
    if voip and dated.terms.voip_pricing == VoipPricing.LOWER_OF:
        return book.lower_of(price, Call(day), (unit,), dated.citations["voip_pricing"])
    return price


def _keyed(kind: Kind, carrier: str, name: str, part: Part) -> tuple[Key, Part]:
    price = part.price
    key = item_key(
        kind,
        name,
        carrier=carrier,
        jurisdiction=part.share.jurisdiction,
        element=price.element,
        unit=price.unit,
        rate=price.rate,
    )
    return key, part


def circuit_parts(inputs: Inputs, book: RateBook, circuit: Circuit) -> list[tuple[Key, Part]]:
    item, days = circuit_month(inputs, circuit)
    parts = [
        Part(item, share, _price(inputs, book, share, circuit.element, Unit.MONTH, item.day), circuit.quantity * days)
        for share in split_fixed(inputs, item.day, circuit.carrier, facility=True).shares
    ]
    return [_keyed(Kind.FACILITY, circuit.carrier, circuit.circuit, part) for part in parts]


def order_parts(inputs: Inputs, book: RateBook, order: Order) -> list[tuple[Key, Part]]:
    item, parts = order_item(order), []
    for share in split_fixed(inputs, order.day, order.carrier, facility=False).shares:
        price = _price(inputs, book, share, order.element, Unit.EACH, order.day)
        if price.additional_rate is None:
            parts.append(Part(item, share, price, Decimal(order.quantity)))
        else:
            later = replace(price, rate=price.additional_rate, text=f"{price.text} The price of each after the first.")
            parts += [Part(item, share, price, Decimal(1)), Part(item, share, later, Decimal(order.quantity - 1))]
    return [_keyed(Kind.ONE_TIME, order.carrier, order.reference, part) for part in parts]
