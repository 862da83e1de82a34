"""The store's format. Every stored frame says which version wrote it, and that is checked on opening."""

import base64
import hashlib
import io
from collections.abc import Sequence
from pathlib import Path
from typing import IO, cast

import polars as pl
from django.conf import settings

from common.refusals import Refusal
from rating.usage.models import Part
from rating.usage.store import disk

# Format 2 adds columns that a call may lack: what was dialed, its own channels, and the ids that link its legs.
# A part whose call ids are all plain digits has them as integers.
FORMAT = "2"
FORMATS_READ = ("1", "2")
_FORMAT_KEY, _KINDS_KEY = "meetpoint_format", "meetpoint_kinds"
_ID_AS_TEXT = pl.selectors.by_name("call_id", require_all=False).cast(pl.String)


def pack(frame: pl.DataFrame) -> bytes:
    """A small frame as bytes for the database."""
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="lz4", statistics=False, metadata={_FORMAT_KEY: FORMAT})
    return buffer.getvalue()


def unpack(blob: bytes | memoryview) -> pl.DataFrame:
    _metadata(bytes(blob), "A summary in the database")
    return pl.scan_parquet(bytes(blob)).collect(engine="in-memory")


def pack_lines(lines: pl.Series) -> bytes:
    # Runs of lines are common, and the steps between them pack to almost nothing.
    ordered = (lines if lines.is_sorted() else lines.sort()).cast(pl.Int64)
    return pack((ordered - ordered.shift(fill_value=0)).to_frame("step"))


def unpack_lines(blobs: Sequence[bytes | memoryview]) -> pl.Series:
    runs = [unpack(blob)["step"].cum_sum().cast(pl.UInt32) for blob in blobs]
    return pl.concat(runs) if runs else pl.Series(dtype=pl.UInt32)


def duplicate_lines(part: Part) -> pl.Series:
    return unpack_lines([part.duplicates] if part.duplicates else [])


def write(path: str, rows: pl.DataFrame, kinds: pl.DataFrame | None = None) -> str:
    """Store rows for good, and return the file's SHA-256."""
    return save(path, encoded(rows, kinds))


def encoded(rows: pl.DataFrame, kinds: pl.DataFrame | None = None) -> bytes:
    metadata = {_FORMAT_KEY: FORMAT}
    if kinds is not None:
        metadata[_KINDS_KEY] = base64.b64encode(pack(kinds)).decode()
    pieces = disk.Gathered()
    # Compression would save two fifths of the space, and add a tenth to the time of an import.
    rows.rechunk().write_parquet(
        cast("IO[bytes]", pieces),
        compression="uncompressed",
        statistics=False,
        row_group_size=max(rows.height, 1),
        metadata=metadata,
    )
    return b"".join(pieces)


def save(path: str, content: bytes) -> str:
    disk.create(located(path), content)
    return hashlib.sha256(content).hexdigest()


def scan(path: str) -> pl.LazyFrame:
    _metadata(located(path), f"The stored file {path}")
    return pl.scan_parquet(located(path), glob=False).with_columns(_ID_AS_TEXT)


def kinds_of(path: str) -> pl.DataFrame:
    return unpack(base64.b64decode(_metadata(located(path), f"The stored file {path}")[_KINDS_KEY]))


def format_of(path: str) -> str:
    return _metadata(located(path), f"The stored file {path}")[_FORMAT_KEY]


def holds(path: str, content: bytes) -> bool:
    return disk.holds(located(path), content)


def located(path: str) -> Path:
    return Path(settings.MEDIA_ROOT) / path


def _metadata(source: Path | bytes, name: str) -> dict[str, str]:
    try:
        with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as file:
            metadata = pl.read_parquet_metadata(file)
    except (OSError, pl.exceptions.PolarsError) as error:
        raise Refusal(f"{name} cannot be read ({error}). Restore it from a backup.") from None
    if (found := metadata.get(_FORMAT_KEY, "unknown")) not in FORMATS_READ:
        known = " and ".join(FORMATS_READ)
        raise Refusal(f"{name} is in call store format {found}, and this version of Meetpoint reads formats {known}.")
    return metadata
