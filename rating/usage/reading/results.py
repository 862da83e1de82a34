"""What reading a block gives, whatever the layout."""

from collections import Counter
from dataclasses import dataclass, field

import polars as pl

REJECTED = pl.Schema({"line": pl.UInt32(), "cause": pl.String(), "reason": pl.String(), "record": pl.String()})
MOST_TYPES = 50


@dataclass(frozen=True)
class Marker:
    """An AMA header or trailer."""

    opens: bool
    offset: int
    # How many of the block's records come before it.
    after: int
    sensor: str
    file_number: int | None
    counts: tuple[int, ...]


@dataclass
class Seen:
    """What a block shows of its file as a whole."""

    skipped_types: Counter[str] = field(default_factory=Counter)
    # The sequence numbers of its records, calls or not.
    sequence: pl.Series | None = None
    markers: list[Marker] = field(default_factory=list)
    # Records that the switch itself marked as doubtful.
    doubted: int = 0
    decimal_marks: set[str] = field(default_factory=set)
    # Lengths such as 3.000 whose point was taken for a decimal point.
    pointed: int = 0
    # Whether a spreadsheet has taken the call ids for numbers.
    ids_rewritten: bool = False


@dataclass(frozen=True)
class Checked:
    calls: pl.DataFrame
    kinds: pl.DataFrame
    rejected: pl.DataFrame
    skipped: int
    date_orders: Counter[str]
    seen: Seen = field(default_factory=Seen)


def by_type(types: pl.Series) -> Counter[str]:
    counted = types.rename("type").value_counts().sort("count", "type", descending=[True, False])
    return Counter(dict(counted.head(MOST_TYPES).rows()))
