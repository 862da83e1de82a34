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
# Room to read a field of a record that the end of the data has cut short.
_SPARE = bytes(128)


def is_baf(head: bytes) -> bool:
    return bool(_RECORD.search(head)) or (len(head) == _AMADNS_BYTES and head[0] == _AMADNS_BYTES)


def whole_records(pieces: Iterator[bytes], most: int) -> Iterator[tuple[int, bytes]]:
    """The data again, each piece with its offset, cut only where a record begins."""
    offset, data = 0, next(pieces, b"")
    for piece in pieces:
        cut = _last_start(data, len(data))
        yield from _within(offset, data[:cut], most)
        offset, data = offset + cut, data[cut:] + piece
    yield from _within(offset, data, most)


def _last_start(data: bytes, end: int) -> int:
    """With no record near, the cut leaves enough behind it for a mark that has only begun."""
    first = max(end - _LONGEST_RECORD, 0)
    found = max(data.rfind(mark, first + 2, end) for mark in (_MARK, b"\0\0\xab"))
    return found - 2 if found >= 0 else end - 4 if first else 0


def _within(offset: int, data: bytes, most: int) -> Iterator[tuple[int, bytes]]:
    if len(data) > 4 * _LONGEST_RECORD and data.count(b"\0\0") > most * 8:
        cut = _last_start(data, len(data) // 2)
        yield from _within(offset, data[:cut], most)
        yield from _within(offset + cut, data[cut:], most)
    elif data:
        yield offset, data


def framed(data: bytes) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The records, and the stretches between them that are neither records nor filler.

    A record has `at`, its `length`, the `room` before the next one, and its `bytes` with some to spare.
    A stretch has `at`, `length`, `bytes`, and the start of the record that it comes `after`.
    """
    whole = pl.Series([data + _SPARE])
    octets = whole.cast(pl.List(pl.UInt8)).explode()
    starts = _starts(octets, len(data))
    lengths = octets.gather(starts).cast(pl.Int64) * 256 + octets.gather(starts + 1)
    records = pl.DataFrame({"at": starts, "length": lengths})
    records = records.with_columns(room=pl.col("at").shift(-1, fill_value=len(data)) - pl.col("at"))
    source = pl.lit(whole).first().bin
    records = records.with_columns(bytes=source.slice(pl.col("at"), pl.col("length") + len(_SPARE)))
    lead = {"at": [0], "length": [starts[0] if len(starts) else len(data)], "after": [-1]}
    loose = records.filter(pl.col("room") > pl.col("length")).select(
        at=pl.col("at") + pl.col("length"), length=pl.col("room") - pl.col("length"), after="at"
    )
    between = pl.concat([pl.DataFrame(lead), loose]).with_columns(bytes=source.slice(pl.col("at"), pl.col("length")))
    damaged = pl.Series([text for text in between["bytes"].unique() if not _FILLER.fullmatch(text)], dtype=pl.Binary)
    return records, _past_padding(between.filter(pl.col("bytes").is_in(damaged.implode())))


def _starts(octets: pl.Series, size: int) -> pl.Series:
    zero = octets == 0
    marked = zero.slice(2, size) & zero.slice(3, size) & ((octets.slice(4, size) | 1) == 0xAB)
    starts = marked.arg_true().cast(pl.Int64)
    # The structure code ends in a sign. An empty block's length word is followed by padding instead.
    return starts.filter(octets.gather(starts + 7) % 16 == 0xC)


def _past_padding(stretches: pl.DataFrame) -> pl.DataFrame:
    """So that the offset is the damaged record's own."""
    filler = pl.col("bytes").bin.encode("hex").str.extract(r"^((?:aa)*(?:[0-9a-f]{4}0000)?)[0-9a-f]{4}0000")
    padding = pl.col("bytes").bin.encode("hex").str.extract(r"^((?:aa)*)")
    skip = pl.coalesce(filler, padding).str.len_bytes().cast(pl.Int64) // 2
    return stretches.with_columns(pl.col("at") + skip, pl.col("length") - skip, pl.col("bytes").bin.slice(skip))
