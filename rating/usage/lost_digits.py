"""Which files of format 1 must be imported again before a prefix can be stripped from their calls."""

from functools import cached_property
from itertools import takewhile
from typing import Any

from rating.usage.formats import TRUNK_KEYS
from rating.usage.models import Layout, Part, TrunkMap, UsageFile
from rating.usage.prefixes import lost_in_format_1


class LostDigits:
    """Reads those files once, however many trunk maps and layouts it is asked about."""

    def warning(self, record: TrunkMap | Layout) -> str:
        """Blank if the record's prefixes need no file again."""
        if not lost_in_format_1(record.strip_prefixes):
            return ""
        files = dict.fromkeys(file for file, kinds in self._without_numbers if _applies(record, file, kinds))
        if not files:
            return ""
        return (
            "An earlier version did not keep the digits behind such a prefix. Withdraw these call files and import "
            f"them again: {', '.join(f'{file} (number {file.pk})' for file in files)}."
        )

    @cached_property
    def _without_numbers(self) -> list[tuple[UsageFile, list[dict[str, Any]]]]:
        """For each part of format 1, its file and the kinds of its calls that have no called number."""
        import polars as pl

        from rating.usage.store import parquet

        live = Part.objects.filter(rejected=False, file__withdrawn_at=None).select_related("file")
        found = []
        # They are older than every part of format 2.
        for part in takewhile(lambda part: parquet.format_of(part.path) == "1", live.order_by("pk")):
            rows = parquet.scan(part.path).filter(pl.col("called").is_null()).select("kind").unique().collect()
            found.append((part.file, parquet.kinds_of(part.path)[rows["kind"]].to_dicts()))
        return found


def _applies(record: TrunkMap | Layout, file: UsageFile, kinds: list[dict[str, Any]]) -> bool:
    if isinstance(record, Layout):
        return file.layout == record.name and bool(kinds)
    named = {key: getattr(record, key) for key in TRUNK_KEYS if getattr(record, key)}
    return any(named.items() <= kind.items() and (not record.start or record.start <= kind["date"]) for kind in kinds)
