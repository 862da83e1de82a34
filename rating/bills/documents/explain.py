"""Why this charge? The path from calls to amount, from what the invoice kept."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import IO, NamedTuple

import polars as pl

from common.money import dollars, plain, price
from common.vocabulary import Placement, Unit, counted, label
from rating.bills.models import InvoiceLine, Rating
from rating.bills.run.attribution import KIND
from rating.bills.run.planning import Planner
from rating.engine.causes import Cause, causes_of_kind
from rating.engine.inputs import Usage
from rating.engine.rate import units
from rating.engine.results import TIMED, Line, Part
from rating.usage import totals as store
from rating.usage.exports import GUARDED_TEXT

_COUNTED_AS: dict[str, str] = {
    Unit.MINUTE: "minutes",
    Unit.MINUTE_MILE: "minutes",
    Unit.CALL: "answered calls",
    Unit.CALL_MILE: "answered calls",
    Unit.QUERY: "queries",
    Unit.MESSAGE: "messages",
    Unit.MONTH: "months",
    Unit.EACH: "items",
}
_CALL_COLUMNS = (  # noqa: SIM905
    "call_id start seconds direction calling called cic carrier_ocn end_office route ip answered jip lrn service "
    "traffic placement file line"
).split()


class Stage(NamedTuple):
    """One row of the working: what was done, and the quantity after it."""

    name: str
    working: str
    result: str
    text: str = ""
    refs: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Explanation:
    # The line whose working this is. For a reversal, the line reversed.
    line: InvoiceLine
    parts: list[tuple[str, list[Stage]]]
    closing: list[Stage]
    causes: list[Cause]
    records: int


def _number(value: Decimal) -> str:
    return f"{round(value, 6).normalize():,f}"


def _title(part: Part) -> str:
    usage = part.basis
    if not isinstance(usage, Usage):
        return usage.text
    if not usage.records:
        return f"Rounding up the minutes of {usage.end_office}"
    unknown = usage.placement == Placement.UNKNOWN
    placed = "of unknown jurisdiction" if unknown else f"{usage.placement} by their numbers"
    marked = ", marked IP" if usage.ip else ""
    calls = counted(usage.records, f"{usage.route}-routed call")
    return f"{calls}, {usage.first_day} to {usage.last_day}, {placed}{marked}"


class _Multiplier(NamedTuple):
    """One thing that a part's quantity is multiplied by."""

    name: str
    value: Decimal
    # The value as the working prints it.
    shown: str
    text: str
    refs: tuple[str, ...] = ()


def _multipliers(part: Part) -> Iterator[_Multiplier]:
    for step in part.share.steps:
        shown = f"{plain(step.kept * 100)}%"
        if step.percent is not None and step.kept * 100 != step.percent:
            shown = f"(100% − {plain(step.percent)}%)"
        yield _Multiplier(step.name, step.kept, shown, step.text, step.refs)
    if part.miles is not None:
        text = "Airline miles from V and H coordinates."
        yield _Multiplier("Miles", Decimal(part.miles), f"{part.miles} miles", text)
    if part.billing_percentage is not None:
        text = "The company's share of transport that it provides with another carrier."
        yield _Multiplier("Meet point", part.billing_percentage / 100, f"{plain(part.billing_percentage)}%", text)


def _stages(part: Part) -> tuple[list[Stage], Decimal]:
    unit = part.price.unit
    name, quantity = _COUNTED_AS[unit], units(part.measure, unit)
    working = {Unit.MONTH: f"{_number(Decimal(part.measure))} days ÷ 30"}.get(Unit(unit), "counted")
    if unit in TIMED:
        working = f"{_number(Decimal(part.measure) / 1000)} seconds ÷ 60"
    refs = () if isinstance(part.basis, Usage) else (part.basis.ref,)
    stages = [Stage(name.capitalize(), working, _number(quantity), refs=refs)]
    for by in _multipliers(part):
        before, quantity = quantity, quantity * by.value
        stages.append(Stage(by.name, f"{_number(before)} × {by.shown}", _number(quantity), by.text, by.refs))
    return stages, quantity


