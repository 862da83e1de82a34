"""Keeps each file's duplicates and totals in step with the other files, the write-offs and the tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl
from django.db import transaction

from rating.usage.models import Part, StoreLock, Tally, UsageFile, WrittenOffLines
from rating.usage.store import duplicates, parquet
from rating.usage.store.basis import Basis, digest
from rating.usage.store.batches import DAY_MILLIS, MEASURES, Batch
from rating.usage.threads import in_order

NO_LINES = pl.Series(dtype=pl.UInt32)
_ROWS_BEFORE_MERGING = 1_000_000


def added_up(totals: Iterable[pl.DataFrame]) -> pl.DataFrame:
    rows = pl.concat(totals).lazy()
    return rows.group_by(pl.exclude(MEASURES)).agg(pl.sum(*MEASURES)).filter(pl.col("records") != 0).collect()


@dataclass
class Totals:
    """A running sum of totals that does not grow with the number of parts."""

    frames: list[pl.DataFrame] = field(default_factory=list)

    def add(self, totals: pl.DataFrame) -> None:
        self.frames.append(totals)
        if sum(frame.height for frame in self.frames[1:]) > max(_ROWS_BEFORE_MERGING, self.frames[0].height):
            self.frames = [added_up(self.frames)]

    def tallies(self) -> list[Tally]:
        if not self.frames:
            return []
        totals = added_up(self.frames) if len(self.frames) > 1 else self.frames[0]
        months = totals.with_columns(period=pl.col("day").dt.month_start())
        return [
            _tally(period, rows)
            for (period,), rows in months.partition_by("period", as_dict=True, include_key=False).items()
        ]


def _tally(period: date, rows: pl.DataFrame) -> Tally:
    offices = sorted(rows["end_office"].unique())
    return Tally(period=period, offices=offices, digest=digest(rows.hash_rows().sum()), totals=parquet.pack(rows))


@dataclass(frozen=True)
class Survey:
    """What one reading of a part shows, before its duplicates are known."""

    part: Part
    totals: pl.DataFrame
    uses_trunks: bool
    zoned_offices: set[str]

    @classmethod
    def of(cls, part: Part, batch: Batch, written_off: pl.Series = NO_LINES) -> "Survey":
        totals = batch.totals(written_off)
        part.first, part.last = batch.calls.select(first=pl.min("local"), last=pl.max("local")).row(0)
        days = totals.group_by(pl.col("day").to_physical()).agg(pl.sum("records"))
        part.days = {str(day): count for day, count in days.rows()}
        return cls(part, totals, batch.uses_trunks, batch.zoned_offices)


@dataclass
class Count:
    """One file's calls, duplicates included until `save_counts` takes them out."""

    file: UsageFile
    parts: list[Part] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)
    running: Totals = field(default_factory=Totals)

    def add(self, survey: Survey) -> None:
        self.parts.append(survey.part)
        self.running.add(survey.totals)
        self.file.uses_trunks |= survey.uses_trunks
        self.file.zoned_offices = sorted({*self.file.zoned_offices, *survey.zoned_offices})

    def close(self, basis: Basis) -> None:
        self.tallies, self.running = self.running.tallies(), Totals()
        self.file.basis = basis.token(self.file.uses_trunks, self.file.zoned_offices)


def live_parts(**filters: Any) -> list[Part]:
    return list(Part.objects.filter(rejected=False, file__withdrawn_at=None, **filters).order_by("file_id", "pk"))


def written_off_lines(parts: Sequence[Part]) -> dict[int, pl.Series]:
    blobs = defaultdict(list)
    standing = WrittenOffLines.objects.filter(write_off__undone_at=None, part__file__in={p.file_id for p in parts})
    for part_id, blob in standing.values_list("part_id", "lines"):
        blobs[part_id].append(blob)
    return {part_id: parquet.unpack_lines(lines) for part_id, lines in blobs.items()}


