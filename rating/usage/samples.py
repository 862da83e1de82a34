"""Reads another carrier's calls by the usual layouts, a block at a time. Nothing is stored."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, NamedTuple

import polars as pl

from factors.carriers.models import Company
from rating.usage import queries
from rating.usage.formats import OWN, Format
from rating.usage.reading.checking import Checked, check, refuse_day_first
from rating.usage.reading.recognition import recognise
from rating.usage.reading.sources import sources
from rating.usage.store import scopes, views
from rating.usage.store.basis import Basis
from rating.usage.store.batches import Batch
from rating.usage.store.tallies import NO_LINES

# The other carrier's switch knows neither our offices nor its own code.
_OWN = replace(OWN, optional=OWN.optional | {"end_office"}, theirs=True)


class SampleBlock(NamedTuple):
    calls: pl.DataFrame
    rejected: pl.DataFrame
    layout: str
    # Whether the file has a column for it. With none, no call is marked.
    has_ip: bool
    bytes_read: int


def read_sample(stream: IO[bytes], name: str, size: int, company: Company, layout: str = "") -> Iterator[SampleBlock]:
    """`calls` has the columns of a stored call, on the company's clock. No call is left out for its office or date."""
    known = [_theirs(format) for format in queries.recognised_formats()]
    chosen = _theirs(queries.format_named(layout)) if layout else None
    basis = Basis.current()
    for source in sources(stream, name, size):
        reader, blocks = recognise(source, known, chosen)
        orders, accepted = Counter[str](), 0
        for checked in (check(block, reader) for block in blocks if block.lines):
            orders, accepted = orders + checked.date_orders, accepted + checked.calls.height
            calls = _calls(checked, source.name, company, basis)
            yield SampleBlock(calls, checked.rejected, reader.format.name, reader.reads("ip"), stream.tell())
        refuse_day_first(source.name, orders, accepted)


def _theirs(format: Format) -> Format:
    return _OWN if format == OWN else replace(format, theirs=True)


def _calls(checked: Checked, name: str, company: Company, basis: Basis) -> pl.DataFrame:
    if checked.calls.is_empty():
        return pl.DataFrame(schema=views.CALLS)
    zones = dict.fromkeys(["", *checked.kinds["end_office"].drop_nulls().unique()], company.time_zone)
    rows = Batch.of(checked.calls, checked.kinds, replace(basis, zones=zones)).classified(NO_LINES)
    return rows.with_columns(scopes.placement(company.state), *views.as_shown(rows.columns, name)).select(*views.CALLS)
