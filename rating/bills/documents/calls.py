"""The calls behind an invoice, as CSV or EMI Category 11. They are written a batch at a time."""

from collections.abc import Mapping
from tempfile import TemporaryFile
from typing import IO

import polars as pl
from django.utils import timezone

from common.models import key_of
from common.refusals import Refusal
from common.vocabulary import Direction, Traffic
from rating.bills.documents.explain import usage_behind
from rating.bills.models import Invoice, Rating
from rating.bills.run.attribution import KIND, NO_ACCOUNT
from rating.bills.run.planning import Planner
from rating.engine.inputs import Usage
from rating.usage import totals as store
from rating.usage.exports import GUARDED_TEXT

_COLUMNS = (  # noqa: SIM905
    "call_id start seconds direction calling called cic carrier_ocn end_office route ip answered jip lrn service "
    "traffic placement"
).split()
_EMI_LENGTH = 210
# Billable time has four digits of minutes.
_EMI_MOST_TENTHS = 10_000 * 600 - 1


def stored_calls(wanted: Mapping[Rating, set[Usage]]) -> tuple[pl.LazyFrame | None, int]:
    """The calls that these totals of one company were made from, and how many the totals counted.

    Fewer come back if a file has since been withdrawn, or the calls are now classed otherwise or are another carrier's.
    """
    frames, records, planner = [], 0, None
    for rating, totals in wanted.items():
        if rows := [row for row in totals if row.records]:
            planner = planner or Planner(rating.account.company)
            files = {key_of(ref) for layer in rating.inputs().layers for ref, _ in layer.files}
            drafted_at = rating.invoice.drafted_at if rating.invoice else timezone.now()
            calls = store.billed_calls(planner.company, rating.period, files, drafted_at)
            # Calls that stand as billed lead to no account any more.
            own = pl.col("account").is_in([rating.account_id, NO_ACCOUNT])
            kinds = pl.LazyFrame(rows, schema=Usage._fields, orient="row")
            days = kinds.select(*KIND, day=pl.date_ranges("first_day", "last_day")).explode("day")
            found = planner.calls.placed(calls, rating.period).filter(~pl.col("written_off"), own)
            frames.append(found.join(days, on=[*KIND, "day"], how="semi", maintain_order="left"))
            records += sum(row.records for row in rows)
    return (pl.concat(frames) if frames else None), records


def write_csv(calls: pl.LazyFrame, out: IO[bytes], for_carrier: bool) -> int:
    """Staff also get each call's file and line."""
    columns, millis = _COLUMNS if for_carrier else [*_COLUMNS, "file", "line"], pl.col("millis")
    seconds = pl.format("{}.{}", millis // 1000, (millis % 1000).cast(pl.String).str.zfill(3))
    shown = calls.with_columns(seconds=seconds, start=pl.col("start").dt.to_string("%Y-%m-%d %H:%M:%S"))
    out.write(f"{','.join(columns)}\n".encode())
    written = 0
    for batch in shown.select(columns).with_columns(GUARDED_TEXT).collect_batches():
        out.write(batch.write_csv(include_header=False).encode())
        written += batch.height
    return written


def _padded(number: pl.Expr, width: int) -> pl.Expr:
    return number.cast(pl.String).str.zfill(width)


def _code(column: str, pattern: str, width: int) -> pl.Expr:
    """Zeros stand for one that is missing or does not fit, such as a number abroad."""
    return pl.when(pl.col(column).str.contains(f"^{pattern}{{{width}}}$")).then(column).otherwise(pl.lit("0" * width))


def _emi_record(company_ocn: str) -> pl.Expr:
    tenths, start = pl.col("tenths"), pl.col("start").dt
    time = _padded(tenths // 600, 4) + _padded(tenths % 600, 3)
    originating = pl.col("direction") == Direction.ORIGINATING.value
    own, other = pl.lit(company_ocn), _code("carrier_ocn", "[0-9A-Z]", 4)
    # By first position, from 1. They are those of the `emi` layout.
    fields = {
        1: pl.when(pl.col("traffic") == Traffic.TOLL_FREE.value).then(pl.lit("110105")).otherwise(pl.lit("110101")),
        7: start.to_string("%y%m%d"),
        15: _code("calling", "[0-9]", 10),
        30: _code("called", "[0-9]", 10),
        40: pl.when(originating).then(pl.lit("1")).otherwise(pl.lit("2")),
        46: _code("cic", "[0-9]", 4),
        55: start.to_string("%H%M%S"),
        61: time,
        91: pl.when("ip").then(pl.lit("9")).otherwise(pl.lit("0")),
        138: own,
        # The store knows only whether a call was answered, so its conversation time is its billable time or nothing.
        150: pl.when("answered").then(time).otherwise(pl.lit("0")),
        157: _code("jip", "[0-9]", 10),
        167: pl.when(originating).then(own).otherwise(other),
        172: _code("lrn", "[0-9]", 10),
        182: pl.when(originating).then(other).otherwise(own),
    }
    ends = [*list(fields)[1:], _EMI_LENGTH + 1]
    spans = zip(fields.items(), ends, strict=True)
    return pl.concat_str(field.str.pad_end(end - first, "0") for (first, field), end in spans)


def write_emi(calls: pl.LazyFrame, out: IO[bytes], company_ocn: str) -> int:
    # A JIP is the first six digits of a number.
    jip = pl.when(pl.col("jip").str.len_chars() == 6).then(pl.col("jip") + "0000").otherwise("jip")
    timed = calls.with_columns(tenths=(pl.col("millis") + 50) // 100, jip=jip)
    written = 0
    for batch in timed.select("start", "tenths", record=_emi_record(company_ocn)).collect_batches():
        if not (long := batch.filter(pl.col("tenths") > _EMI_MOST_TENTHS)).is_empty():
            raise Refusal(f"The call of {long['start'][0]} is too long for an EMI record. Take the calls as CSV.")
        out.write(batch.select("record").write_csv(include_header=False).encode())
        written += batch.height
    return written


def write_invoice_calls(invoice: Invoice, form: str, out: IO[bytes]) -> tuple[int, int]:
    """Its own month's calls, and those behind the lines that it reposts. Returns how many it wrote and billed."""
    wanted = usage_behind(invoice.lines.filter(reverses=None, correction=True))
    for rating in invoice.ratings.filter(period=invoice.period):
        wanted[rating] = {row for layer in rating.inputs().layers for row in layer.usage}
    calls, billed = stored_calls(wanted)
    if calls is None:
        raise Refusal(f"No calls are behind {invoice}.")
    return write_emi(calls, out, invoice.company_ocn) if form == "emi" else write_csv(calls, out, True), billed


def exported(invoice: Invoice, form: str) -> tuple[str, IO[bytes]]:
    """A name, which says so if some calls are no longer there, and an open file for the caller to close."""
    out = TemporaryFile()  # noqa: SIM115
    try:
        found, billed = write_invoice_calls(invoice, form, out)
    except BaseException:
        out.close()
        raise
    out.seek(0)
    return f"{invoice}-calls{'' if found == billed else f'-{found}-of-{billed}'}.{form}", out
