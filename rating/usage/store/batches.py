"""A part's calls as today's tables read them.

What many calls share (office, carrier, direction, route and so on) is stored once, as a kind. A call holds its
kind's row number, so trunk maps and zones are applied to a few hundred rows and not to every call.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import polars as pl

from common.vocabulary import Direction, Traffic
from factors.carriers.models import STATES
from rating.engine import jurisdiction
from rating.usage.formats import TRUNK_KEYS
from rating.usage.reading.values import all_north_american, widened
from rating.usage.store import clocks, numbers, parquet, trunks
from rating.usage.store.basis import Basis

DAY_MILLIS = 86_400_000
TOLL_FREE_CODES = (800, 833, 844, 855, 866, 877, 888)
KIND = ("end_office", "cic", "carrier_ocn", "direction", "route", "service", "ip", "trunk")
MEASURES = ("records", "answered", "millis")
# `ends` is the state that both ends are in, or one of these two.
UNKNOWN, APART = jurisdiction.ENDS_UNKNOWN, jurisdiction.ENDS_APART
_ENDS = pl.Series([UNKNOWN, APART, *STATES])
# A side is a number's place, as its position here.
_PLACES = [jurisdiction.UNKNOWN_PLACE, jurisdiction.ABROAD, *STATES]
_SIDE = {place: side for side, place in enumerate(_PLACES)}
_TRAFFIC = pl.Series([Traffic.OTHER.value, Traffic.TOLL_FREE.value])


@dataclass(frozen=True)
class Batch:
    """`calls` has `local`, the start on the company's clock in milliseconds, and `millis`, the access time."""

    calls: pl.DataFrame
    kinds: pl.DataFrame
    basis: Basis
    uses_trunks: bool
    zoned_offices: set[str]
    # The kinds as the file said them, row for row.
    said: pl.DataFrame = field(default_factory=pl.DataFrame)
    layout: str = ""

    @classmethod
    def of(cls, calls: pl.DataFrame, said: pl.DataFrame, basis: Basis, layout: str = "") -> "Batch":
        """The `layout` is named for the prefixes that it strips."""
        kind, said, kinds = trunks.applied(calls, said, basis.trunks)
        calls, offices = calls.with_columns(kind, local=pl.col("start").to_physical()), kinds["end_office"]
        flags = [name for name in ("utc", "by_clock") if name in calls.columns]
        zoned = set(offices.gather(calls.filter(pl.any_horizontal(flags))["kind"].unique())) if flags else set()
        zones = {office: basis.zones.get(office) for office in zoned}
        if "utc" in flags:
            calls = clocks.localised(calls, offices, zones)
        if "by_clock" in flags:
            calls = clocks.across_changes(calls, offices, zones)
        if "talk_millis" in calls.columns:
            # deltacom-tx 3.1.1: a terminating call is timed from its answer.
            terminating = (kinds["direction"] == Direction.TERMINATING.value)[kind]
            access = pl.when(terminating).then("talk_millis").otherwise("millis")
            calls = calls.with_columns(millis=access, whole_millis="millis")
        return cls(calls, kinds, basis, trunks.has_trunks(said), zoned, said, layout)

    @classmethod
    def open(cls, path: str, basis: Basis, only: Sequence[str] = (), layout: str = "") -> "Batch":
        stored = parquet.scan(path)
        if only:
            stored = stored.select(pl.selectors.by_name(*dict.fromkeys((*only, *TRUNK_KEYS)), require_all=False))
        return cls.of(stored.collect(engine="in-memory"), parquet.kinds_of(path), basis, layout)

    def where(self, condition: pl.Expr | pl.Series) -> "Batch":
        return replace(self, calls=self.calls.filter(condition))

    @cached_property
    def prefixes(self) -> pl.Series:
        """Those that each kind's trunk map strips, and the layout."""
        own = self.basis.prefixes.get(self.layout)
        return self.kinds["strip_prefixes"] + f" {own}" if own else self.kinds["strip_prefixes"]

    @cached_property
    def stripped(self) -> pl.DataFrame:
        """The calls, with no prefixes on their numbers."""
        return numbers.stripped(self.calls, self.prefixes)

    def billable(self, calls: pl.DataFrame, written_off: pl.Series) -> pl.DataFrame:
        """Those of some of its calls that are not written off, by hand or by their trunk map."""
        return calls.filter(
            ~self.kinds["unbillable"].gather(calls["kind"]) & ~calls["line"].is_in(written_off.implode())
        )

    def with_whole_trunks(self, rows: pl.Series) -> pl.DataFrame:
        """Some calls with their kinds. A held one's `trunk` has all that the switch said, however rare."""
        calls = self.calls[rows]
        kinds = self.kinds[calls["kind"]]
        if own := [key for key in TRUNK_KEYS if key in calls.columns]:
            keys = self.said[calls["kind"]].with_columns(calls[key] for key in own)
            whole = keys.select(trunks.trunk_name(keys.columns)).to_series()
            kinds = kinds.with_columns(trunk=whole.zip_with(kinds["trunk"] != "", kinds["trunk"]))
        return calls.hstack(kinds)

    def classified(self, written_off: pl.Series) -> pl.DataFrame:
        """Each call with its kind and classes."""
        return self._spelled_out(self.stripped.with_columns(self._classes(written_off)))

    def totals(self, written_off: pl.Series) -> pl.DataFrame:
        day, ends, toll_free, marked = self._classes(written_off)
        # Grouping by one integer is several times quicker than by five columns.
        flags = ends * 4 + toll_free * 2 + marked.cast(pl.UInt8)
        key = (day * 256 + widened(flags)) * 2**32 + widened(self.calls["kind"])
        groups = pl.DataFrame({"key": key, "answered": self.calls["answered"], "millis": self.calls["millis"]})
        summed = groups.lazy().group_by("key").agg(_SUMS).select(_UNPACKED_KEY).collect(engine="streaming")
        return self._spelled_out(summed).select("day", *KIND, "traffic", "ends", "written_off", *MEASURES)

    def _classes(self, written_off: pl.Series) -> list[pl.Series]:
        sides, dialled = _sides(tuple(self.basis.places.items())), _slots(self.stripped["called"])
        near = self._side(sides, _slots(self.stripped["calling"]), "jip")
        far = self._side(sides, dialled, "lrn")
        lines = self.calls["line"]
        return [
            (self.calls["local"] // DAY_MILLIS).alias("day"),
            _ENDS_OF_SIDES[near * len(_PLACES) + far].alias("ends"),
            _TOLL_FREE[dialled].alias("toll_free"),
            (lines.is_in(written_off.implode()) if len(written_off) else lines.is_null()).alias("written_off"),
        ]

    def _side(self, sides: pl.Series, slots: pl.Series, stand_in: str) -> pl.Series:
        side = sides[slots]
        if stand_in not in self.calls.columns:
            return side
        number = self.calls[stand_in]
        # A JIP is usually just the first six digits.
        number = (number * 10_000).zip_with(number.is_between(200_000, 999_999).fill_null(False), number)
        return side.zip_with(side > 0, sides[_slots(number)])

    def _spelled_out(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.hstack(self.kinds[rows["kind"]]).with_columns(_SPELLED_OUT)


def starts_of(path: str, basis: Basis, *columns: str) -> pl.DataFrame:
    """A part's `local` starts, with those of the columns that it has. Only times in UTC need its kinds."""
    stored = parquet.scan(path)
    if "utc" in stored.collect_schema():
        return Batch.open(path, basis, ("start", "utc", "kind", *columns)).calls
    named = pl.selectors.by_name(*columns, require_all=False)
    return stored.select(named, local=pl.col("start").to_physical()).collect(engine="in-memory")


def _slots(number: pl.Series) -> pl.Series:
    """Each number's row in a table by area code. Numbers abroad are negative, and take the first row."""
    codes = number // 10**7
    if not all_north_american(number):
        codes = codes.clip(-1, 1000)
    return (codes + 1).cast(pl.UInt32, wrap_numerical=True).fill_null(1)


_ENDS_CODE = {ends: code for code, ends in enumerate(_ENDS)}
# The engine's rule, worked out once for every pair of places so that no call goes through Python.
_ENDS_OF_SIDES = pl.Series(
    [_ENDS_CODE[jurisdiction.call_ends(calling, called)] for calling in _PLACES for called in _PLACES], dtype=pl.UInt8
)
_TOLL_FREE = pl.Series([code in TOLL_FREE_CODES for code in range(-1, 1001)], dtype=pl.UInt8)
_SUMS = [pl.len().cast(pl.Int64).alias("records"), pl.sum("answered").cast(pl.Int64), pl.sum("millis")]
_KEY = pl.col("key")
_UNPACKED_KEY = [
    pl.col(MEASURES),
    (_KEY % 2**32).alias("kind"),
    (_KEY // 2**32 % 2 == 1).alias("written_off"),
    (_KEY // 2**33 % 2).alias("toll_free"),
    (_KEY // 2**34 % 64).alias("ends"),
    (_KEY // 2**40).alias("day"),
]
_IS_8YY = pl.col("toll_free").cast(pl.Boolean) & (pl.col("direction") == Direction.ORIGINATING.value)
_SPELLED_OUT = [
    pl.col("day").cast(pl.Int32).cast(pl.Date),
    pl.lit(_ENDS).gather("ends").alias("ends"),
    pl.lit(_TRAFFIC).gather(_IS_8YY.cast(pl.UInt8)).alias("traffic"),
    pl.col("toll_free").cast(pl.Boolean),
    pl.col("written_off") | pl.col("unbillable"),
]


@lru_cache(maxsize=1)
def _sides(places: tuple[tuple[str, str], ...]) -> pl.Series:
    known = dict(places) | {"-1": jurisdiction.ABROAD}
    unknown = _SIDE[jurisdiction.UNKNOWN_PLACE]
    return pl.Series([_SIDE.get(known.get(str(code), ""), unknown) for code in range(-1, 1001)], dtype=pl.UInt32)