@contextmanager
def changing() -> Iterator[Basis]:
    """A transaction that has the store to itself, with every tally up to date."""
    with transaction.atomic():
        StoreLock.objects.select_for_update().get_or_create(pk=1)
        basis = Basis.current()
        if stale := basis.stale_files():
            recount([*stale, *later_files_near(stale)], basis)
        yield basis


def recount_stale() -> None:
    """Bring every tally up to date, which `changing` does on entry."""
    with changing():
        pass


def later_files_near(files: Sequence[UsageFile]) -> list[UsageFile]:
    """The live files that could repeat a call of these, whatever their time zone turns out to be."""
    parts = list(Part.objects.filter(file__in=files, rejected=False))
    later = _overlapping(parts, margin=2 * DAY_MILLIS, file__gt=min(file.pk for file in files))
    return list(UsageFile.objects.filter(pk__in={part.file_id for part in later}))


def _overlapping(parts: Sequence[Part], margin: int = 0, **filters: Any) -> list[Part]:
    if not parts:
        return []
    spans: list[list[int]] = []
    for first, last in sorted((part.first - margin, part.last + margin) for part in parts):
        if spans and first <= spans[-1][1] + 60_000:
            spans[-1][1] = max(spans[-1][1], last)
        else:
            spans.append([first, last])
    near = live_parts(last__gte=spans[0][0], first__lte=spans[-1][1], **filters)
    return [part for part in near if any(part.first <= last and first <= part.last for first, last in spans)]


def recount(files: Sequence[UsageFile], basis: Basis) -> None:
    """Work these files out afresh from their stored calls."""
    counts = []
    for file in sorted(set(files), key=lambda file: file.pk):
        file.zoned_offices = []
        count, parts = Count(file), live_parts(file=file)
        marks = written_off_lines(parts)
        work = [(part, marks.get(part.pk, NO_LINES)) for part in parts]
        for survey in in_order(lambda item: Survey.of(item[0], Batch.open(item[0].path, basis), item[1]), work):
            count.add(survey)
        count.close(basis)
        Part.objects.bulk_update(parts, ["first", "last", "days"], batch_size=100)
        counts.append(count)
    Part.objects.filter(file__in=files).update(duplicates=None)
    Tally.objects.filter(file__in=files).delete()
    save_counts(counts, basis)
    fields = ["accepted", "duplicate", "zoned_offices", "basis"]
    UsageFile.objects.bulk_update([count.file for count in counts], fields, batch_size=100)


def save_counts(counts: Sequence[Count], basis: Basis) -> None:
    """Take out the duplicates of files whose parts are saved, save their tallies, and set each file's counts."""
    parts = [part for count in counts for part in count.parts]
    if not parts:
        return
    others = _overlapping(parts, file__lte=max(part.file_id for part in parts))
    repeats = duplicates.find(others, {part.path for part in parts}, basis)
    marks = written_off_lines(parts)

    def repeated_totals(part: Part) -> pl.DataFrame:
        batch = Batch.open(part.path, basis).where(pl.col("line").is_in(repeats[part.path].implode()))
        part.duplicates = parquet.pack_lines(repeats[part.path])
        return batch.totals(marks.get(part.pk, NO_LINES)).with_columns(-pl.col(MEASURES))

    for count in counts:
        file, repeating = count.file, [part for part in count.parts if part.path in repeats]
        file.duplicate = sum(len(repeats[part.path]) for part in repeating)
        file.accepted = file.read - file.rejected - file.duplicate
        if repeating:
            net = Totals([parquet.unpack(tally.totals) for tally in count.tallies])
            for totals in in_order(repeated_totals, repeating):
                net.add(totals)
            count.tallies = net.tallies()
            Part.objects.bulk_update(repeating, ["duplicates"], batch_size=100)
        for tally in count.tallies:
            tally.file = file
    Tally.objects.bulk_create([tally for count in counts for tally in count.tallies], batch_size=50)
