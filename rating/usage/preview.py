"""Shows what a layout makes of a file's first rows. Nothing is stored."""

from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import IO, Any

import polars as pl

from common.refusals import Refusal
from rating.usage import guessing
from rating.usage.formats import Format, Medium
from rating.usage.layouts import Shape
from rating.usage.models import Layout
from rating.usage.reading import recognition
from rating.usage.reading.checking import check
from rating.usage.reading.sources import sources
from rating.usage.store.basis import Basis
from rating.usage.store.batches import Batch
from rating.usage.store.tallies import NO_LINES
from rating.usage.store.views import as_shown

ROWS = 8
_SHOWN = ("line", "start", "millis", "direction", "calling", "called", "cic", "carrier_ocn", "end_office", "route")


@dataclass
class Preview:
    # For a fixed-width file, a ruler and the lines. For any other, each column's number or path, and its first values.
    ruled: str = ""
    columns: list[tuple[int | str, list[str]]] = field(default_factory=list)
    calls: list[dict[str, Any]] = field(default_factory=list)
    rejected: list[dict[str, Any]] = field(default_factory=list)


def first_rows(file: IO[bytes], name: str, size: int) -> recognition.Sample:
    for source in sources(file, name, size):
        if not (sample := recognition.Sample.of(source)).empty:
            return sample
    raise Refusal(f"{name} is empty.")


def for_layout(sample: recognition.Sample, layout: Layout) -> Preview:
    """The sample as it is written, cut up as this layout would."""
    if sample.medium is Medium.XML:
        paths = guessing.xml_columns(sample, layout.record_element) or guessing.shape_of(sample)[1]
    elif layout.shape == Shape.JSON:
        paths = guessing.json_columns(sample)
    else:
        separator = layout.separator.replace("tab", "\t")
        return as_written(sample, layout.shape == Shape.FIXED, separator, layout.backslash_escapes)
    return Preview(columns=[(path, values[:4]) for path, values in paths.items()])


def as_written(sample: recognition.Sample, fixed: bool, separator: str, backslash_escapes: bool) -> Preview:
    lines = [line for line in sample.lines if line.strip()][:ROWS]
    if fixed:
        tens = "".join(f"{position:>10}" for position in range(10, max(map(len, lines)) + 10, 10))
        return Preview(ruled="\n".join([tens, "1234567890" * (len(tens) // 10), *lines]))
    rows = [recognition.cells(line, separator or sample.separator, backslash_escapes) for line in lines[:4]]
    columns = enumerate(zip_longest(*rows, fillvalue=""), 1)
    return Preview(columns=[(number, list(values)) for number, values in columns if any(values)])


def add_reading(preview: Preview, sample: recognition.Sample, format: Format, prefixes: str = "") -> None:
    try:
        reader = recognition.reader_for(sample, format)
    except recognition.Misfit as misfit:
        raise Refusal(f"{sample.name}: {misfit}") from None
    if not (block := recognition.sample_block(sample, reader)).lines:
        return
    checked = check(block, reader)
    preview.rejected = checked.rejected.head(ROWS).to_dicts()
    if checked.calls.height:
        basis = replace(Basis.current(), prefixes={format.name: prefixes})
        calls = Batch.of(checked.calls.head(ROWS), checked.kinds, basis, format.name).classified(NO_LINES)
        shown = calls.with_columns(as_shown(calls.columns, sample.name)).select(*_SHOWN, "answered", "trunk")
        preview.calls = shown.with_columns(seconds=pl.col("millis") / 1000).to_dicts()
