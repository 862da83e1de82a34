"""Reads packed decimal from many records at once. NumPy does it, as Polars can pick out only one byte at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rating.usage.reading.baf.fields import Field

Octets = NDArray[np.uint8]
Words = NDArray[np.integer[Any]]
UNUSED = -1
_SIGN = 0xC
# No field's word ends further than this from the start of its record, or of its group or module.
_RECORD_REACH, _GROUP_REACH = 44, 21
# After the data come bytes to spare for a record that is cut short, and then those that an absent group reads.
_AFTER_DATA = bytes(128) + b"\xff" * _GROUP_REACH


def octets_of(data: bytes) -> Octets:
    return np.concatenate([np.frombuffer(each, np.uint8) for each in (data, _AFTER_DATA)])


@dataclass(frozen=True)
class Records:
    octets: Octets
    # Where each record begins, or its group of fields does.
    origin: pl.Series
    reach: int = _RECORD_REACH

    def group(self, offsets: pl.Series) -> "Records":
        """An offset is null for a record that lacks the group, whose fields are then all unused."""
        absent = len(self.octets) - _GROUP_REACH
        return Records(self.octets, (self.origin + offsets).fill_null(absent), _GROUP_REACH)

    def sparse(self, offsets: pl.Series, read: Callable[["Records"], pl.Series]) -> pl.Series:
        """From a group that few records have, so that only those are read. The rest get zero."""
        values = pl.zeros(len(offsets), pl.Int64, eager=True)
        if not offsets.count():
            return values
        rows = offsets.is_not_null().arg_true()
        return values.scatter(rows, read(Records(self.octets, self.origin[rows]).group(offsets[rows])))

    def binary(self, field: Field) -> pl.Series:
        """A field that is not packed decimal."""
        return pl.Series(self._words(field))

    def read(self, field: Field) -> pl.Series:
        """Its digits as a number, UNUSED for a field of FF bytes, and null for damage. Up to nine digits are Int32."""
        words = self._words(field)
        digits = words >> 4
        faulty = ((words & 0xF) != _SIGN) | _any_over_nine(digits)
        values = _from_decimal(digits).astype(np.int32 if field.size <= 5 else np.int64)
        if not faulty.any():
            return pl.Series(values)
        unused = words == 256**field.size - 1
        return pl.Series(np.where(unused, UNUSED, values)).scatter(np.flatnonzero(faulty & ~unused), None)

    def _words(self, field: Field) -> Words:
        """Its bytes as one integer, of the smallest size that holds them."""
        width = np.min_scalar_type(256**field.size - 1).itemsize
        words: Words = self._rows[:, field.at : field.at + width].view(f">u{width}")[:, 0].astype(f"u{width}")
        return words >> 8 * (width - field.size) if width > field.size else words

    @cached_property
    def _rows(self) -> Octets:
        """Each record's bytes, copied out once. As one item each, they copy twice as fast as a sliding window's."""
        item = np.dtype((np.void, self.reach))
        at_every_byte: NDArray[np.void] = np.ndarray(len(self.octets) - self.reach + 1, item, self.octets, strides=1)
        return at_every_byte[self.origin.to_numpy()].view(np.uint8).reshape(-1, self.reach)


def _any_over_nine(digits: Words) -> NDArray[np.bool_]:
    """Such a half-byte has its 8 bit, and its 4 or 2 bit too."""
    eights = int("88" * digits.itemsize, 16)
    return np.not_equal(digits & eights & (digits << 1 | digits << 2), 0)


def _from_decimal(digits: Words) -> Words:
    """From 0x1234 to 1234. It joins the digits in pairs, then fours, and so on, turning each 16 into a 10."""
    count = 1
    while count <= digits.itemsize:
        lower = int(("0" * count + "f" * count) * (digits.itemsize // count), 16)
        upper = (digits >> 4 * count) & lower
        digits = digits - upper * (16**count - 10**count)
        count *= 2
    return digits
