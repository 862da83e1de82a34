"""Turns a block of lines into calls and rejected rows. Every line ends as one of those, or as skipped."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime

import polars as pl

from common.periods import FIRST_YEAR, LAST_YEAR
from common.refusals import Refusal
from common.tables.decoding import column_name
from rating.usage import limits
from rating.usage.formats import TRUNK_KEYS, Format
from rating.usage.reading import dialects, kinds, times, values
from rating.usage.reading.sources import Block
from rating.usage.reading.splitting import Delimited, FixedWidth, lines_of

REJECTED = pl.Schema({"line": pl.UInt32(), "cause": pl.String(), "reason": pl.String(), "record": pl.String()})
_EARLIEST, _LATEST = datetime(FIRST_YEAR, 1, 2), datetime(LAST_YEAR, 12, 30)
_LONGEST_CALL = limits.CALL_DAYS * 86_400_000
_SAID = pl.col("said").str.head(40)
_NOISE = r"""[\s"',;|_=-]"""


@dataclass(frozen=True)
class Reader:
    """A layout as it applies to one file."""

    name: str
    format: Format
    splitter: Delimited | FixedWidth
    # The title and header. Where one of them comes again, it is skipped again.
    preamble: tuple[str, ...] = ()

    def reads(self, name: str) -> bool:
        return name in (self.splitter.columns if isinstance(self.splitter, Delimited) else self.splitter.spans)


@dataclass(frozen=True)
class Checked:
    calls: pl.DataFrame
    kinds: pl.DataFrame
    rejected: pl.DataFrame
    skipped: int
    date_orders: Counter[str]


@dataclass
class _Faults:
    fields: pl.DataFrame
    found: list[pl.DataFrame] = field(default_factory=list)

    def note(self, wrong: pl.Series, cause: str, reason: pl.Expr, said: str = "") -> None:
        if wrong.any():
            rows = wrong.arg_true()
            texts = pl.DataFrame({"row": rows, "said": self.fields[said or cause].gather(rows)})
            blank = pl.col("said").str.strip_chars().fill_null("") == ""
            message = pl.when(blank).then(pl.lit(f"{said or cause} is blank.")).otherwise(reason)
            self.found.append(texts.select("row", cause=pl.lit(cause), reason=message))


def check(block: Block, reader: Reader) -> Checked:
    fields = dialects.adapted(reader.splitter.split(block), reader.format)
    if fields.height != block.lines:
        raise Refusal(f"{reader.name}: lines from {block.first_line} on could not be told apart. Is it text?")
    faults = _Faults(fields)
    if "misshapen" in fields.columns:
        faults.note(fields["misshapen"].is_not_null(), "shape", pl.col("said"), "misshapen")
    start = _start(fields, reader.format, faults)
    durations = _durations(fields, start, reader, faults)
    _apply_offset(fields, start, reader.format, faults)
    columns = {
        "line": pl.int_range(block.first_line, block.first_line + block.lines, dtype=pl.UInt32, eager=True),
        "start": start.moments,
        **({} if start.utc is None else {"utc": start.utc}),
        **durations,
        **_numbers(fields, faults),
    }
    if "call_id" in fields.columns:
        columns["call_id"] = _ids(fields["call_id"])
    # A trunk can change hands, so where maps apply a call's date is part of its kind.
    dated = fields.drop("date", strict=False)
    if any(key in fields.columns for key in TRUNK_KEYS):
        dated = dated.with_columns(date=start.moments.dt.date())
    kind, said = kinds.separate(dated)
    shared = kinds.read(said, reader.format.originating, reader.format.terminating, reader.format.theirs)
    if shared["cause"].null_count() < shared.height:
        rows = shared["cause"].is_not_null().gather(kind).arg_true()
        faults.found.append(shared.select("cause", "reason")[kind.gather(rows)].insert_column(0, rows.alias("row")))
    columns |= {"kind": kind, "answered": _answered(fields, shared["answered"], kind, columns)}
    calls, rejected = _sorted_out(pl.DataFrame(columns), faults, block, reader)
    skipped = block.lines - calls.height - rejected.height
    return Checked(calls, shared.drop("answered", "cause", "reason"), rejected, skipped, start.orders)


def refuse_day_first(name: str, orders: Counter[str], accepted: int) -> None:
    """One mistyped date is a bad row. But if 25/06 is right, then 01/06 has been taken for January."""
    if orders["day first"] > orders["month first"] and (orders["either"] or orders["day first"] > accepted):
        raise Refusal(
            f"{name} has its dates day first, as in 25/06/2026. Save them month first or as YYYY-MM-DD, "
            "or define a layout with their time format."
        )


def _start(fields: pl.DataFrame, format: Format, faults: _Faults) -> times.Times:
    if "date" in fields.columns:
        faults.fields = fields = fields.with_columns(start=pl.concat_str("date", "start", separator=" "))
    start = times.read(fields["start"], format.time_format)
    wrong = (
        pl.when(times.must_be_day_first(pl.col("said")))
        .then("start '" + _SAID + "' has the day first. Write the month first, or YYYY-MM-DD.")
        .otherwise("start '" + _SAID + "' is not a date and time.")
    )
    faults.note(start.moments.is_null(), "start", wrong)
    absurd = ~start.moments.is_between(_EARLIEST, _LATEST)
    faults.note(absurd, "start", "start '" + _SAID + f"' is not between {FIRST_YEAR} and {LAST_YEAR}.")
    if absurd.any():
        start.moments = start.moments.set(absurd, None)
    return start


def _apply_offset(fields: pl.DataFrame, start: times.Times, format: Format, faults: _Faults) -> None:
    if format.utc:
        start.utc = start.moments.is_not_null()
    elif "utc_offset" in fields.columns:
        offset = times.offsets(fields["utc_offset"])
        wrong = _filled(fields["utc_offset"]) & offset.is_null()
        faults.note(wrong, "utc_offset", "utc_offset '" + _SAID + "' is not an offset such as -0500.")
        if start.utc is not None:
            offset = offset.set(start.utc, 0)
        start.moments, start.utc = start.moments - offset.fill_null(0).cast(pl.Duration("ms")), offset.is_not_null()


def _durations(fields: pl.DataFrame, start: times.Times, reader: Reader, faults: _Faults) -> dict[str, pl.Series]:
    """`millis`, and `talk_millis` where the layout gives the time from answer apart."""
    format, found = reader.format, {}
    separator = reader.splitter.separator if isinstance(reader.splitter, Delimited) else ""
    for name, column in (("seconds", "millis"), ("talk_seconds", "talk_millis")):
        if name in fields.columns:
            found[column] = length = values.millis(fields[name], format.unit, separator)
            faults.note(length.is_null(), name, f"{name} '" + _SAID + "' is not a length of time.")
            faults.note(length < 0, name, f"{name} '" + _SAID + "' is negative.")
            faults.note(length > _LONGEST_CALL, name, f"{name} '" + _SAID + f"' is over {limits.CALL_DAYS} days.")
    if "talk_seconds" in fields.columns and "seconds" in fields.columns:
        # The two are rounded separately, so they may be a second apart.
        longer = found["talk_millis"] > found["millis"] + 1000
        faults.note(longer, "talk_seconds", "The time from answer, '" + _SAID + "', is more than the whole call.")
    if "seconds" not in fields.columns:
        found = _between_times(fields, start.moments, format, faults) | found
    return found


def _between_times(fields: pl.DataFrame, start: pl.Series, format: Format, faults: _Faults) -> dict[str, pl.Series]:
    end = times.read(fields["end"], format.time_format).moments
    faults.note(end.is_null(), "end", "end '" + _SAID + "' is not a date and time.")
    whole = (end - start).dt.total_milliseconds()
    faults.note(~whole.is_between(0, _LONGEST_CALL), "end", "end '" + _SAID + "' is before the start, or far after it.")
    if "answer" not in fields.columns:
        return {"millis": whole}
    talk = (end - times.read(fields["answer"], format.time_format).moments).dt.total_milliseconds()
    wrong = _filled(fields["answer"]) & (talk.is_null() | (talk < 0) | (talk > whole))
    faults.note(wrong, "answer", "answer '" + _SAID + "' is not a time between the start and the end.")
    return {"millis": whole, "talk_millis": talk.fill_null(0)}


def _numbers(fields: pl.DataFrame, faults: _Faults) -> dict[str, pl.Series]:
    found: dict[str, pl.Series] = {
        name: values.numbers(fields[name]) for name in ("calling", "called", "jip", "lrn") if name in fields.columns
    }
    for name, number in found.items():
        if number.min() == values.DIGITS_GONE:
            lost = "' is in scientific notation: a spreadsheet has lost its digits. Export the column as text."
            faults.note(number == values.DIGITS_GONE, name, f"{name} '" + _SAID + lost)
    return {name: number for name, number in found.items() if name in ("calling", "called") or number.count()}


def _ids(text: pl.Series) -> pl.Series:
    return text.str.strip_chars().replace("", None)


def _filled(text: pl.Series) -> pl.Series:
    return text.str.strip_chars().fill_null("") != ""


def _answered(fields: pl.DataFrame, said: pl.Series, kind: pl.Series, columns: dict[str, pl.Series]) -> pl.Series:
    default = (
        _filled(fields["answer"]) if "answer" in fields.columns else columns.get("talk_millis", columns["millis"]) > 0
    )
    return default if said.null_count() == len(said) else said.gather(kind).fill_null(pl.lit(default))


def _sorted_out(rows: pl.DataFrame, faults: _Faults, block: Block, reader: Reader) -> tuple[pl.DataFrame, pl.DataFrame]:
    skip = faults.fields["skip"].fill_null(False) if "skip" in faults.fields.columns else None
    if not faults.found:
        return rows if skip is None else rows.filter(~skip), pl.DataFrame(schema=REJECTED)
    faulty = pl.concat(faults.found).unique("row", keep="first").sort("row")
    keep = (pl.repeat(True, block.lines, eager=True) if skip is None else ~skip).scatter(faulty["row"], False)
    if skip is not None:
        faulty = faulty.filter(~skip.gather(faulty["row"]))
    faulty = faulty.with_columns(
        line=pl.col("row") + block.first_line, record=lines_of(block.data).gather(faulty["row"])
    )
    gist = pl.col("record").str.replace_all(_NOISE, "").str.to_lowercase()
    known = pl.DataFrame({"record": ["", *reader.preamble]}).select(gist).to_series()
    rejected = faulty.filter(~gist.is_in(known.implode())).select(REJECTED.names())
    _refuse_another_header(rejected, reader)
    return rows.filter(keep), rejected


def _refuse_another_header(rejected: pl.DataFrame, reader: Reader) -> None:
    """The rows under a header with other columns would be read into the wrong fields."""
    if not reader.preamble or not isinstance(reader.splitter, Delimited):
        return
    headings = {column_name(reader.format.names[name]) for name in ("start", "calling", "called")}
    gist = pl.col("record").str.replace_all(r"\P{Alphabetic}", "").str.to_lowercase()
    words = ["".join(filter(str.isalpha, heading)) for heading in headings]
    headers = rejected.filter(
        *(gist.str.contains(word, literal=True) for word in words), ~pl.col("record").str.contains("[0-9]{4}")
    )
    if headers.height:
        raise Refusal(
            f"{reader.name}, line {headers['line'][0]}: a second header differs from the first. "
            "Import the two parts as separate files."
        )
