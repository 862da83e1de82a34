"""Reads a date and time in any of the ways that switches and spreadsheets write them."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache

import numpy as np
import polars as pl

from rating.usage.reading.values import TIDY, filled_in

_MOMENT = pl.Datetime("ms")
# A column is read with the first of these that fits it. Only the rows that do not fit are taken apart by patterns.
_FORMS = (
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S%.f%#z", "%Y-%m-%d %H:%M:%S%.f"),
    *("%m/%d/%Y %I:%M:%S %p", "%m/%d/%Y %I:%M %p", "%m/%d/%Y %H:%M:%S%.f", "%m/%d/%Y %H:%M"),
    *("%m/%d/%y %I:%M:%S %p", "%m/%d/%y %I:%M %p", "%m/%d/%y %H:%M:%S", "%m/%d/%y %H:%M"),
    *("%Y-%m-%d %H:%M", "%Y/%m/%d %H:%M:%S", "%Y/%m/%d %H:%M", "%d-%b-%Y %H:%M:%S", "%a %b %e %H:%M:%S %Y"),
    "%Y%m%d%H%M%S%.3f",
)
_ROWS_TO_FIND_A_FORM, _ROWS_TO_FIND_RUNS = 20, 1000
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = (
    "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    "|nov(?:ember)?|dec(?:ember)?)"
)
_ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "edt": -4,
    "est": -5,
    "cdt": -5,
    "cst": -6,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
}
# Each is rewritten as year-month-day, with the rest of the text kept.
_YEAR = r"([0-9]{4}|[0-9]{2})($|[ ,t])"
_DATES = (
    (r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", ""),
    (rf"^({_MONTH}) ([0-9]{{1,2}}) ([0-9]+:.*) ([0-9]{{4}})$", "${4}-${1}-${2} ${3}"),
    (rf"^([0-9]+:.*) ({_MONTH}) ([0-9]{{1,2}}) ([0-9]{{4}})$", "${4}-${2}-${3} ${1}"),
    (r"^([0-9]{4})([0-9]{2})([0-9]{2})[ t]?([0-9]{2})([0-9]{2})([0-9]{2})", "${1}-${2}-${3} ${4}:${5}:${6}"),
    (r"^([0-9]{4})([0-9]{2})([0-9]{2})($|[ t])", "${1}-${2}-${3}${4}"),
    (rf"^([0-9]{{1,2}})[-/]([0-9]{{1,2}})[-/]{_YEAR}", "${3}-${1}-${2}${4}"),
    (rf"^([0-9]{{1,2}})[-/ ]?({_MONTH})\.?[-/ ]?{_YEAR}", "${3}-${2}-${1}${4}"),
    (rf"^({_MONTH})\.?[- ]([0-9]{{1,2}}),?[- ]{_YEAR}", "${3}-${1}-${2}${4}"),
    (r"^([0-9]{4})[/.]([0-9]{1,2})[/.]", "${1}-${2}-"),
)
_PARTS = (
    r"^(?<year>[0-9]{4}|[0-9]{2})-(?<month>[0-9]{1,2}|[a-z]+)-(?<day>[0-9]{1,2})"
    r"(?:(?:t|,? )(?<hour>[0-9]{1,2}):(?<minute>[0-5][0-9])(?::(?<second>[0-5][0-9](?:[.,][0-9]+)?))?"
    r" ?(?:(?<half>[ap])\.?m\.?)?)?"
    rf" ?(?<zone>{'|'.join(_ZONES)})? ?(?:(?<sign>[-+])(?<zone_hour>0?[0-9]|1[0-4]):?(?<zone_minute>[0-5][0-9])?)?$"
)
_NUMERIC_DATE = r"^([0-9]{1,2})[-/.]([0-9]{1,2})[-/.](?:[0-9]{4}|[0-9]{2})(?:$|[ ,t])"
# A spreadsheet counts days from 1899-12-30.
_SPREADSHEET_EPOCH = 25_569
_TEXT = pl.col("text")


@dataclass
class Times:
    moments: pl.Series
    # Which moments came with an offset and are now in UTC. None if there are none.
    utc: pl.Series | None = None
    # How many dates can only be "day first", only "month first", or "either".
    orders: Counter[str] = field(default_factory=Counter)


def must_be_day_first(text: pl.Expr) -> pl.Expr:
    # Those who write dates with dots put the day first.
    month = "(?:0?[1-9]|1[0-2])"
    return text.str.contains(rf"^\s*(?:(?:1[3-9]|2[0-9]|3[01])[-/]{month}[-/]|[0-3]?[0-9]\.{month}\.)[0-9]{{2}}")


def read(text: pl.Series, pattern: str = "") -> Times:
    """A text that does not fit the layout's `pattern` is still read, if it can mean only one time."""
    found = _by_pattern(text, pattern) if pattern else _by_form(text)
    if found.moments.null_count() == text.null_count():
        return found
    rows = (found.moments.is_null() & text.is_not_null()).arg_true()
    rest = text.gather(rows).to_frame("said")
    written = _written(rest.unique())
    if pattern:
        written = written.filter(pl.col("order").is_null())
    rest = rest.join(written, on="said", how="left", maintain_order="left")
    utc = pl.repeat(False, len(text), eager=True) if found.utc is None else found.utc
    utc = utc.scatter(rows, rest["utc"].fill_null(False))
    orders = found.orders + Counter(dict(rest["order"].drop_nulls().value_counts().rows()))
    return Times(found.moments.scatter(rows, rest["moment"]), utc if utc.any() else None, orders)


