"""Facilities and one-time charges."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from common.vocabulary import MONTHLY_UNITS, Jurisdiction, Unit
from factors.tariffs.terms import VoipPricing
from rating.engine.calls import voip_source
from rating.engine.inputs import Circuit, Inputs, Order
from rating.engine.prices import Call, RateBook, missing, rate_book
from rating.engine.proration import MONTH as MONTH
from rating.engine.proration import Spell, spells
from rating.engine.pvu import Found
from rating.engine.results import Hold, Item, Key, Kind, Part, Price, Reason, Share, Unratable, item_key
from rating.engine.shares import split_fixed


def circuit_month(inputs: Inputs, circuit: Circuit) -> tuple[Item, int]:
    """A facility's month, and the days charged for it. Where that has several spells, the first."""
    first = spells(inputs, circuit)[0]
    return first.item, first.days


def order_item(order: Order) -> Item:
    return Item(order.ref, f"{order.reference}: {order.quantity} on {order.day}.", order.day)


def _price(inputs: Inputs, book: RateBook, share: Share, element: str, units: tuple[str, ...], day: date) -> Price:
    dated, voip = inputs.company.terms_on(day), share.jurisdiction == Jurisdiction.VOIP
    source = voip_source(dated) if voip else share.jurisdiction
    price = book.price(source, element, Call(day), units)
    if price is None:
        raise missing(source, f"there is no {source} rate for {element}", element, units[0])
    if voip and dated.terms.voip_pricing == VoipPricing.LOWER_OF:
        return book.lower_of(price, Call(day), units, dated.citations["voip_pricing"])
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


def _on(inputs: Inputs, book: RateBook, day: date) -> tuple[Inputs, RateBook]:
    rules = inputs.on(day)
    return rules, book if rules is inputs else rate_book(rules.rates)


def _circuit_part(spell: Spell, share: Share, price: Price) -> Part:
    circuit, measure = spell.circuit, spell.circuit.quantity * spell.days
    if price.unit == Unit.MONTH_MILE:
        if circuit.miles is None:
            detail = f"{price.element} is charged by the mile, and {circuit.name} has no miles"
            raise Unratable(Hold(Reason.MISSING_MILES, detail, (("ref", circuit.ref),)))
        return Part(spell.item, share, price, measure, circuit.miles, circuit.billing_percentage)
    shared = price.meet_point and circuit.billing_percentage != 100
    return Part(spell.item, share, price, measure, None, circuit.billing_percentage if shared else None)


def circuit_parts(inputs: Inputs, book: RateBook, circuit: Circuit) -> list[tuple[Key, Part]]:
    parts = []
    for spell in spells(inputs, circuit):
        facts, day = spell.circuit, spell.item.day
        rules, rates = _on(inputs, book, day)
        own_piu = None
        if facts.piu is not None:
            own_piu = Found(Decimal(facts.piu), f"The circuit's own PIU is {facts.piu}%.", (circuit.ref,))
        for share in split_fixed(rules, day, facts.carrier, facility=True, own_piu=own_piu).shares:
            price = _price(rules, rates, share, circuit.element, MONTHLY_UNITS, day)
            parts.append(_keyed(Kind.FACILITY, facts.carrier, circuit.name, _circuit_part(spell, share, price)))
    return parts


def order_parts(inputs: Inputs, book: RateBook, order: Order) -> list[tuple[Key, Part]]:
    item, parts = order_item(order), []
    inputs, book = _on(inputs, book, order.day)
    for share in split_fixed(inputs, order.day, order.carrier, facility=False).shares:
        price = _price(inputs, book, share, order.element, (Unit.EACH,), order.day)
        if price.additional_rate is None:
            parts.append(Part(item, share, price, Decimal(order.quantity)))
        else:
            later = replace(price, rate=price.additional_rate, text=f"{price.text} The price of each after the first.")
            parts += [Part(item, share, price, Decimal(1)), Part(item, share, later, Decimal(order.quantity - 1))]
    return [_keyed(Kind.ONE_TIME, order.carrier, order.reference, part) for part in parts]