def _explained(lines: Iterable[InvoiceLine]) -> Iterator[tuple[InvoiceLine, InvoiceLine, Line, Rating]]:
    """Each line, the line that it stands for, and that one's working and rating."""
    opened: dict[int, tuple[Rating, dict]] = {}
    for line in lines:
        original = line.reverses or line
        if original.rating_id not in opened:
            rating = original.rating
            opened[rating.pk] = rating, {owed.key: owed for owed in rating.explained_lines()}
        rating, owed = opened[original.rating_id]
        yield line, original, owed[original.key], rating


def explain(lines: Iterable[InvoiceLine]) -> Iterator[Explanation]:
    for line, original, owed, _ in _explained(lines):
        worked = [(_title(part), *_stages(part)) for part in owed.parts]
        quantity = f"{owed.quantity:,.4f}"
        closing = []
        if worked:
            added = " + ".join(_number(quantity) for *_, quantity in worked)
            closing.append(
                Stage(
                    "Quantity", added, quantity, "The result of each part, added up and rounded once to four decimals."
                )
            )
        for used in dict.fromkeys(part.price for part in owed.parts):
            per = f"${price(used.rate)} per {used.unit.replace('_', '-')}".replace("per each", "each")
            closing.append(Stage("Rate", label(used.element), per, used.text, used.refs))
        working = f"{quantity} × {price(owed.key.rate)}"
        closing.append(Stage("Amount", working, dollars(owed.amount), owed.note or "Rounded to the cent.", owed.refs))
        records = sum(part.basis.records for part in owed.parts if isinstance(part.basis, Usage))
        causes = causes_of_kind(line.rating.causes, line.kind) if line.correction else []
        yield Explanation(original, [(title, stages) for title, stages, _ in worked], closing, causes, records)


def calls_behind(lines: Iterable[InvoiceLine]) -> tuple[pl.LazyFrame | None, int]:
    """The calls that these lines of one company were rated from, and how many the invoice counted.

    Fewer come back if a file has since been withdrawn or the calls are now classified otherwise.
    """
    wanted: dict[int, tuple[Rating, set[Usage]]] = {}
    for _, _, owed, rating in _explained(lines):
        _, rows = wanted.setdefault(rating.pk, (rating, set()))
        rows.update(part.basis for part in owed.parts if isinstance(part.basis, Usage) and part.basis.records)
    frames, records, planner = [], 0, None
    for rating, rows in wanted.values():
        if rows:
            planner = planner or Planner(rating.account.company)
            files = {name for layer in rating.inputs().layers for _, name in layer.files}
            calls = planner.calls.placed(store.calls(planner.company, rating.period), rating.period)
            kinds = pl.LazyFrame(list(rows), schema=Usage._fields, orient="row").select(*KIND, "first_day", "last_day")
            found = calls.filter(pl.col("file").is_in(list(files)) & ~pl.col("written_off")).join(kinds, on=KIND)
            frames.append(found.filter(pl.col("day").is_between("first_day", "last_day")))
            records += sum(row.records for row in rows)
    return (pl.concat(frames) if frames else None), records


def write_calls(calls: pl.LazyFrame, out: IO[bytes]) -> int:
    """As CSV, a batch at a time. Returns how many there were."""
    millis = pl.col("millis")
    seconds = pl.format("{}.{}", millis // 1000, (millis % 1000).cast(pl.String).str.zfill(3))
    shown = calls.with_columns(seconds=seconds, start=pl.col("start").dt.to_string("%Y-%m-%d %H:%M:%S")).select(
        _CALL_COLUMNS
    )
    shown = shown.with_columns(GUARDED_TEXT)
    out.write(f"{','.join(_CALL_COLUMNS)}\n".encode())
    written = 0
    for batch in shown.collect_batches():
        out.write(batch.write_csv(include_header=False).encode())
        written += batch.height
    return written
