"""A part's calls as today's tables read them.

What many calls share (office, carrier, direction, route and so on) is stored once, as a kind. A call holds its
kind's row number, so trunk maps and zones are applied to a few hundred rows and not to every call.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import polars as pl

from common.vocabulary import Direction, Traffic
from factors.carriers.models import STATES
from rating.usage.models import ABROAD
from rating.usage.store import parquet, trunks
from rating.usage.store.basis import Basis

DAY_MILLIS = 86_400_000
TOLL_FREE_CODES = (800, 833, 844, 855, 866, 877, 888)
KIND = ("end_office", "cic", "carrier_ocn", "direction", "route", "service", "ip", "trunk")
MEASURES = ("records", "answered", "millis")
# `ends` is the state that both ends are in, or one of these two.
UNKNOWN, APART = "", "apart"
_ENDS = pl.Series([UNKNOWN, APART, *STATES])
_SIDE = {ABROAD: 1} | {state: index for index, state in enumerate(STATES, 2)}
_TRAFFIC = pl.Series([Traffic.OTHER.value, Traffic.TOLL_FREE.value])
# The second pass through the repeated hour in autumn, and a UTC time whose office has no zone yet.
_REPEATED_HOUR, _NO_ZONE = 1, 2


@dataclass(frozen=True)
class Batch:
    """`calls` has `local`, the start on the company's clock in milliseconds, and `millis`, the access time."""

    calls: pl.DataFrame
    kinds: pl.DataFrame
    basis: Basis
    uses_trunks: bool
    zoned_offices: set[str]

    @classmethod
    def of(cls, calls: pl.DataFrame, said: pl.DataFrame, basis: Basis) -> "Batch":
        kinds = trunks.mapped(said, basis.trunks)
        calls = calls.with_columns(local=pl.col("start").to_physical())
        if "talk_millis" in calls.columns:
            # deltacom-tx 3.1.1: a terminating call is timed from its answer.
            terminating = (kinds["direction"] == Direction.TERMINATING.value).gather(calls["kind"])
            calls = calls.with_columns(millis=pl.when(terminating).then("talk_millis").otherwise("millis"))
        zoned: set[str] = set()
        if "utc" in calls.columns:
            zoned = set(kinds["end_office"].gather(calls.filter("utc")["kind"].unique()))
            calls = _on_local_clocks(calls, kinds["end_office"], {office: basis.zones.get(office) for office in zoned})
        return cls(calls, kinds, basis, trunks.has_trunks(said), zoned)

    @classmethod
    def open(cls, path: str, basis: Basis, only: Sequence[str] = ()) -> "Batch":
        stored = parquet.scan(path)
        if only:
            stored = stored.select(pl.selectors.by_name(*only, require_all=False))
        return cls.of(stored.collect(), parquet.kinds_of(path), basis)

    def where(self, condition: pl.Expr | pl.Series) -> "Batch":
        return replace(self, calls=self.calls.filter(condition))

    def classified(self, written_off: pl.Series) -> pl.DataFrame:
        """Each call with its kind and classes."""
        return self._spelled_out(self.calls.with_columns(self._classes(written_off)))

    def totals(self, written_off: pl.Series) -> pl.DataFrame:
        day, ends, toll_free, marked = (column.cast(pl.Int64) for column in self._classes(written_off))
        # Grouping by one integer is several times quicker than by five.
        key = pl.col("key")
        groups = (
            self.calls.lazy()
            .select(
                "answered", "millis", key=(((day * 64 + ends) * 2 + toll_free) * 2 + marked) * 2**32 + pl.col("kind")
            )
            .group_by("key")
            .agg(records=pl.len().cast(pl.Int64), answered=pl.sum("answered").cast(pl.Int64), millis=pl.sum("millis"))
            .select(
                *MEASURES,
                kind=key % 2**32,
                written_off=key // 2**32 % 2 == 1,
                toll_free=key // 2**33 % 2 == 1,
                ends=key // 2**34 % 64,
                day=key // 2**40,
            )
        )
        return self._spelled_out(groups.collect()).select("day", *KIND, "traffic", "ends", "written_off", *MEASURES)

    def _classes(self, written_off: pl.Series) -> list[pl.Expr]:
        sides = _sides(tuple(self.basis.places.items()))
        near, far = self._side("calling", "jip", sides), self._side("called", "lrn", sides)
        abroad, placed = (near == 1) | (far == 1), (near > 0) & (far > 0)
        ends = pl.when(abroad | (placed & (near != far))).then(pl.lit(1, pl.UInt8)).when(placed).then(near).otherwise(0)
        marked = pl.col("line").is_in(written_off.implode()) if len(written_off) else pl.lit(False)
        return [
            (pl.col("local") // DAY_MILLIS).alias("day"),
            ends.alias("ends"),
            pl.lit(_TOLL_FREE).gather(_slot("called")).alias("toll_free"),
            marked.alias("written_off"),
        ]

    def _side(self, number: str, stand_in: str, sides: pl.Series) -> pl.Expr:
        side = pl.lit(sides).gather(_slot(number))
        if stand_in not in self.calls.columns:
            return side
        return pl.when(side > 0).then(side).otherwise(pl.lit(sides).gather(_slot(stand_in)))

    def _spelled_out(self, rows: pl.DataFrame) -> pl.DataFrame:
        toll_free = pl.col("toll_free") & (pl.col("direction") == Direction.ORIGINATING.value)
        return rows.hstack(self.kinds[rows["kind"]]).with_columns(
            day=pl.col("day").cast(pl.Int32).cast(pl.Date),
            ends=pl.lit(_ENDS).gather("ends"),
            traffic=pl.lit(_TRAFFIC).gather(toll_free.cast(pl.UInt8)),
            written_off=pl.col("written_off") | pl.col("unbillable"),
        )


def _slot(column: str) -> pl.Expr:
    """A number's row in a table by area code. Numbers abroad are negative, and take the first row."""
    number = pl.col(column).fill_null(0)
    if column == "jip":
        # A JIP is usually just the first six digits.
        number = pl.when(number.is_between(200_000, 999_999)).then(number * 10_000).otherwise(number)
    return ((number // 10**7).clip(-1, 1000) + 1).cast(pl.UInt32)


_TOLL_FREE = pl.Series([code in TOLL_FREE_CODES for code in range(-1, 1001)])


@lru_cache(maxsize=1)
def _sides(places: tuple[tuple[str, str], ...]) -> pl.Series:
    known = dict(places) | {"-1": ABROAD}
    return pl.Series([_SIDE.get(known.get(str(code), ""), 0) for code in range(-1, 1001)], dtype=pl.UInt8)


def _on_local_clocks(calls: pl.DataFrame, offices: pl.Series, zones: dict[str, str | None]) -> pl.DataFrame:
    """Converts the starts that came with an offset. `clock` tells apart those that read the same locally."""
    local, clock = pl.col("local"), pl.col("utc").cast(pl.UInt8) * _NO_ZONE
    for zone in {zone for zone in zones.values() if zone}:
        here = offices.is_in([office for office in zones if zones[office] == zone])
        applies = pl.col("utc") & pl.lit(here).gather("kind")
        wall = pl.col("start").dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.replace_time_zone(None)
        first_time = wall.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        repeated = first_time.to_physical() != pl.col("start").to_physical()
        local = pl.when(applies).then(wall.to_physical()).otherwise(local)
        clock = pl.when(applies).then(repeated.cast(pl.UInt8) * _REPEATED_HOUR).otherwise(clock)
    return calls.lazy().with_columns(local=local, clock=clock).collect()
