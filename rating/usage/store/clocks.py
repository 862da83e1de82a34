"""Puts stored times on the company's clock. Which clock that is can be known only once the end office is."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

# The second pass through the repeated hour in autumn, and a UTC time whose office has no zone yet.
_REPEATED_HOUR, _NO_ZONE = 1, 2
_BY_CLOCK = {"millis": "by_clock", "talk_millis": "talk_by_clock"}
_LOCAL = pl.col("local")


def _in_zone(offices: pl.Series, zones: dict[str, str | None], zone: str) -> pl.Expr:
    return pl.lit(offices.is_in([office for office in zones if zones[office] == zone])).gather("kind")


def localised(calls: pl.DataFrame, offices: pl.Series, zones: dict[str, str | None]) -> pl.DataFrame:
    """Converts the starts that came with an offset. `clock` tells apart those that read the same locally."""
    local, clock = _LOCAL, pl.col("utc").cast(pl.UInt8) * _NO_ZONE
    for zone in {zone for zone in zones.values() if zone}:
        applies = pl.col("utc") & _in_zone(offices, zones, zone)
        wall = pl.col("start").dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.replace_time_zone(None)
        first_time = wall.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        repeated = first_time.to_physical() != pl.col("start").to_physical()
        local = pl.when(applies).then(wall.to_physical()).otherwise(local)
        clock = pl.when(applies).then(repeated.cast(pl.UInt8) * _REPEATED_HOUR).otherwise(clock)
    return calls.lazy().with_columns(local=local, clock=clock).collect(engine="in-memory")


def across_changes(calls: pl.DataFrame, offices: pl.Series, zones: dict[str, str | None]) -> pl.DataFrame:
    """Corrects the lengths that are the difference of two local times, where the clocks changed between the two."""
    end = _LOCAL + pl.col("millis")
    first, last = calls.select(first=_LOCAL.min(), last=end.max()).row(0)
    for zone in {zone for zone in zones.values() if zone and _may_change(zone, first, last)}:
        corrected = {}
        reread = pl.col("reread") if "reread" in calls.columns else pl.lit(False)
        for length, by_clock in _BY_CLOCK.items():
            if by_clock in calls.columns:
                true = _true_length(end - pl.col(length), end, zone).fill_null(pl.col(length))
                corrected[length] = pl.when(by_clock, _in_zone(offices, zones, zone)).then(true).otherwise(length)
                reread |= corrected[length] != pl.col(length)
        calls = calls.with_columns(**corrected, reread=reread)
    return calls


def _may_change(zone: str, first: int, last: int) -> bool:
    began, days = datetime(1970, 1, 1, tzinfo=ZoneInfo(zone)) + timedelta(milliseconds=first), (last - first) // 864e5
    return days > 100 or len({(began + timedelta(days=day)).utcoffset() for day in range(-1, int(days) + 3)}) > 1


def _true_length(first: pl.Expr, last: pl.Expr, zone: str) -> pl.Expr:
    """A time in the repeated hour is taken as the one that makes the call shorter. Null for one that was skipped."""

    def instant(local: pl.Expr, ambiguous: str) -> pl.Expr:
        wall = local.cast(pl.Datetime("ms"))
        return wall.dt.replace_time_zone(zone, ambiguous=pl.lit(ambiguous), non_existent="null").to_physical()

    shortest = instant(last, "earliest") - instant(first, "latest")
    return pl.when(shortest >= 0).then(shortest)
