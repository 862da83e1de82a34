"""Why a period's charges differ from what was billed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple, fields, replace
from datetime import date
from typing import Any, NamedTuple

from common.changes.words import in_words
from common.money import dollars, plain, price
from common.periods import last_day
from common.vocabulary import counted, label
from factors.filings.schedule import Scope, Span
from rating.engine.edits import Edit, circuit_edits, fact_edits
from rating.engine.inputs import Circuit, Inputs, Percentage, RateRow
from rating.engine.results import Kind


class Cause(NamedTuple):
    """One reason for a correction."""

    # In full, for the company's staff.
    text: str
    # The record that changed, if there is one.
    ref: str = ""
    # The one kind of line that it can change directly. Blank for any.
    kind: str = ""
    # Whether it is an edit to the set-up, in place of calls, a filing, an audit or a charge that came in.
    setup: bool = False
    # For an edit: what was edited, and its values before and after.
    record: str = ""
    field: str = ""
    old: str = ""
    new: str = ""
    # As the carrier may read it, with no other carrier's name and no file's. Blank in an early rating.
    public: str = ""
    # On a period's first cause only: what all of them changed, one at a time, as JSON. Blank in an early rating.
    steps: str = ""


def causes_of_kind(found: Sequence[Cause], kind: str) -> list[Cause]:
    """Of a period's causes, those that can explain a line of that kind."""
    derived = kind in (Kind.DISCOUNT, Kind.TAX, Kind.WAIVER)
    return [cause for cause in found if derived or cause.kind in ("", kind)] or list(found)


def _rate(row: RateRow) -> str:
    amount = "the interstate rate" if row.rate is None else f"${price(row.rate)}"
    kind = f"{row.jurisdiction} {row.element} {'contract rate' if row.contract else 'rate'}"
    return f"{kind} of {amount} from {row.effective}" + (f" to {row.through}" if row.through else "")


def _span(span: Span) -> str:
    text = f"{label(span.scope.factor)} of {plain(span.percent)}% from {span.start}"
    return f"{text} ({span.why.rstrip('.')})" if span.imposed else f"{text} (received {span.received})"


def _circuit(circuit: Circuit) -> str:
    text = f"facility {circuit.name}, {plain(circuit.quantity)} from {circuit.start}"
    return f"{text} to {circuit.end}" if circuit.end else text


def _circuits(inputs: Inputs) -> list[Circuit]:
    """An early rating can have an end that lies after its period, which is nothing to it."""
    found, end = [c for layer in inputs.layers for c in layer.account.circuits], last_day(inputs.period)
    return [replace(circuit, end=None) if circuit.end and circuit.end > end else circuit for circuit in found]


def _percentage(rule: Percentage) -> str:
    return f"{rule.name} of {plain(rule.percent)}%"


class _Records(NamedTuple):
    """One sort of input record whose change can cause a correction."""

    pick: Callable[[Inputs], Iterable[Any]]
    describe: Callable[[Any], str]
    # As in `Cause`.
    kind: str = ""
    # Whether a new one is everyday business, and so no edit to the set-up.
    everyday: bool = False
    # Of the records before, the one whose place a new one takes.
    replaced: Callable[[Any, list[Any]], Any] = lambda record, before: None


def _earlier_rate(row: RateRow, before: list[RateRow]) -> RateRow | None:
    earlier = (old for old in before if old.series == row.series and old.effective <= row.effective)
    return max(earlier, key=lambda old: old.effective, default=None)


def _earlier_span(span: Span, before: list[Span]) -> Span | None:
    earlier = (old for old in before if old.scope == span.scope and old.start <= span.start)
    return max(earlier, key=lambda old: old.received, default=None)


_RECORDS = [
    _Records(lambda inputs: inputs.rates, _rate, replaced=_earlier_rate),
    _Records(
        # One that had lapsed is there only to explain a default.
        lambda inputs: [s for s in inputs.account.spans if (s.through or inputs.period) >= inputs.period],
        _span,
        everyday=True,
        replaced=_earlier_span,
    ),
    _Records(lambda inputs: inputs.company.state_defaults, lambda d: f"state VoIP default of {plain(d.percent)}%"),
    _Records(_circuits, _circuit, Kind.FACILITY),
    _Records(
        lambda inputs: [order for layer in inputs.layers for order in layer.account.orders],
        lambda order: f"one-time charge {order.reference}, {order.quantity} on {order.day}",
        Kind.ONE_TIME,
        everyday=True,
    ),
    _Records(lambda inputs: inputs.account.sums, lambda c: f"{c.reference} for {dollars(c.amount)}", Kind.OTHER, True),
    _Records(lambda inputs: inputs.account.discounts, _percentage, Kind.DISCOUNT),
    _Records(lambda inputs: inputs.company.taxes, _percentage, Kind.TAX),
    _Records(lambda inputs: inputs.account.waivers, lambda w: f"waiver of {dollars(w.amount)}", Kind.WAIVER, True),
]
# Fields of those records that decide no amount, or that say only how the record reached the company.
_UNTOLD = {"ref", "source_ref", "citation", "why", "reason", "keyed_late", "since", "until", "tariff", "inherited"}
# Those that a record's description gives already.
_DESCRIBED = {"rate", "percent", "amount", "effective", "start", "end", "received", "quantity", "day", "name"}


def _told(value: object) -> str:
    return in_words(tuple(filter(None, astuple(value))) if isinstance(value, Scope) else value)


