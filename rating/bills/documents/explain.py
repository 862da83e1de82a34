"""Why this charge? The path from calls to amount, from what the invoice kept."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from typing import IO, TYPE_CHECKING, NamedTuple

from common.money import dollars, plain, price
from common.vocabulary import Placement, Unit, counted, label
from common.wording import TariffNames, for_carriers
from factors.tariffs.queries import tariff_names
from rating.bills.documents.corrections import public_causes
from rating.bills.documents.tables import percentage
from rating.bills.models import InvoiceLine, Rating
from rating.engine.causes import Cause, causes_of_kind
from rating.engine.inputs import Usage
from rating.engine.rate import units
from rating.engine.results import TIMED, Line, Part

if TYPE_CHECKING:
    import polars as pl

_COUNTED_AS: dict[str, str] = {
    Unit.MINUTE: "minutes",
    Unit.MINUTE_MILE: "minutes",
    Unit.CALL: "answered calls",
    Unit.CALL_MILE: "answered calls",
    Unit.QUERY: "queries",
    Unit.MESSAGE: "messages",
    Unit.MONTH: "months",
    Unit.MONTH_MILE: "months",
    Unit.EACH: "items",
}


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
    # What to call the filings and rates that its stages name, by ref.
    names: Mapping[str, str] = field(default_factory=dict)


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
        shown = percentage(step.kept * 100)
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
    working = f"{_number(Decimal(part.measure))} days ÷ 30" if name == "months" else "counted"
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


def _record_names(rating: Rating) -> dict[str, str]:
    layers = rating.inputs().layers
    names = {row.ref: f"the {row.jurisdiction} rate of {row.effective}" for layer in layers for row in layer.rates}
    for span in (span for layer in layers for span in layer.account.spans):
        names[span.ref] = f"the {label(span.scope.factor)} of {plain(span.percent)}% from {span.start}"
    return names


def _for_carrier(why: Explanation, tariffs: TariffNames) -> Explanation:
    def reworded(stages: list[Stage]) -> list[Stage]:
        return [stage._replace(text=for_carriers(stage.text, tariffs)) for stage in stages]

    parts = [(for_carriers(title, tariffs), reworded(stages)) for title, stages in why.parts]
    causes = [Cause(text) for text in public_causes(why.causes, tariffs)]
    return replace(why, parts=parts, closing=reworded(why.closing), causes=causes)


def explain(lines: Iterable[InvoiceLine], for_carrier: bool = False) -> Iterator[Explanation]:
    """`for_carrier` leaves out what is meant for staff."""
    record_names, tariffs = cache(_record_names), tariff_names() if for_carrier else {}
    for line, original, owed, rating in _explained(lines):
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
        parts = [(title, stages) for title, stages, _ in worked]
        why = Explanation(original, parts, closing, causes, records, record_names(rating))
        yield _for_carrier(why, tariffs) if for_carrier else why


def usage_behind(lines: Iterable[InvoiceLine]) -> dict[Rating, set[Usage]]:
    wanted: dict[Rating, set[Usage]] = defaultdict(set)
    for _, _, owed, rating in _explained(lines):
        wanted[rating].update(part.basis for part in owed.parts if isinstance(part.basis, Usage))
    return wanted


def calls_behind(lines: Iterable[InvoiceLine]) -> tuple["pl.LazyFrame | None", int]:
    """The calls that these lines of one company were rated from, and how many the invoice counted."""
    from rating.bills.documents.calls import stored_calls

    return stored_calls(usage_behind(lines))


def write_calls(calls: "pl.LazyFrame", out: IO[bytes], for_carrier: bool = False) -> int:
    """As CSV. Returns how many there were."""
    from rating.bills.documents.calls import write_csv

    return write_csv(calls, out, for_carrier)
