"""Finds every record of a block by its mark, and whatever lies between the records."""

import re

import polars as pl

from rating.usage.reading.baf.fields import Records

# Between records there may be padding, a file's AMADNS header, empty blocks, and a block's length word.
_FILLER = re.compile(rb"\xaa*+(?:\x1c.{27})?(?:\0\x04\0\0\xaa*+)*+(?:..\0\0\xaa*+)?", re.DOTALL)
# A block of the shortest real records has fewer.
_MOST_RECORDS = 750_000
_OFFSETS = pl.int_range(2**20, dtype=pl.UInt32, eager=True)


class TooDense(Exception):
    """The data has more marks than it could have records."""


def framed(data: bytes, octets: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The records, and the stretches between them that are neither records nor filler.

    A record has `at`, its `length`, and the `room` before the next one.
    A stretch has `at`, `length`, and the start of the record that it comes `after`.
    """
    starts = _starts(octets, len(data))
    records = pl.DataFrame({"at": starts, "length": Records(octets, starts).pair(0)}).cast(pl.Int64)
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


def _starts(octets: pl.Series, size: int) -> pl.Series:
    found = (_marked(octets.slice(at, min(size - at, len(_OFFSETS)) + 4)) + at for at in range(0, size, len(_OFFSETS)))
    starts = pl.concat([_OFFSETS.clear(), *found], rechunk=True)
    # The structure code ends in a sign. An empty block's length word is followed by padding instead.
    starts = starts.filter((octets.slice(2)[starts] == 0) & (octets.slice(7)[starts] % 16 == 0xC))
    if len(starts) > _MOST_RECORDS:
        raise TooDense
    return starts


def _marked(stretch: pl.Series) -> pl.Series:
    """The offsets that have a zero at 3 and AA or AB at 4. Filtering is several times quicker than `arg_true`."""
    marks = stretch.slice(4)
    return _OFFSETS.head(len(marks)).filter((stretch.slice(3, len(marks)) == 0) & (marks >= 0xAA) & (marks <= 0xAB))


def _past_padding(stretches: pl.DataFrame) -> pl.DataFrame:
    """So that the offset is the damaged record's own."""
    filler = pl.col("bytes").bin.encode("hex").str.extract(r"^((?:aa)*(?:[0-9a-f]{4}0000)?)[0-9a-f]{4}0000")
    padding = pl.col("bytes").bin.encode("hex").str.extract(r"^((?:aa)*)")
    skip = pl.coalesce(filler, padding).str.len_bytes().cast(pl.Int64) // 2
    return stretches.with_columns(pl.col("at") + skip, pl.col("length") - skip).drop("bytes")
