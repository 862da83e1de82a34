"""Where each field of an AMA record is, and how packed decimal is read. Offsets count from 0."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_
from typing import NamedTuple

import polars as pl


class Field(NamedTuple):
    at: int
    size: int


class Structure(NamedTuple):
    """Its length without modules, and where each group of fields begins."""

    length: int
    calling: int | None
    dialed: int | None
    called: int
    carrier: int | None


STRUCTURES = {
    625: Structure(83, calling=37, dialed=None, called=43, carrier=60),
    653: Structure(75, calling=None, dialed=None, called=37, carrier=54),
    360: Structure(93, calling=37, dialed=43, called=49, carrier=66),
    364: Structure(70, calling=37, dialed=43, called=49, carrier=None),
}
HEADER, TRAILER, CLOCK_CHANGE = 9013, 9014, 9000

# From the start of every record.
MARKER = Field(4, 1)
STRUCTURE = Field(5, 3)
CALL_TYPE = Field(8, 2)
SENSOR = Field(12, 4)
DATE = Field(22, 3)
TIMING = Field(25, 3)
STUDY = Field(28, 4)
ANSWER = Field(32, 1)
# From the start of a calling or dialed number.
NPA = Field(0, 2)
NUMBER = Field(2, 4)
# From the start of the called group.
OVERSEAS = Field(0, 1)
CALLED_NPA = Field(1, 3)
CALLED_NUMBER = Field(4, 4)
CONNECT_TIME = Field(8, 4)
ELAPSED = Field(12, 5)
# From the start of the carrier group, which module 021 also holds.
CARRIER = Field(0, 3)
CARRIER_DATE = Field(3, 3)
CARRIER_TIME = Field(6, 4)
CARRIER_ELAPSED = Field(10, 5)
TRUNK_GROUP = Field(17, 3)
ROUTING = Field(20, 1)
# From the start of a header or trailer. A trailer's two counts follow.
FILE_NUMBER = Field(34, 2)
COUNTS_AT = 36
# From the start of a module.
MODULE_CODE = Field(0, 2)
PARTY = Field(2, 2)
LRN = Field(4, 6)
SEQUENCE = Field(2, 4)
PRESENT_DATE = Field(2, 3)
PRESENT_TIME = Field(5, 4)

UNUSED = -1
# After the data come bytes to spare for a record that is cut short, and then those that an absent group reads.
_SPARE, _UNUSED_BYTES = bytes(128), b"\xff" * 32
# Large enough to make any field that has it negative.
_DAMAGED = -(10**11)
_DECIMAL = pl.int_range(10_000, eager=True)
_PACKED = _DECIMAL.cast(pl.String).str.to_integer(base=16)
_NO_DIGITS = pl.repeat(_DAMAGED, 2**16, dtype=pl.Int64, eager=True)
# By the value of two bytes: the four digits that they hold, or the three before a sign.
_FOUR_DIGITS = _NO_DIGITS.clone().scatter(_PACKED, _DECIMAL)
_THREE_DIGITS = _NO_DIGITS.clone().scatter(_PACKED.head(1000) * 16 + 0xC, _DECIMAL.head(1000))


def octets_of(data: bytes) -> pl.Series:
    return pl.Series([b"".join((data, _SPARE, _UNUSED_BYTES))]).cast(pl.List(pl.UInt8)).explode()


@dataclass(frozen=True)
class Records:
    """Reads one field of many records at once."""

    octets: pl.Series
    # Where each record begins, or its group of fields does.
    origin: pl.Series

    def group(self, offsets: pl.Series) -> "Records":
        """An offset is null for a record that lacks the group, whose fields are then all unused."""
        absent = len(self.octets) - len(_UNUSED_BYTES)
        return replace(self, origin=(self.origin + offsets).fill_null(absent))

    def sparse(self, offsets: pl.Series, read: Callable[["Records"], pl.Series]) -> pl.Series:
        """From a group that few records have, so that only those are read. The rest get zero."""
        values = pl.zeros(len(offsets), pl.Int64, eager=True)
        if not offsets.count():
            return values
        rows = offsets.is_not_null().arg_true()
        return values.scatter(rows, read(Records(self.octets, self.origin[rows] + offsets[rows])))

    def either(self, choose_this: pl.Series, field: Field, other: "Records", its_field: Field) -> pl.Series:
        """One field of some records and another, of the same size, of the rest."""
        origin = (self.origin + field.at).zip_with(choose_this, other.origin + its_field.at)
        return Records(self.octets, origin).read(Field(0, field.size))

    def byte(self, at: int) -> pl.Series:
        return self.octets.slice(at)[self.origin].cast(pl.UInt32, wrap_numerical=True)

    def pair(self, at: int) -> pl.Series:
        return self.byte(at) * 256 + self.byte(at + 1)

    def read(self, field: Field) -> pl.Series:
        """Its digits as a number, UNUSED for a field of FF bytes, and null for damage."""
        pieces = [self.pair(at) for at in range(field.at + field.size - 2, field.at - 1, -2)]
        if field.size % 2:
            pieces.append(self.byte(field.at))
        value = _THREE_DIGITS[pieces[0]]
        for step, piece in enumerate(pieces[1:], 1):
            value += _FOUR_DIGITS[piece] * 10 ** (4 * step - 1)
        if not (faulty := value < 0).any():
            return value
        all_ones = [0xFFFF] * (field.size // 2) + [0xFF] * (field.size % 2)
        unused = reduce(and_, (piece == ones for piece, ones in zip(pieces, all_ones, strict=True)))
        return value.clip(UNUSED).set(faulty & ~unused, None)
