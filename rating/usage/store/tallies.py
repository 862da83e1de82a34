"""Keeps each file's duplicates and totals in step with the other files, the write-offs and the tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import polars as pl
from django.db import transaction

from common.refusals import Refusal
from rating.usage.models import Part, StoreLock, Tally, UsageFile, WrittenOffLines
from rating.usage.queries import live_parts
from rating.usage.store import duplicates, flaws, legs, parquet
from rating.usage.store.basis import Basis, miscounted_files
from rating.usage.store.batches import DAY_MILLIS, Batch
from rating.usage.store.counts import NO_LINES, Count, Survey, calls_in
from rating.usage.store.daily import MEASURES, Totals, added_up
from rating.usage.threads import in_order

__all__ = ["NO_LINES", "Count", "Survey", "Totals", "added_up", "live_parts"]
_COUNTS = ["accepted", "duplicate", "other_legs"]


def written_off_lines(parts: Sequence[Part]) -> dict[int, pl.Series]:
    blobs = defaultdict(list)
    standing = WrittenOffLines.objects.filter(write_off__undone_at=None, part__file__in={p.file_id for p in parts})
    for part_id, blob in standing.values_list("part_id", "lines"):
        blobs[part_id].append(blob)
    return {part_id: parquet.unpack_lines(lines) for part_id, lines in blobs.items()}


def accepted_calls(part: Part, basis: Basis, layout: str) -> Batch:
    batch = Batch.open(part.path, basis, layout=layout)
    return batch.where(~pl.col("line").is_in(parquet.duplicate_lines(part).implode())) if part.duplicates else batch


@contextmanager
def changing(sound: bool = True) -> Iterator[Basis]:
    """A transaction that has the store to itself, with every tally up to date and, if `sound`, none lost."""
    with transaction.atomic():
        StoreLock.objects.select_for_update().get_or_create(pk=1)
        basis = Basis.current()
        if stale := basis.stale_files():
            recount([*stale, *later_files_near(stale)], basis)
        if sound:
            _seal_tallies()
            recount(miscounted_files(), basis)
        yield basis


def recount_stale() -> None:
    """Bring every tally up to date, which `changing` does on entry."""
    with changing():
        pass


def _seal_tallies() -> None:
    """Those of format 1 have no count or checksum of their own."""
    for key in list(Tally.objects.filter(records=None).values_list("pk", flat=True)):
        tally, records = Tally.objects.get(pk=key), 0
        with suppress(Refusal):
            records = int(parquet.unpack(tally.totals)["records"].sum())
        tally.seal(records)
        tally.save(update_fields=["records", "sha256"])


def later_files_near(files: Sequence[UsageFile]) -> list[UsageFile]:
    """The live files that could repeat a call of these, whatever their time zone turns out to be.

    An earlier file is among them if it could hold another leg of a call.
    """
    parts = list(Part.objects.filter(file__in=files, rejected=False))
    near = _overlapping(parts, margin=2 * DAY_MILLIS, file__gt=min(file.pk for file in files))
    near += _overlapping([part for part in parts if part.linked], margin=2 * DAY_MILLIS, linked=True)
    return list(UsageFile.objects.filter(pk__in={part.file_id for part in near}))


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


def originals(parts: Sequence[Part]) -> list[Part]:
    """Without those that are an earlier one over again."""
    first: dict[str, Part] = {}
    return [part for part in parts if first.setdefault(part.sha256, part) is part]


def _surveyed(file: UsageFile, basis: Basis) -> Count:
    file.zoned_offices = []
    count, parts = Count(file), live_parts(file=file)
    marks = written_off_lines(parts)
    alike = live_parts(sha256__in=Part.objects.filter(file=file).values("sha256"))
    first = {part.pk for part in originals(alike)}

    def survey(part: Part) -> Survey:
        batch = Batch.open(part.path, basis, layout=file.layout)
        return Survey.of(part, batch, marks.get(part.pk, NO_LINES)) if part.pk in first else Survey.of_copy(part, batch)

    for each in in_order(survey, parts):
        count.add(each)
    count.close(basis)
    return count


def counted_afresh(file: UsageFile, basis: Basis) -> Count:
    """What `recount` would store. It changes only the objects that it returns, and `file`."""
    count = _surveyed(file, basis)
    _take_out_repeats([count], basis)
    return count


def recount(files: Sequence[UsageFile], basis: Basis) -> None:
    """Work these files out afresh from their stored calls."""
    _recount(_recount(files, basis), basis)


def _recount(files: Sequence[UsageFile], basis: Basis) -> list[UsageFile]:
    if not files:
        return []
    counts = [_surveyed(file, basis) for file in sorted(set(files), key=lambda file: file.pk)]
    for count in counts:
        if count.calls != count.file.read - count.file.rejected:
            raise Refusal(f"Call file {count.file.pk}, {count.file}, has lost stored calls. Restore from a backup.")
    parts = [part for count in counts for part in count.parts]
    Part.objects.bulk_update(parts, ["first", "last", "days", "linked", "duplicates", "quality"], batch_size=100)
    Tally.objects.filter(file__in=files).delete()
    outdone = _save_counts(counts, basis)
    fields = [*_COUNTS, "zoned_offices", "basis"]
    UsageFile.objects.bulk_update([count.file for count in counts], fields, batch_size=100)
    return outdone


def save_counts(counts: Sequence[Count], basis: Basis) -> None:
    """Take out the duplicates of files whose parts are saved, and save their tallies and counts."""
    outdone = _save_counts(counts, basis)
    UsageFile.objects.bulk_update([count.file for count in counts if count.file.duplicate], _COUNTS, batch_size=100)
    _recount(outdone, basis)


def _save_counts(counts: Sequence[Count], basis: Basis) -> list[UsageFile]:
    """Returns the other files that count a record for which these have brought the call's better one."""
    repeating, outdone = _take_out_repeats(counts, basis)
    Part.objects.bulk_update(repeating, ["duplicates", "quality"], batch_size=100)
    Tally.objects.bulk_create([tally for count in counts for tally in count.tallies], batch_size=50)
    return list(UsageFile.objects.filter(pk__in=outdone)) if outdone else []


