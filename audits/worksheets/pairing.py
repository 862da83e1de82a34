"""Pairs a sample's calls with ours, one to one.

Both sides have `row`, `called`, `calling` (0 for a missing number), `at` and `millis`. Two calls are a pair when they
dialed the same number from the same one, began within the drift of each other, and differ in length by no more than
the rounding. A missing calling number agrees with any.
"""

from dataclasses import dataclass

import polars as pl

DAY_MILLIS = 86_400_000
# A call is compared with this many of ours on each side of the nearest, which bounds the work on a busy number.
_NEIGHBOURS = 3
_MOST_ROUNDS = 12
# Any time zone's difference from any other.
_FURTHEST_CLOCK = 26 * 3_600_000
_LEAST_TO_SET_CLOCK = 3
_COMPARED = ("row", "called", "calling", "at", "millis")
_PAIRS = pl.Schema({"row": pl.Int64(), "our_row": pl.Int64()})


@dataclass(frozen=True)
class Allowance:
    drift_millis: int
    rounding_millis: int


def _candidates(sample: pl.DataFrame, ours: pl.DataFrame, key: list[str], reach: int) -> pl.DataFrame:
    """Each sampled call beside the few of ours with its key that began nearest to it."""
    ours = ours.select(_COMPARED).join(sample, on=key, how="semi").sort(*key, "at", "millis").with_row_index("index")
    firsts = ours.unique([*key, "at"], keep="first").select(*key, "at", "index").sort("at")
    # Calls that began at the same moment line up by length, so that each looks first at a different one of ours.
    turn = pl.int_range(pl.len()).over(*key, "at")
    nearest = (
        sample.select(_COMPARED)
        .sort("at", "millis")
        .with_columns(turn=turn)
        .join_asof(firsts, on="at", by=key, strategy="nearest", tolerance=reach, check_sortedness=False)
        .drop_nulls("index")
    )
    shifts = pl.DataFrame({"shift": range(-_NEIGHBOURS, _NEIGHBOURS + 1)})
    theirs = ours.select(pl.col("index").cast(pl.Int64), pl.col(_COMPARED).name.prefix("our_"))
    return (
        nearest.join(shifts, how="cross")
        .with_columns(index=pl.col("index").cast(pl.Int64) + pl.col("turn") + pl.col("shift"))
        .join(theirs, on="index")
        .with_columns(ahead=pl.col("at") - pl.col("our_at"), longer=pl.col("millis") - pl.col("our_millis"))
        .filter(*(pl.col(name) == pl.col(f"our_{name}") for name in key), pl.col("ahead").abs() <= reach)
    )


def _closest(candidates: pl.DataFrame) -> pl.DataFrame:
    """Best first, with each call of either side at most once."""
    distance = pl.col("ahead").abs() + pl.col("longer").abs()
    ranked = candidates.sort(distance, pl.col("shift").abs(), "row", "our_row")
    return ranked.filter(pl.col("row").is_first_distinct()).filter(pl.col("our_row").is_first_distinct())


def pairs(sample: pl.DataFrame, ours: pl.DataFrame, allowance: Allowance) -> pl.DataFrame:
    """Each pair's `row` and `our_row`. The sample's times are on our clock already."""
    found = [pl.DataFrame(schema=_PAIRS)]
    alike = pl.col("longer").abs() <= allowance.rounding_millis
    same_caller = (pl.col("calling") == pl.col("our_calling")) | (pl.col("calling") == 0) | (pl.col("our_calling") == 0)
    for key in (["called", "calling"], ["called"]):
        for _ in range(_MOST_ROUNDS):
            candidates = _candidates(sample, ours, key, allowance.drift_millis).filter(alike, same_caller)
            new = _closest(candidates).select(list(_PAIRS))
            if new.is_empty():
                break
            found.append(new)
            sample = sample.join(new, on="row", how="anti")
            ours = ours.join(new, left_on="row", right_on="our_row", how="anti")
    return pl.concat(found)


def clock_readings(sample: pl.DataFrame, ours: pl.DataFrame, allowance: Allowance) -> pl.DataFrame:
    """For calls that look the same but for the time: the sample's `day`, and how far `ahead` its clock is."""
    candidates = _candidates(sample, ours, ["called", "calling"], _FURTHEST_CLOCK)
    alike = candidates.filter(pl.col("longer").abs() <= allowance.rounding_millis)
    return alike.select("row", day=pl.col("at") // DAY_MILLIS, ahead="ahead")


@dataclass(frozen=True)
class Clock:
    """How many milliseconds the sample's clock is ahead of ours, by the sample's day."""

    usually: int
    by_day: dict[int, int]

    @classmethod
    def of(cls, readings: pl.DataFrame, allowance: Allowance) -> "Clock":
        """Found for each day, so that it follows a drifting clock or a change to summer time."""
        days = readings.partition_by("day", as_dict=True).items()
        by_day = {day: ahead for (day,), rows in days if (ahead := _agreed(rows, allowance)) is not None}
        return cls(_agreed(readings, allowance) or 0, by_day)

    def correct(self, sample: pl.DataFrame) -> pl.DataFrame:
        day = pl.col("at") // DAY_MILLIS
        ahead = day.replace_strict(self.by_day, default=self.usually) if self.by_day else self.usually
        return sample.with_columns(at=pl.col("at") - ahead)


def _agreed(readings: pl.DataFrame, allowance: Allowance) -> int | None:
    """The difference that most calls show. Chance likenesses are scattered, and agree on none."""
    if readings.is_empty():
        return None
    band = pl.col("ahead") // max(allowance.drift_millis, 1000)
    bands = readings.group_by(band.alias("band")).agg(calls=pl.col("row").n_unique(), ahead=pl.median("ahead"))
    commonest = bands.sort(-pl.col("calls").cast(pl.Int64), pl.col("ahead").abs())["ahead"][0]
    agreeing = readings.filter((pl.col("ahead") - commonest).abs() <= allowance.drift_millis)
    if agreeing["row"].n_unique() < max(_LEAST_TO_SET_CLOCK, readings["row"].n_unique() / 2):
        return None
    nearest = agreeing.sort((pl.col("ahead") - commonest).abs(), "ahead").unique("row", keep="first")
    return int(nearest.select(pl.median("ahead")).item())
