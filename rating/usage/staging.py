"""Reads files into parts of the store. Nothing here touches the database, so imports can do this at the same time."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import polars as pl

from rating.usage.formats import Format
from rating.usage.models import Part, UsageFile
from rating.usage.reading import sources
from rating.usage.reading.checking import Reader, check, refuse_day_first
from rating.usage.reading.recognition import recognise
from rating.usage.reading.sources import Block
from rating.usage.store import parquet
from rating.usage.store.basis import Basis
from rating.usage.store.batches import Batch
from rating.usage.store.tallies import Count, Survey
from rating.usage.threads import in_order

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class _Result:
    calls: int
    survey: Survey | None
    rejected_part: Part | None
    faults: list[dict[str, Any]]
    skipped: int
    date_orders: Counter[str]


@dataclass
class Staged:
    count: Count
    rejected_parts: list[Part] = field(default_factory=list)
    date_orders: Counter[str] = field(default_factory=Counter)

    def add(self, result: _Result) -> None:
        file = self.count.file
        rejected = sum(fault["count"] for fault in result.faults)
        file.accepted += result.calls
        file.rejected += rejected
        file.read += result.calls + rejected
        file.skipped += result.skipped
        self.date_orders += result.date_orders
        if result.survey:
            self.count.add(result.survey)
        if result.rejected_part:
            self.rejected_parts.append(result.rejected_part)
        for fault in result.faults:
            if earlier := next((known for known in file.faults if known["cause"] == fault["cause"]), None):
                earlier["count"] += fault["count"]
            else:
                file.faults.append(fault)

    def close(self, basis: Basis) -> None:
        refuse_day_first(self.count.file.name, self.date_orders, self.count.file.accepted)
        self.count.close(basis)


@dataclass(frozen=True)
class _Piece:
    staged: Staged
    reader: Reader
    block: Block
    path: str
    bytes_read: int


def stage(
    files: Sequence[tuple[Path, str]],
    known: Sequence[Format],
    chosen: Format | None,
    folder: str,
    basis: Basis,
    progress: Progress | None,
) -> list[Staged]:
    """`files` are paths, each with the name to show for it."""
    sizes = [sources.size_of(path) for path, _ in files]
    staged: list[Staged] = []
    numbers = count(1)

    def pieces() -> Iterator[_Piece]:
        done = 0
        for (path, name), size in zip(files, sizes, strict=True):
            with path.open("rb") as stream:
                for source in sources.sources(stream, name, size):
                    reader, blocks = recognise(source, known, chosen)
                    each = _begin(reader)
                    for block in blocks:
                        yield _Piece(each, reader, block, f"{folder}/{next(numbers):05}", done + stream.tell())
            done += size

    for each, bytes_read, result in in_order(
        lambda piece: (piece.staged, piece.bytes_read, _store(piece, basis)), pieces()
    ):
        if not staged or staged[-1] is not each:
            if staged:
                staged[-1].close(basis)
            staged.append(each)
        each.add(result)
        if progress:
            progress(bytes_read, sum(sizes))
    if staged:
        staged[-1].close(basis)
    return staged


def _begin(reader: Reader) -> Staged:
    counts = {"read": 0, "accepted": 0, "duplicate": 0, "rejected": 0, "skipped": len(reader.preamble)}
    name = "".join(letter if letter.isprintable() else "?" for letter in reader.name)[-255:]
    return Staged(Count(UsageFile(name=name, layout=reader.format.name, **counts)))


def _store(piece: _Piece, basis: Basis) -> _Result:
    if not piece.block.lines:
        return _Result(0, None, None, [], 0, Counter())
    checked, file = check(piece.block, piece.reader), piece.staged.count.file
    survey, rejected_part, faults = None, None, []
    if checked.calls.height:
        path = f"{piece.path}.parquet"
        part = Part(file=file, path=path, sha256=parquet.write(path, checked.calls, checked.kinds))
        survey = Survey.of(part, Batch.of(checked.calls, checked.kinds, basis))
    if checked.rejected.height:
        path = f"{piece.path}-rejected.parquet"
        rejected_part = Part(file=file, path=path, sha256=parquet.write(path, checked.rejected), rejected=True)
        causes = checked.rejected.group_by("cause", maintain_order=True)
        faults = causes.agg(pl.first("line", "reason"), count=pl.len()).to_dicts()
    return _Result(checked.calls.height, survey, rejected_part, faults, checked.skipped, checked.date_orders)
