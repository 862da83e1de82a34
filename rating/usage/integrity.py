"""Checks each file's counts and totals against its stored calls, and rebuilds those that differ."""

from collections.abc import Iterator

import polars as pl

from common.refusals import Refusal
from rating.usage.models import Part, Tally, UsageFile
from rating.usage.store import parquet, tallies
from rating.usage.store.basis import Basis


def total_faults() -> Iterator[str]:
    """Writes nothing. A file that a change to a table has left to be counted again has no totals to check."""
    basis = Basis.current()
    stale = {file.pk for file in basis.stale_files()}
    for file in UsageFile.objects.filter(withdrawn_at=None).order_by("pk"):
        if file.pk not in stale:
            try:
                yield from (f"Call file {file.pk}, {file}: {text}" for text in _differences(file, basis))
            except (Refusal, pl.exceptions.PolarsError) as error:
                yield f"Call file {file.pk}, {file}: its calls cannot be counted. {error}"
    for file in UsageFile.objects.filter(withdrawn_at__isnull=False, tallies__isnull=False).distinct():
        yield f"Call file {file.pk}, {file}: it is withdrawn, but still has totals."


def rebuild_totals() -> list[str]:
    """Says which files' totals were rebuilt. One whose calls cannot be read is left for `total_faults` to name."""
    rebuilt = []
    with tallies.changing(sound=False) as basis:
        for file in UsageFile.objects.order_by("pk"):
            try:
                if file.withdrawn_at:
                    wrong = bool(Tally.objects.filter(file=file).delete()[0])
                elif wrong := any(_differences(file, basis)):
                    tallies.recount([file], basis)
            except (Refusal, pl.exceptions.PolarsError):
                continue
            if wrong:
                rebuilt.append(f"Call file {file.pk}, {file}: its totals were rebuilt from its stored calls.")
    return rebuilt


def _differences(file: UsageFile, basis: Basis) -> Iterator[str]:
    parts = list(Part.objects.filter(file=file))
    kept = {part.path: part for part in parts if not part.rejected}
    count = tallies.counted_afresh(UsageFile.objects.get(pk=file.pk), basis)
    rejected = sum(parquet.scan(part.path).select(pl.len()).collect().item() for part in parts if part.rejected)
    if count.calls + rejected != file.read or rejected != file.rejected:
        yield f"{file.read:,} records were read, and {count.calls + rejected:,} are stored. Restore from a backup."
    elif count.file.accepted != file.accepted:
        yield f"it counts {file.accepted:,} accepted calls, and has {count.file.accepted:,}."
    if any(_outline(part) != _outline(kept[part.path]) for part in count.parts):
        yield "its list of duplicates, or of days with calls, differs from its stored calls."
    stored, right = ({tally.period: tally for tally in rows} for rows in (file.tallies.all(), count.tallies))
    for period in sorted(stored.keys() | right.keys()):
        if period not in stored:
            yield f"its totals for {period:%Y-%m} are missing."
        elif period not in right or not _same(stored[period], right[period]):
            yield f"its totals for {period:%Y-%m} differ from its stored calls."


def _outline(part: Part) -> tuple[object, ...]:
    return part.first, part.last, part.days, hash(tuple(parquet.duplicate_lines(part)))


def _same(stored: Tally, right: Tally) -> bool:
    if stored.offices != right.offices or (stored.sha256 and not stored.intact):
        return False
    try:
        first, second = (parquet.unpack(tally.totals) for tally in (stored, right))
    except Refusal:
        return False
    first, second = (rows.sort(pl.all()) for rows in (first, second))
    return first.equals(second) and stored.records in (None, right.records)
