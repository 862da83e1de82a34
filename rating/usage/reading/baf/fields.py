"""Where each field of an AMA record is, and how packed decimal is read. Offsets count from 0."""

from dataclasses import dataclass, replace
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
_DECIMAL = pl.int_range(10_000, eager=True)
_PACKED = _DECIMAL.cast(pl.String).str.to_integer(base=16)
_NOTHING = pl.repeat(None, 2**16, dtype=pl.Int64, eager=True)
# By the value of two bytes: the four digits that they hold, or the three before a sign.
_FOUR_DIGITS = _NOTHING.clone().scatter(_PACKED, _DECIMAL)
_THREE_DIGITS = _NOTHING.clone().scatter(_PACKED.head(1000) * 16 + 0xC, _DECIMAL.head(1000))


@dataclass(frozen=True)
class Records:
    """Reads one field of many records at once."""

    bytes: pl.Series
    # Where each record's group of fields begins. Null for a record that lacks the group.
    origin: pl.Series | int = 0

    def group(self, origin: pl.Series) -> "Records":
        return replace(self, origin=origin)

    def raw(self, field: Field) -> pl.Series:
        start = self.origin + (field.at + field.size - 4 if field.size <= 4 else field.at + field.size - 8)
        size, kind = (4, pl.UInt32) if field.size <= 4 else (8, pl.UInt64)
        word = self.bytes.bin.slice(start, size).bin.reinterpret(dtype=kind, endianness="big")
        return word if field.size == size else word & (256**field.size - 1)

    def read(self, field: Field) -> pl.Series:
        """Its digits as a number, UNUSED for a field of FF bytes or a group that is absent, and null for damage."""
        word = self.raw(field)
        value = _THREE_DIGITS.gather(word & 0xFFFF)
        for step in range(1, (field.size + 1) // 2):
            value += _FOUR_DIGITS.gather((word // 2 ** (16 * step)) & 0xFFFF) * 10 ** (4 * step - 1)
        if not value.has_nulls():
            return value
        return value.set((word == 256**field.size - 1).fill_null(True), UNUSED)
