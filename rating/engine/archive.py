"""Inputs and explained lines as compressed JSON, for an invoice to keep."""

import zlib
from dataclasses import dataclass
from decimal import Decimal
from typing import Generic, TypeVar

import msgspec

from rating.engine.inputs import Inputs, Usage
from rating.engine.results import Item, Key, Line, Part, Price, Share

T = TypeVar("T")
# Positions in the tables of `_Archive`, then the part's own numbers.
_Part = tuple[int, int, int, Decimal, int | None, Decimal | None]


@dataclass(frozen=True, slots=True)
class _Archive:
    """Many parts rest on the same calls, share or price, so each of those is written once."""

    bases: list[Usage | Item]
    shares: list[Share]
    prices: list[Price]
    lines: list[tuple[Key, Decimal, Decimal, list[_Part], str, tuple[str, ...]]]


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
    bases, shares, prices = (_Table([part[column] for part in parts]) for column in range(3))
    b, s, p = bases.position, shares.position, prices.position
    rows = [
        (*line[:3], [(b[id(part[0])], s[id(part[1])], p[id(part[2])], *part[3:]) for part in line.parts], *line[4:])
        for line in lines
    ]
    return _pack({"bases": bases.values, "shares": shares.values, "prices": prices.values, "lines": rows})


def unpack_lines(packed: bytes) -> tuple[Line, ...]:
    kept = msgspec.json.decode(zlib.decompress(packed), type=_Archive)

    def part(row: _Part) -> Part:
        return Part(kept.bases[row[0]], kept.shares[row[1]], kept.prices[row[2]], *row[3:])

    return tuple(
        Line(key, quantity, amount, tuple(map(part, parts)), note, refs)
        for key, quantity, amount, parts, note, refs in kept.lines
    )