def _by_pattern(text: pl.Series, pattern: str) -> Times:
    moments = filled_in(_parsed(text, pattern), text, lambda rest: _parsed(rest.str.strip_chars(), pattern))
    return Times(moments, moments.is_not_null() if re.search("%:?[zs]", pattern) else None)


def _by_form(text: pl.Series) -> Times:
    sample = (text.drop_nulls() if text.has_nulls() else text).head(_ROWS_TO_FIND_A_FORM)
    if sample.cast(pl.Int64, strict=False).count() and _since_1970(sample).count():
        moments = _since_1970(text)
        return Times(moments, moments.is_not_null())
    form = next((form for form in _FORMS if _plain(sample, form).count() * 2 > len(sample)), _FORMS[0])
    moments = _by_the_hour(text, form) if form.endswith(":%M:%S %p") else _plain(text, form)
    found = Times(moments, moments.is_not_null() if "z" in form else None)
    if form.startswith("%m"):
        certain = int((moments.dt.day() > 12).sum())
        found.orders.update({"month first": certain, "either": moments.count() - certain})
    return found


def _plain(text: pl.Series, pattern: str) -> pl.Series:
    moments = _parsed(text, pattern)
    # Polars would take 26-06-01 for the year 26.
    early = moments < datetime(2000, 1, 1)
    return moments.set(early, None) if early.any() else moments


def _by_the_hour(text: pl.Series, form: str) -> pl.Series:
    """Polars is slow with AM and PM, so it reads each date and hour once, and the rest is cut from the end."""
    hours, ending = text.str.head(-len(":05:00 PM")), text.str.tail(len(":05:00 PM"))
    distinct = hours.drop_nulls().unique()
    mornings = _plain(distinct + ":00:00 AM", form).to_physical()
    into_the_day = ending.replace_strict(*_endings(), default=None, return_dtype=pl.Int64)
    return (hours.replace_strict(distinct, mornings, default=None, return_dtype=pl.Int64) + into_the_day).cast(_MOMENT)


@cache
def _endings() -> tuple[pl.Series, pl.Series]:
    """Each way in which such a time can end, and the milliseconds that it adds to its hour of the morning."""
    halves = {"AM": 0, "PM": 12 * 3600}
    seconds = {f":{n // 60:02}:{n % 60:02} {half}": later + n for half, later in halves.items() for n in range(3600)}
    return pl.Series(list(seconds)), pl.Series(list(seconds.values())) * 1000


