"""Inputs and explained lines as compressed JSON, for an invoice to keep."""

import zlib
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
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
    """Each object of a list once, and for each item of the list its position among those."""

    def __init__(self, items: list[T]) -> None:
        ids = list(map(id, items))
        distinct = dict(zip(ids, items, strict=True))
        position = {key: position for position, key in enumerate(distinct)}
        self.values, self.positions = list(distinct.values()), [position[key] for key in ids]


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
    stored = (
        _StoredPart(basis, share, price, cast(Decimal, part.measure), part.miles, part.billing_percentage)
        for basis, share, price, part in zip(bases.positions, shares.positions, prices.positions, parts, strict=True)
    )
    rows = [
        _StoredLine(line.key, line.quantity, line.amount, list(islice(stored, len(line.parts))), line.note, line.refs)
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
