"""Calls that last so long that a person should look at them. Only the parts that have one are read."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl

from rating.usage.flaws import Flaw
from rating.usage.models import UsageFile
from rating.usage.store import tallies, views
from rating.usage.store.basis import Basis

MOST_LISTED = 100


@dataclass(frozen=True)
class LongCall:
    line: int
    start: datetime
    millis: int
    direction: str
    calling: str
    called: str
    cic: str
    carrier_ocn: str
    end_office: str

    @property
    def length(self) -> str:
        return str(timedelta(seconds=self.millis // 1000))


def longest(file: UsageFile) -> list[LongCall]:
    """Of those that are not written off. The file's quality must have been measured."""
    basis, found = Basis.current(), []
    parts = tallies.live_parts(file=file, quality__icontains=f'"{Flaw.LONG}"')
    marks = tallies.written_off_lines(parts)
    for part in parts:
        batch = tallies.accepted_calls(part, basis, file.layout).where(pl.col("millis") > basis.long_millis)
        calls = batch.classified(marks.get(part.pk, tallies.NO_LINES)).filter(~pl.col("written_off"))
        shown = calls.with_columns(views.as_shown(calls.columns, file.name)).select(*LongCall.__dataclass_fields__)
        found += [LongCall(*row) for row in shown.top_k(MOST_LISTED, by="millis").rows()]
        found = sorted(found, key=lambda call: (-call.millis, call.line))[:MOST_LISTED]
    return found