def _unix(count: pl.Expr) -> pl.Expr:
    """Seconds, milliseconds or microseconds since 1970, told apart by their size, as milliseconds."""
    return (
        pl.when(count.is_between(10**9, 5 * 10**9))
        .then(count * 1000)
        .when(count.is_between(10**12, 5 * 10**12))
        .then(count)
        .when(count.is_between(10**15, 5 * 10**15))
        .then(count // 1000)
    )


def _since_1970(text: pl.Series) -> pl.Series:
    return text.cast(pl.Int64, strict=False).to_frame().select(_unix(pl.first()).cast(_MOMENT)).to_series()


def minutes_west(text: pl.Series) -> pl.Series:
    """Milliseconds ahead of UTC, as from `offsets`."""
    minutes = text.str.strip_chars().cast(pl.Int64, strict=False)
    return minutes.set(~minutes.is_between(-14 * 60, 12 * 60).fill_null(True), None) * -60_000


def offsets(text: pl.Series) -> pl.Series:
    """Milliseconds ahead of UTC. BroadWorks puts a daylight saving flag first, as in 1-050000."""
    parts = text.str.extract_groups(r"^\s*[01]?([-+])(0[0-9]|1[0-4]):?([0-5][0-9])?(?:00)?\s*$").struct.unnest()
    minutes = pl.nth(1).cast(pl.Int64) * 60 + pl.nth(2).cast(pl.Int64).fill_null(0)
    return parts.select(minutes * pl.when(pl.nth(0) == "-").then(-60_000).otherwise(60_000)).to_series()


def _parsed(text: pl.Series, pattern: str) -> pl.Series:
    """A busy switch starts several calls a second, so a run of one time is read once."""
    if len(text) > _ROWS_TO_FIND_RUNS and len(text.head(_ROWS_TO_FIND_RUNS).rle()) < _ROWS_TO_FIND_RUNS * 2 / 3:
        runs = text.rle().struct.unnest()
        run_of_row = np.arange(runs.height, dtype=np.uint32).repeat(runs["len"].to_numpy())
        return _parsed_each(runs["value"], pattern)[pl.Series(run_of_row)]
    return _parsed_each(text, pattern)


def _parsed_each(text: pl.Series, pattern: str) -> pl.Series:
    moments = text.str.to_datetime(pattern, time_unit="ms", strict=False, cache=False)
    return moments.to_physical().cast(_MOMENT)


def _written(said: pl.DataFrame) -> pl.DataFrame:
    tidy = TIDY.str.to_lowercase().str.replace_all(r"\s+", " ")
    rewritten = _TEXT
    for pattern, replacement in _DATES:
        rewritten = rewritten.str.replace(pattern, replacement)
    first, second = (_TEXT.str.extract(_NUMERIC_DATE, group).cast(pl.Int8) for group in (1, 2))
    order = (
        pl.when(must_be_day_first(_TEXT))
        .then(pl.lit("day first"))
        .when(first <= 12, second > 12)
        .then(pl.lit("month first"))
        .when(first <= 12)
        .then(pl.lit("either"))
    )
    count = _TEXT.str.replace(",", ".").cast(pl.Float64, strict=False)
    serial = pl.when(count.is_between(30_000, 110_000)).then(((count - _SPREADSHEET_EPOCH) * 86_400).round() * 1000)
    since_1970 = _unix(count).round()
    moment, offset = _assembled()
    return (
        said.lazy()
        .with_columns(text=pl.col("said"))
        .with_columns(text=tidy)
        .with_columns(parts=rewritten.str.extract_groups(_PARTS), order=order)
        .unnest("parts")
        .select(
            "said",
            "order",
            moment=pl.coalesce(moment - offset.fill_null(0), serial.cast(pl.Int64), since_1970.cast(pl.Int64)).cast(
                _MOMENT
            ),
            utc=offset.is_not_null() | since_1970.is_not_null(),
        )
        .collect()
    )


def _assembled() -> tuple[pl.Expr, pl.Expr]:
    """The wall clock and its offset from UTC, both in milliseconds."""

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64, strict=False)

    year = pl.when(pl.col("year").str.len_bytes() == 2).then("20" + pl.col("year")).otherwise("year")
    month = pl.col("month").str.head(3).replace({name: str(index) for index, name in enumerate(_MONTHS, 1)})
    day = pl.concat_str(year, month, "day", separator="-").str.to_date("%Y-%m-%d", strict=False)
    hour = (
        pl.when(pl.col("half").is_null(), number("hour").fill_null(0) < 24)
        .then(number("hour").fill_null(0))
        .when(number("hour") <= 12)
        .then(number("hour") % 12 + (pl.col("half") == "p") * 12)
    )
    second = pl.col("second").str.replace(",", ".").str.head(6).cast(pl.Float64).fill_null(0)
    minutes = (day.to_physical().cast(pl.Int64) * 24 + hour) * 60 + number("minute").fill_null(0)
    stated = (number("zone_hour") * 60 + number("zone_minute").fill_null(0)) * (1 - 2 * (pl.col("sign") == "-"))
    named = pl.col("zone").replace_strict(_ZONES, default=None, return_dtype=pl.Int64) * 60
    return minutes * 60_000 + (second * 1000).round().cast(pl.Int64), pl.coalesce(stated, named) * 60_000
