"""Finds the records in AMA data.

A record begins with its length, two zero bytes and AA or AB. Packed decimal never holds an A or a B, so that mark
finds every record at once, with no walk from length to length, and finds the next one after any damage.
"""

import re
from collections.abc import Iterator

import polars as pl

_MARK = b"\0\0\xaa"
_RECORD = re.compile(rb"\0\0[\xaa\xab][\x00-\x09\x40-\x49][\x00-\x99][\x0c\x1c\x2c\x3c\x4c\x5c\x6c\x7c\x8c\x9c]")
_AMADNS_BYTES = 28
# Between records there may be padding, a file's AMADNS header, empty blocks, and a block's length word.
_FILLER = re.compile(rb"\xaa*+(?:\x1c.{27})?(?:\0\x04\0\0\xaa*+)*+(?:..\0\0\xaa*+)?", re.DOTALL)
_LONGEST_RECORD = 2**16
# A block of the shortest real records has fewer.
_MOST_RECORDS = 600_000


class TooDense(Exception):
    """The data has more marks than it could have records."""


def is_baf(head: bytes) -> bool:
    return bool(_RECORD.search(head)) or (len(head) == _AMADNS_BYTES and head[0] == _AMADNS_BYTES)


def whole_records(pieces: Iterator[bytes]) -> Iterator[tuple[int, bytes]]:
    """The data again, each piece with its offset, cut only where a record begins."""
    offset, data = 0, next(pieces, b"")
    for piece in pieces:
        if cut := _last_start(data, len(data)):
            yield offset, data[:cut]
        offset, data = offset + cut, data[cut:] + piece
    yield offset, data


def _last_start(data: bytes, end: int) -> int:
    """With no record near, the cut leaves enough behind it for a mark that has only begun."""
    first = max(end - _LONGEST_RECORD, 0)
    found = max(data.rfind(mark, first + 2, end) for mark in (_MARK, b"\0\0\xab"))
    return found - 2 if found >= 0 else end - 4 if first else 0


def framed(data: bytes, pairs: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The records, and the stretches between them that are neither records nor filler.

    A record has `at`, its `length`, and the `room` before the next one.
    A stretch has `at`, `length`, and the start of the record that it comes `after`.
    """
    starts = _starts(pairs, len(data))
    records = pl.DataFrame({"at": starts, "length": pairs.gather(starts)}).cast(pl.Int64)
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


def _starts(pairs: pl.Series, size: int) -> pl.Series:
    marks = pairs.slice(3, size)
    starts = ((marks == 0x00AA) | (marks == 0x00AB)).arg_true()
    # The structure code ends in a sign. An empty block's length word is followed by padding instead.
    starts = starts.filter((pairs.slice(2).gather(starts) == 0) & (pairs.slice(6).gather(starts) % 16 == 0xC))
    if len(starts) > _MOST_RECORDS:
        raise TooDense
    return starts


def _past_padding(stretches: pl.DataFrame) -> pl.DataFrame:
    """So that the offset is the damaged record's own."""
    filler = pl.col("bytes").bin.encode("hex").str.extract(r"^((?:aa)*(?:[0-9a-f]{4}0000)?)[0-9a-f]{4}0000")
    padding = pl.col("bytes").bin.encode("hex").str.extract(r"^((?:aa)*)")
    skip = pl.coalesce(filler, padding).str.len_bytes().cast(pl.Int64) // 2
    return stretches.with_columns(pl.col("at") + skip, pl.col("length") - skip).drop("bytes")
