"""An invoice's own lines, each with the figures that make it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from common.money import dollars, plain, price
from common.vocabulary import Direction, Jurisdiction, Service, counted, label
from rating.bills.documents.figures import by_transport, days_of, in_service, own_count, rounded
from rating.bills.documents.particulars import OfficeFacts, Particulars
from rating.bills.documents.tables import NONE, Role, Row, Section, Table, carrier, percentage, short_dates, total_of
from rating.bills.models import InvoiceLine
from rating.engine.fixed import MONTH
from rating.engine.inputs import Usage
from rating.engine.rate import quantity_of
from rating.engine.results import DOLLAR, TIMED, Item, Kind, Line, Part, Price

_RESULT = ("= Quantity", "× Rate", "= Amount")
_USAGE_COLUMNS = ("Rate element", "Traffic", "CIC", "Dates", "MOU or count", "× Miles", "× BP", *_RESULT)
_CIRCUIT_COLUMNS = (
    "USOC and element",
    "Jurisdiction",
    "Dates",
    "Units",
    "× Days",
    "× Share",
    "× Miles",
    "× BP",
    *_RESULT,
)
_OTHER_COLUMNS = ("Charge or credit", "Jurisdiction", "Date", "Count", "× Share", *_RESULT)
_ORDER = {word.value: position for position, word in enumerate(Jurisdiction)}


class Worked(NamedTuple):
    """A stored line, and the working that its invoice kept for it."""

    line: InvoiceLine
    owed: Line


def _total(worked: Sequence[Worked]) -> str:
    return dollars(total_of(line for line, _ in worked))


def _percent(value: Decimal | None) -> str:
    return NONE if value is None else percentage(value)


def _transport(part: Part) -> tuple[str, str]:
    return NONE if part.miles is None else plain(Decimal(part.miles)), _percent(part.billing_percentage)


def _rows(
    line: InvoiceLine, names: Sequence[str], terms: Sequence[Sequence[Part]], figures: Callable[..., Sequence[str]]
) -> Iterator[Row]:
    """One row or, where the line has several terms, a row for each and then one that prices their sum."""
    result = (f"{line.quantity:,.4f}", price(line.rate), dollars(line.amount))
    if len(terms) == 1:
        yield Row((*names, short_dates(*days_of(terms[0])), *figures(terms[0]), *result), line.pk)
        return
    for parts in terms:
        quantity = f"{rounded(quantity_of(parts, line.unit)):,.4f}"
        yield Row((*names, short_dates(*days_of(parts)), *figures(parts), quantity, "", ""), role=Role.PART)
    blanks = [""] * (len(names) + len(figures(terms[0])))
    yield Row((f"{names[0]}, together", *blanks, *result), line.pk)


def _usage_figures(parts: Sequence[Part]) -> tuple[str, ...]:
    return f"{rounded(own_count(parts)):,.4f}", *_transport(parts[0])


def _route(each: Worked, group: Sequence[Worked]) -> str:
    """Named where it alone tells a line from another of the same element."""

    def routes(one: Worked) -> set[str]:
        return {part.basis.route for part in one.owed.parts if isinstance(part.basis, Usage)}

    what = attrgetter("line.element", "line.traffic", "line.cic", "line.carrier_ocn", "line.service")
    twins = [other for other in group if other is not each and what(other) == what(each)]
    own = routes(each) if twins else set()
    return f", {own.pop()}" if len(own) == 1 and any(routes(other) != own for other in twins) else ""


def _usage_rows(worked: Sequence[Worked]) -> Iterator[Row]:
    def group_of(each: Worked) -> tuple[int, str, str]:
        return _ORDER[each.line.jurisdiction], each.line.jurisdiction, each.line.direction

    def place(each: Worked) -> tuple[object, ...]:
        line = each.line
        return group_of(each), carrier(line), line.service, line.element, line.traffic, days_of(each.owed.parts)

    for (_, jurisdiction, direction), found in groupby(sorted(worked, key=place), group_of):
        group, name = list(found), f"{label(jurisdiction)} {direction}"
        yield Row((name,), role=Role.GROUP)
        for each in group:
            line, owed = each
            per = "" if line.unit in TIMED else f", per {line.unit.replace('_', '-')}"
            service = "" if line.service == Service.ACCESS else f" ({label(line.service)})"
            names = (
                f"{label(line.element)}{service}{_route(each, group)}{per}",
                label(line.traffic),
                carrier(line) or NONE,
            )
            yield from _rows(line, names, by_transport(owed.parts), _usage_figures)
        yield Row((f"Subtotal, {name}", _total(group)), role=Role.SUBTOTAL)


def _office_facts(facts: OfficeFacts, parts: Sequence[Part]) -> str:
    """Where its lines used miles or a billing percentage, those are the ones to state."""
    miles = next((part.miles for part in parts if part.miles is not None), facts.miles)
    percent = next((p.billing_percentage for p in parts if p.billing_percentage is not None), facts.billing_percentage)
    stated = (
        f"State {facts.state}",
        facts.lata and f"LATA {facts.lata}",
        facts.tandem and f"Tandem {facts.tandem}",
        facts.wire_center and f"Serving wire center {facts.wire_center}",
        "" if miles is None else counted(int(miles), "mile"),
        f"Billing percentage (BP) {_percent(percent)}",
    )
    return " · ".join(filter(None, stated))


def _office(clli: str, worked: Sequence[Worked], particulars: Particulars) -> Table:
    parts, timeline = [part for _, owed in worked for part in owed.parts], particulars.office(clli)
    stretches = timeline.between(particulars.first_day, particulars.last_day) if timeline else []
    facts = [
        (f"{short_dates(first, last)}: " if len(stretches) > 1 else "")
        + _office_facts(then, [part for part in parts if first <= days_of([part])[0] <= last])
        for first, last, then in stretches
    ]
    return Table(
        list(_usage_rows([each for each in worked if each.line.rate])),
        f"End office {clli}",
        _USAGE_COLUMNS,
        widths=(123, 37, 38, 48, 56, 30, 32, 60, 46, 48),
        figures=range(4, 10),
        total=(f"Total, end office {clli}", _total(worked)),
        facts=facts,
    )


def _free_note(free: Sequence[InvoiceLine]) -> str:
    kinds: dict[str, set[tuple[str, str]]] = defaultdict(set)
    for line in free:
        kinds[line.element].add((line.direction, line.traffic))

    def calls(found: set[tuple[str, str]]) -> Iterator[str]:
        for direction in Direction:
            traffic = sorted(label(name).replace("Non", "non") for way, name in found if way == direction)
            if traffic:
                yield f"{direction} {' and '.join(traffic)}" if direction == Direction.ORIGINATING else direction

    listed = "; ".join(f"{label(element)} ({', '.join(calls(found))})" for element, found in sorted(kinds.items()))
    return (
        f"Not listed, as the rate is zero: {counted(len(free), 'line')} for {listed}. "
        "Their MOU are in the summary of usage, and the spreadsheet has every line."
    )


def usage_section(worked: Sequence[Worked], particulars: Particulars) -> Section:
    clli = attrgetter("line.end_office")
    tables = [_office(name, list(group), particulars) for name, group in groupby(sorted(worked, key=clli), clli)]
    free = [line for line, _ in worked if not line.rate]
    intro = (
        "MOU × miles × billing percentage (BP) = quantity, and quantity × rate = amount, rounded to the cent. "
        "MOU are the jurisdiction's share, rounded only for printing. Dates are those of the first and last calls."
    )
    total = ("Total usage", _total(worked))
    return Section("Usage by end office", tables, intro, _free_note(free) if free else "", total)


def _circuit_figures(parts: Sequence[Part]) -> tuple[str, ...]:
    (part,) = parts
    assert isinstance(part.basis, Item)
    count = in_service(part.basis)[0] or Decimal(1)
    days = f"{plain(part.measure / count)}/{MONTH}"
    return plain(count), days, _percent(part.share.fraction * 100), *_transport(part)


def _usoc(each: Worked) -> str:
    basis = each.owed.parts[0].basis
    return basis.usoc if isinstance(basis, Item) else ""


def circuit_section(worked: Sequence[Worked], month: Callable[[InvoiceLine], str]) -> Section:
    def heading(each: Worked) -> str:
        line = each.line
        circuit = line.item.removesuffix(f" {_usoc(each)}")
        code = f"CIC {line.cic}" if line.cic else carrier(line)
        return " · ".join(filter(None, (f"Circuit {circuit}", code, month(line))))

    circuits = defaultdict(list)
    for each in sorted(worked, key=attrgetter("line.item", "line.period")):
        circuits[heading(each)].append(each)
    rows = []
    for name, group in circuits.items():
        rows.append(Row((name,), role=Role.GROUP))
        for each in group:
            names = f"{_usoc(each)} {label(each.line.element)}".strip(), label(each.line.jurisdiction)
            rows += _rows(each.line, names, [[part] for part in each.owed.parts], _circuit_figures)
        if len(circuits) > 1 and len(group) > 1:
            rows.append(Row(("Subtotal", _total(group)), role=Role.SUBTOTAL))
    widths, total = (128, 44, 48, 25, 31, 35, 31, 32, 46, 46, 52), ("Total facilities", _total(worked))
    table = Table(rows, columns=_CIRCUIT_COLUMNS, widths=widths, figures=range(3, 11), total=total)
    intro = "A whole month counts as 30 days. The share is the jurisdiction's. Quantities are rounded to four decimals."
    return Section("Service record", [table] if rows else [], intro)


def _order_figures(parts: Sequence[Part]) -> tuple[str, ...]:
    return plain(Decimal(sum(part.measure for part in parts))), _percent(parts[0].share.fraction * 100)


def _which(used: Price) -> str:
    if used.additional_rate is None:
        return ""
    return ", after the first" if used.rate == used.additional_rate else ", the first"


def other_section(title: str, worked: Sequence[Worked]) -> Section:
    def charge(each: Worked) -> tuple[str, ...]:
        return each.line.kind, each.line.item, each.line.jurisdiction

    def additional(each: Worked) -> bool:
        return any(part.price.rate == part.price.additional_rate for part in each.owed.parts)

    rows: list[Row] = []
    for line, owed in (each for _, same in groupby(worked, charge) for each in sorted(same, key=additional)):
        jurisdiction = label(line.jurisdiction) or NONE
        if owed.parts:
            what = f"{line.item}: {label(line.element)}{_which(owed.parts[0].price)}"
            rows += _rows(line, (what, jurisdiction), [owed.parts], _order_figures)
            continue
        what = f"{line.item}: {owed.note}" if line.kind == Kind.OTHER else line.item
        result = f"{line.quantity:,.4f}", price(line.rate)
        if line.unit == DOLLAR:
            result = dollars(line.quantity), _percent(line.rate * 100)
        rows.append(
            Row((what, jurisdiction, f"{line.period:%b %Y}", NONE, NONE, *result, dollars(line.amount)), line.pk)
        )
    total = (f"Total {title.lower()}", _total(worked))
    table = Table(rows, "", _OTHER_COLUMNS, (196, 48, 44, 34, 40, 55, 48, 52), range(3, 8), total)
    return Section(title, [table] if rows else [])
