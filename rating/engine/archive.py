"""Inputs and explained lines as compressed JSON, for an invoice to keep."""

import zlib
from dataclasses import dataclass
from decimal import Decimal
from typing import Generic, TypeVar, cast

import msgspec

from rating.engine.inputs import Inputs, Usage
from rating.engine.results import Item, Key, Line, Part, Price, Share

T = TypeVar("T")


class _StoredPart(msgspec.Struct, array_like=True):
    """A `Part`, written as an array in this order."""

    # Positions in the tables of `_Archive`.
    basis: int
    share: int
    price: int
    # A whole number is written as one, and read back as a Decimal.
    measure: Decimal
    miles: int | None
    billing_percentage: Decimal | None


class _StoredLine(msgspec.Struct, array_like=True):
    """A `Line`, written as an array in this order."""

    key: Key
    quantity: Decimal
    amount: Decimal
    parts: list[_StoredPart]
    note: str
    refs: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class _Archive:
    """Many parts rest on the same calls, share or price, so each of those is written once."""

    bases: list[Usage | Item]
    shares: list[Share]
    prices: list[Price]
    lines: list[_StoredLine]


class _Table(Generic[T]):
    def __init__(self, values: list[T]) -> None:
        distinct = {id(value): value for value in values}
        self.values = list(distinct.values())
        self.position = {key: position for position, key in enumerate(distinct)}


def _pack(value: object) -> bytes:
    return zlib.compress(msgspec.json.encode(value), 1)


def pack_inputs(inputs: Inputs) -> bytes:
    return _pack(inputs)


def unpack_inputs(packed: bytes) -> Inputs:
    return msgspec.json.decode(zlib.decompress(packed), type=Inputs)


def pack_lines(lines: tuple[Line, ...]) -> bytes:
    parts = [part for line in lines for part in line.parts]
    bases = _Table([part.basis for part in parts])
    shares = _Table([part.share for part in parts])
    prices = _Table([part.price for part in parts])

    def stored(part: Part) -> _StoredPart:
        return _StoredPart(
            bases.position[id(part.basis)],
            shares.position[id(part.share)],
            prices.position[id(part.price)],
            cast(Decimal, part.measure),
            part.miles,
            part.billing_percentage,
        )

    rows = [
        _StoredLine(line.key, line.quantity, line.amount, list(map(stored, line.parts)), line.note, line.refs)
        for line in lines
    ]
    return _pack({"bases": bases.values, "shares": shares.values, "prices": prices.values, "lines": rows})


def unpack_lines(packed: bytes) -> tuple[Line, ...]:
    kept = msgspec.json.decode(zlib.decompress(packed), type=_Archive)

    def restored(part: _StoredPart) -> Part:
        basis, share, price = kept.bases[part.basis], kept.shares[part.share], kept.prices[part.price]
        return Part(basis, share, price, part.measure, part.miles, part.billing_percentage)

    return tuple(
        Line(line.key, line.quantity, line.amount, tuple(map(restored, line.parts)), line.note, line.refs)
        for line in kept.lines
    )