def _differences(old: Any, new: Any) -> dict[str, tuple[str, str]]:
    """The old and new values, by field."""
    pairs = {field.name: (getattr(old, field.name), getattr(new, field.name)) for field in fields(new)}
    return {name: (_told(was), _told(now)) for name, (was, now) in pairs.items() if was != now and name not in _UNTOLD}


def _cause(text: str, ref: str, kind: str, setup: bool, record: str, changed: dict[str, tuple[str, str]]) -> Cause:
    names = "; ".join(name.replace("_", " ") for name in changed)
    old, new = ("; ".join(pair[side] for pair in changed.values()) for side in (0, 1))
    return Cause(text, ref, kind, setup, record, names, old, new, public=text)


def _revised(sort: _Records, old: Any, new: Any, period: date) -> Iterator[Cause]:
    if isinstance(new, Circuit) and (old.changes or new.changes):
        yield from map(_of_edit, circuit_edits(old, new, period))
    elif changed := _differences(old, new):
        before, after = sort.describe(old), sort.describe(new)
        details = [] if before == after else [f"it was the {before}"]
        details += [
            f"its {name.replace('_', ' ')} was {was}, and is now {now}"
            for name, (was, now) in changed.items()
            if before == after or name not in _DESCRIBED and not (name == "through" and isinstance(new, RateRow))
        ]
        yield _cause(f"Revised: {'; '.join([after, *details])}", new.ref, sort.kind, True, after, changed)


def _added(sort: _Records, record: Any, before: list[Any]) -> Cause:
    name, earlier = sort.describe(record), sort.replaced(record, before)
    text = f"Added: {name}" + (f", in place of the {sort.describe(earlier)}" if earlier else "")
    return _cause(
        text, record.ref, sort.kind, not sort.everyday, name, _differences(earlier, record) if earlier else {}
    )


def _record_causes(old: Inputs, new: Inputs, used: set[str], same_tariffs: bool) -> Iterator[Cause]:
    for sort in _RECORDS:
        before, after = list(sort.pick(old)), list(sort.pick(new))
        gone = {record.ref: record for record in before if record not in after and record.ref in used}
        come = {record.ref: record for record in after if record not in before and record.ref in used}
        for ref, record in come.items():
            if ref in gone:
                yield from _revised(sort, gone[ref], record, new.period)
            # Another tariff has other rates as a matter of course.
            elif same_tariffs or not isinstance(record, RateRow):
                yield _added(sort, record, before)
        for ref, record in gone.items():
            if ref not in come and (same_tariffs or not isinstance(record, RateRow)):
                # A new filing that takes its place is everyday business. One withdrawn is not.
                replaced = sort.everyday and any(sort.replaced(other, before) is record for other in come.values())
                name = sort.describe(record)
                yield _cause(f"No longer applies: {name}", ref, sort.kind, not replaced, name, {})


def _of_edit(edit: Edit) -> Cause:
    days = (f" from {edit.since}" if edit.since else "") + (f" through {edit.until}" if edit.until else "")
    text = f"{edit.record}: {edit.field} was {edit.old}, and is {'' if days else 'now '}{edit.new}{days}"
    public = f"{edit.record}: {edit.field} was changed{days}" if edit.private else text
    return Cause(text, edit.ref, edit.kind, True, edit.record, edit.field, edit.old, edit.new, public)


def _by_placement(inputs: Inputs) -> dict[tuple[str, str], int]:
    counts: dict[tuple[str, str], int] = {}
    for row in (row for layer in inputs.layers for row in layer.usage):
        counts[row.service, row.placement] = counts.get((row.service, row.placement), 0) + row.records
    return counts


def _usage_causes(old: Inputs | None, new: Inputs) -> Iterator[Cause]:
    before, after = _by_placement(old) if old else {}, _by_placement(new)
    old_files = old.files if old else ()
    added = [file for file in new.files if file not in old_files]
    withdrawn = [file for file in old_files if file not in new.files]
    more = sum(after.values()) - sum(before.values())
    if before == after and not (added and withdrawn):
        return
    for ref, name in withdrawn:
        yield Cause(f"Call file {name} was withdrawn", ref, public="Call records that had been billed were withdrawn")
    if more > 0 and not old_files:
        yield _plain(f"{counted(more, 'call')} had not been billed")
        return
    for ref, name in added:
        text = "came after the period was billed"
        yield Cause(f"Call file {name} {text}", ref, public=f"More call records {text}")
    if more > 0 and not added:
        yield _plain("Calls that were held or on another account can now be billed", setup=True)
    elif not added and not withdrawn:
        yield _plain(f"{counted(-more, 'call')} left this account" if more else "Calls were reclassified", setup=True)


def _plain(text: str, setup: bool = False) -> Cause:
    return Cause(text, setup=setup, public=text)


def causes(old: Inputs | None, new: Inputs, used: set[str], moves: Sequence[Edit] = ()) -> list[Cause]:
    """`used` are the refs behind the old and new lines. A change to any other record is not a cause.

    `moves` are the edits that took calls to or from the account, which the inputs do not show.
    """
    found = [cause._replace(kind=Kind.USAGE) for cause in _usage_causes(old, new)]
    found += map(_of_edit, moves)
    if old:
        edits = list(fact_edits(old, new))
        same_tariffs = not any(edit.field in ("tariff", "federal tariff") for edit in edits)
        found += [*_record_causes(old, new, used, same_tariffs), *map(_of_edit, edits)]
    elif not found or new.account.circuits or new.account.orders or new.account.sums:
        entered = (new.account.orders or new.account.sums) and not new.account.circuits
        found.append(_plain("These charges were not on an earlier bill", setup=not entered))
    return list(dict.fromkeys(found)) or [_plain("The period was re-rated", setup=True)]