def _take_out_repeats(counts: Sequence[Count], basis: Basis) -> tuple[list[Part], set[int]]:
    copies = {part.path for count in counts for part in count.copies}
    parts = [part for count in counts for part in count.parts if part.path not in copies]
    wanted, last = {part.path for part in parts}, max((part.file_id for part in parts), default=0)
    earlier = [part for part in _overlapping(parts, file__lte=last) if part.path not in copies]
    sifted = {path: each for count in counts for path, each in count.sifted_for_duplicates.items()}
    repeats = duplicates.find(_compared(earlier, wanted), wanted, basis, sifted)
    linked = _compared(_overlapping([part for part in parts if part.linked], legs.MARGIN, linked=True), wanted)
    sifted = {path: each for count in counts for path, each in count.sifted_for_legs.items()}
    other_legs = legs.find(linked, wanted, basis, sifted)
    repeating = [part for count in counts for part in _net_of(count, repeats, other_legs, basis)]
    others = (part for part in linked if part.path in other_legs and part.path not in wanted)
    outdone = {part.file_id for part in others if not other_legs[part.path].is_in(_listed(part)).all()}
    return repeating, outdone


def _listed(part: Part) -> pl.Series:
    return parquet.duplicate_lines(part).implode()


def _compared(parts: Sequence[Part], wanted: set[str]) -> list[Part]:
    """A copy adds nothing to a comparison with its original."""
    first = {part.path for part in originals(parts)}
    return [part for part in parts if part.path in first or part.path in wanted]


def _net_of(count: Count, repeats: dict[str, pl.Series], other_legs: dict[str, pl.Series], basis: Basis) -> list[Part]:
    """Takes those lines out of the count, and returns the parts that had any."""
    file, lines = count.file, {}
    for part in count.parts:
        if found := [each[part.path] for each in (repeats, other_legs) if part.path in each]:
            lines[part.path] = pl.concat(found).unique()
    repeating = [part for part in count.parts if part.path in lines]
    file.duplicate = sum(map(len, lines.values())) + calls_in(count.copies)
    file.other_legs = sum(len(lines[path]) - len(repeats.get(path, NO_LINES)) for path in lines)
    file.accepted = file.read - file.rejected - file.duplicate
    if repeating:
        net, marks = Totals([parquet.unpack(tally.totals) for tally in count.tallies]), written_off_lines(repeating)
        for totals in in_order(partial(_taken_out, lines=lines, marks=marks, basis=basis, file=file), repeating):
            net.add(totals)
        count.tallies = net.tallies()
    for tally in count.tallies:
        tally.file = file
    return repeating


def _taken_out(
    part: Part, lines: dict[str, pl.Series], marks: dict[int, pl.Series], basis: Basis, file: UsageFile
) -> pl.DataFrame:
    batch, written_off = Batch.open(part.path, basis, layout=file.layout), marks.get(part.pk, NO_LINES)
    repeated = batch.calls["line"].is_in(lines[part.path].implode())
    kept = batch.where(~repeated)
    part.duplicates = parquet.pack_lines(lines[part.path])
    part.quality = flaws.counted(part.path, kept, kept.totals(written_off), written_off)
    return batch.where(repeated).totals(written_off).with_columns(-pl.col(MEASURES))


def measure_quality(files: Sequence[int]) -> None:
    """For parts that were stored before quality was measured."""
    with changing() as basis:
        parts = live_parts(file__in=files, quality__isnull=True)
        marks, layouts = (
            written_off_lines(parts),
            dict(UsageFile.objects.filter(pk__in=files).values_list("pk", "layout")),
        )

        def measured(part: Part) -> list[list[Any]]:
            batch, written_off = accepted_calls(part, basis, layouts[part.file_id]), marks.get(part.pk, NO_LINES)
            return flaws.counted(part.path, batch, batch.totals(written_off), written_off)

        for part, quality in zip(parts, in_order(measured, parts), strict=True):
            part.quality = quality
        Part.objects.bulk_update(parts, ["quality"], batch_size=100)
