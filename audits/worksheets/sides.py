"""The two sides of a match, in the same few columns, put by on disk in shards that each fit in memory."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from audits.worksheets.models import Worksheet
from common.periods import DAY, periods
from common.vocabulary import Service
from factors.carriers.models import Account
from rating.bills.run.attribution import Attribution
from rating.bills.run.rulebook import Rulebook
from rating.usage import totals as store

# Neither the PIU nor the PVU splits these.
_UNSPLIT = [Service.LOCAL.value, Service.SIGNALING.value]
_SCHEMA = pl.Schema(
    {
        "row": pl.Int64(),
        "line": pl.Int64(),
        "called": pl.Int64(),
        "calling": pl.Int64(),
        "at": pl.Int64(),
        "millis": pl.Int64(),
        "ip": pl.Boolean(),
        "placement": pl.Categorical(),
        "end_office": pl.Categorical(),
        # Whether it is of the worksheet's direction and CIC. Its dates are checked once the clocks agree.
        "wanted": pl.Boolean(),
    }
)


def wanted(sheet: Worksheet, blank_cic_passes: bool = False) -> pl.Expr:
    chosen = ~pl.col("service").is_in(_UNSPLIT)
    if sheet.direction:
        chosen &= pl.col("direction") == sheet.direction
    if sheet.cic:
        chosen &= pl.col("cic").is_in([sheet.cic, ""] if blank_cic_passes else [sheet.cic])
    return chosen


@dataclass
class Shards:
    """A call's shard goes by the number dialed, so both halves of a pair are in the shards of one number."""

    folder: Path
    count: int
    calls: int = 0
    _files: dict[int, list[Path]] = field(default_factory=dict)

    def add(self, calls: pl.DataFrame, wanted: pl.Expr) -> None:
        slim = calls.select(
            pl.int_range(self.calls, self.calls + calls.height).alias("row"),
            pl.col("called", "calling").cast(pl.Int64, strict=False).fill_null(0),
            pl.col("start").dt.epoch("ms").alias("at"),
            pl.col("line", "millis", "ip", "placement", "end_office"),
            wanted.alias("wanted"),
        )
        slim = slim.select(list(_SCHEMA)).cast(_SCHEMA).with_columns(shard=pl.col("called").hash() % self.count)
        self.folder.mkdir(exist_ok=True)
        for (shard,), rows in slim.partition_by("shard", as_dict=True, include_key=False).items():
            path = self.folder / f"{shard}-{self.calls}"
            rows.write_ipc(path, compression="lz4")
            self._files.setdefault(shard, []).append(path)
        self.calls += calls.height

    def read(self, shard: int) -> pl.DataFrame:
        pieces = [pl.read_ipc(path.read_bytes()) for path in self._files.get(shard, [])]
        return pl.concat([pl.DataFrame(schema=_SCHEMA), *pieces], rechunk=True)


class StoredCalls:
    """An account's calls, as billing would give them to it today. Those written off are left out."""

    def __init__(self, account: Account) -> None:
        self.account, self.attribution = account, Attribution(Rulebook(account.company))

    def _periods(self, first: date, last: date) -> list[date]:
        return [period for period in periods(first, last) if period in self.attribution.versions]

    def totals(self, first: date, last: date) -> pl.DataFrame | None:
        """By day and kind of call. None if there are no calls."""
        months = [self.attribution.by_account(period).get(self.account.pk) for period in self._periods(first, last)]
        frames = [
            month.with_columns(pl.col(pl.Categorical).cast(pl.String)).filter(pl.col("day").is_between(first, last))
            for month in months
            if month is not None
        ]
        return pl.concat(frames) if any(frame.height for frame in frames) else None

    def batches(self, first: date, last: date) -> Iterator[pl.DataFrame]:
        """With a day to spare at each end, as the sample's clock may put a call on the other side of midnight."""
        first, last = first - DAY, last + DAY
        for period in self._periods(first, last):
            calls = store.calls(self.account.company, period).filter(
                pl.col("day").is_between(first, last), ~pl.col("written_off")
            )
            for batch in calls.drop("call_id", "jip", "lrn", "file").collect_batches(lazy=True):
                yield self.attribution.placed(batch, period).filter(pl.col("account") == self.account.pk)
