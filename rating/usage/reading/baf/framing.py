"""Finds every record of a block by its mark, and whatever lies between the records."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rating.usage.reading.baf import fields
from rating.usage.reading.baf.packed import Octets, Records

# Between records there may be padding, a file's AMADNS header, empty blocks, and a block's length word.
_FILLER = re.compile(rb"\xaa*+(?:\x1c.{27})?(?:\0\x04\0\0\xaa*+)*+(?:..\0\0\xaa*+)?", re.DOTALL)
# A block of the shortest real records has fewer.
_MOST_RECORDS = 750_000
_BYTES_AT_ONCE = 2**20


class TooDense(Exception):
    """The data has more marks than it could have records."""


def framed(data: bytes, octets: Octets) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The records, and the stretches between them that are neither records nor filler.

    A record has `at`, its `length`, and the `room` before the next one.
    A stretch has `at`, `length`, and the start of the record that it comes `after`.
    """
    starts = _starts(octets, len(data))
    records = pl.DataFrame({"at": starts, "length": Records(octets, starts, fields.LENGTH.size).binary(fields.LENGTH)})
    records = records.cast(pl.Int64)
    records = records.with_columns(room=pl.col("at").shift(-1, fill_value=len(data)) - pl.col("at"))
    lead = {"at": [0], "length": [starts[0] if len(starts) else len(data)], "after": [-1]}
    loose = records.filter(pl.col("room") > pl.col("length")).select(
        at=pl.col("at") + pl.col("length"), length=pl.col("room") - pl.col("length"), after="at"
    )
    between = with_bytes(pl.concat([pl.DataFrame(lead), loose]).filter(pl.col("length") > 0), data)
    damaged = pl.Series([text for text in between["bytes"].unique() if not _FILLER.fullmatch(text)], dtype=pl.Binary)
    return records, _past_padding(between.filter(pl.col("bytes").is_in(damaged.implode())))


def with_bytes(rows: pl.DataFrame, data: bytes) -> pl.DataFrame:
    whole = pl.lit(pl.Series([data if rows.height else b""])).first()
    return rows.with_columns(bytes=whole.bin.slice(pl.col("at"), pl.col("length")))


def _starts(octets: Octets, size: int) -> pl.Series:
    found, count = [np.empty(0, np.int64)], 0
    for at in range(0, size, _BYTES_AT_ONCE):
        found.append(_marked(octets[at:], min(size - at, _BYTES_AT_ONCE)) + at)
        if (count := count + len(found[-1])) > _MOST_RECORDS:
            raise TooDense
    return pl.Series(np.concatenate(found))


def _marked(octets: Octets, size: int) -> NDArray[np.int64]:
    """The offsets below `size` that have zeros at 2 and 3, and AA or AB at 4."""
    starts = np.flatnonzero((octets[3:][:size] == 0) & ((octets[4:][:size] | 1) == 0xAB))
    # The structure code ends in a sign. An empty block's length word is followed by padding instead.
    return starts.compress((octets[2:].take(starts) == 0) & ((octets[7:].take(starts) & 0xF) == 0xC))


def _past_padding(stretches: pl.DataFrame) -> pl.DataFrame:
    """So that the offset is the damaged record's own."""
    filler = pl.col("bytes").bin.encode("hex").str.extract(r"^((?:aa)*(?:[0-9a-f]{4}0000)?)[0-9a-f]{4}0000")
    padding = pl.col("bytes").bin.encode("hex").str.extract(r"^((?:aa)*)")
    skip = pl.coalesce(filler, padding).str.len_bytes().cast(pl.Int64) // 2
    return stretches.with_columns(pl.col("at") + skip, pl.col("length") - skip).drop("bytes")
