"""Why a period's charges differ from what was billed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

from common.money import dollars, plain, price
from common.vocabulary import counted, label
from factors.filings.schedule import Span
from factors.tariffs.terms import LABELS, RatingTerms
from rating.engine.inputs import Circuit, Inputs, Percentage, RateRow
from rating.engine.results import Kind


class Cause(NamedTuple):
    """One reason for a correction."""

    # As the invoice prints it.
    text: str
    # The record that changed, if there is one.
    ref: str = ""
    # The one kind of line that it can change directly. Blank for any.
    kind: str = ""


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
    text = f"facility {circuit.circuit}, {plain(circuit.quantity)} from {circuit.start}"
    return f"{text} to {circuit.end}" if circuit.end else text


def _percentage(rule: Percentage) -> str:
    return f"{rule.name} of {plain(rule.percent)}%"


class _Records(NamedTuple):
    """One sort of input record whose change can cause a correction."""

    pick: Callable[[Inputs], Iterable[Any]]
    describe: Callable[[Any], str]
    # As in `Cause`.
    kind: str = ""


_RECORDS = [
    _Records(lambda inputs: inputs.rates, _rate),
    # One that had lapsed is there only to explain a default.
    _Records(lambda inputs: [s for s in inputs.account.spans if (s.through or inputs.period) >= inputs.period], _span),
    _Records(lambda inputs: inputs.company.state_defaults, lambda d: f"state VoIP default of {plain(d.percent)}%"),
    _Records(lambda inputs: [c for layer in inputs.layers for c in layer.account.circuits], _circuit, Kind.FACILITY),
    _Records(
        lambda inputs: [order for layer in inputs.layers for order in layer.account.orders],
        lambda order: f"one-time charge {order.reference}, {order.quantity} on {order.day}",
        Kind.ONE_TIME,
    ),
    _Records(lambda inputs: inputs.account.sums, lambda c: f"{c.reference} for {dollars(c.amount)}", Kind.OTHER),
    _Records(lambda inputs: inputs.account.discounts, _percentage, Kind.DISCOUNT),
    _Records(lambda inputs: inputs.company.taxes, _percentage, Kind.TAX),
    _Records(lambda inputs: inputs.account.waivers, lambda waiver: f"waiver of {dollars(waiver.amount)}", Kind.WAIVER),
]
_SETTINGS = {
    "company": {
        "ip_call_detail": "The company's use of IP call detail",
        "piu_only": "The company's use of call detail",
    },
    "account": {
        "start": "The account's start",
        "voip_rating": "The account's VoIP rating",
        "bill_and_keep": "Bill-and-keep",
        "tax_exempt": "The account's tax exemption",
        "wire_center": "The serving wire center",
        "wire_center_point": "The serving wire center",
    },
}


def _record_causes(old: Inputs, new: Inputs, used: set[str]) -> Iterator[Cause]:
    for pick, describe, kind in _RECORDS:
        before, after = list(pick(old)), list(pick(new))
        gone = {record.ref: record for record in before if record not in after and record.ref in used}
        for record in (record for record in after if record not in before and record.ref in used):
            earlier = gone.pop(record.ref, None)
            if earlier is None:
                yield Cause(f"Added: {describe(record)}", record.ref, kind)
            else:
                was = "" if describe(earlier) == describe(record) else f"; it was the {describe(earlier)}"
                yield Cause(f"Revised: {describe(record)}{was}", record.ref, kind)
        yield from (Cause(f"No longer applies: {describe(record)}", ref, kind) for ref, record in gone.items())


def _setting_causes(old: Inputs, new: Inputs) -> Iterator[Cause]:
    for side, names in _SETTINGS.items():
        for name, text in names.items():
            if getattr(getattr(old, side), name) != getattr(getattr(new, side), name):
                yield Cause(f"{text} was changed")
    for day in sorted({max(dated.start, new.period) for dated in old.company.terms + new.company.terms}):
        before, after = old.company.terms_on(day).terms, new.company.terms_on(day).terms
        for term in fields(RatingTerms):
            if getattr(before, term.name) != getattr(after, term.name):
                yield Cause(f"The tariff's term was changed: {LABELS[term.name]}")
    offices = {office.clli: office for office in old.company.sites}
    for office in new.company.sites:
        if offices.get(office.clli, office) != office:
            yield Cause(f"The details of end office {office.clli} were corrected", office.ref, Kind.USAGE)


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
    yield from (Cause(f"Call file {name} was withdrawn", ref) for ref, name in withdrawn)
    if more > 0 and not old_files:
        yield Cause(f"{counted(more, 'call')} had not been billed")
        return
    yield from (Cause(f"Call file {name} came after the period was billed", ref) for ref, name in added)
    if more > 0 and not added:
        yield Cause("Calls that were held or on another account can now be billed")
    elif not added and not withdrawn:
        yield Cause(f"{counted(-more, 'call')} left this account" if more else "Calls were reclassified")


def causes(old: Inputs | None, new: Inputs, used: set[str]) -> list[Cause]:
    """`used` are the refs behind the old and new lines. A change to any other record is not a cause."""
    found = [cause._replace(kind=Kind.USAGE) for cause in _usage_causes(old, new)]
    if old:
        found += [*_record_causes(old, new, used), *_setting_causes(old, new)]
    elif not found or new.account.circuits or new.account.orders or new.account.sums:
        found.append(Cause("These charges were not on an earlier bill"))
    return list(dict.fromkeys(found)) or [Cause("The period was re-rated")]
