"""Corrections as a carrier reads them: one row for each month and cause."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from common.money import ZERO, dollars
from common.vocabulary import Jurisdiction, label
from common.wording import TariffNames, element_title, for_carriers, uncapitalized
from rating.bills.documents.tables import Row, Section, Table, total_of
from rating.bills.models import InvoiceLine
from rating.engine.causes import Cause, causes_of_kind
from rating.engine.inputs import Usage
from rating.engine.results import Kind, Line, Result

# Release 0.1 worded its causes only for staff. A carrier is told these in their place.
_REWORDED = {
    r"Call file .* came after the period was billed": "More call records came after the period was billed",
    r"Call file .* was withdrawn": "Call records that had been billed were withdrawn",
    r"Calls that were held or on another account can now be billed": "Calls that had not been billed to this account",
    r"(.*) left this account": r"\1 should not have been billed to this account",
}
_RATE = re.compile(rf"\b({'|'.join(Jurisdiction)}) (\w+)(?= (?:contract )?rate of )")
_ELEMENTS = re.compile(r"(?<=element was )(\w+)(, and is (?:now )?)(\w+)")


class Corrected(NamedTuple):
    period: date
    cause: str
    # What the lines that changed came to.
    was: Decimal
    now: Decimal


@dataclass(slots=True)
class _Group:
    """Lines that changed, and the causes that they share."""

    causes: set[str]
    lines: list[InvoiceLine] = field(default_factory=list)


def _rate_named(found: re.Match[str]) -> str:
    title = element_title(found[1], found[2])
    return title if found[1] == Jurisdiction.VOIP else uncapitalized(title)


def public_text(cause: Cause, tariffs: TariffNames) -> str:
    text = cause.public or cause.text
    if cause.field in ("tariff", "federal tariff"):
        # Both values are short names, which may be any word.
        said = rf"was {re.escape(cause.old)}(, and is (?:now )?){re.escape(cause.new)}"
        old, new = (tariffs.get(code, code) for code in (cause.old, cause.new))
        return re.sub(said, lambda found: f"was {old}{found[1]}{new}", text, count=1)
    for ours, theirs in _REWORDED.items():
        if found := re.fullmatch(ours, text, re.DOTALL):
            return found.expand(theirs)
    text = _ELEMENTS.sub(lambda found: f"{label(found[1])}{found[2]}{label(found[3])}", text)
    return for_carriers(_RATE.sub(_rate_named, text), tariffs)


def public_causes(causes: Iterable[Cause], tariffs: TariffNames) -> list[str]:
    return list(dict.fromkeys(public_text(cause, tariffs) for cause in causes))


def _counted_calls(lines: Iterable[Line]) -> dict[str, tuple[int, int]]:
    rows = {part.basis for line in lines for part in line.parts if isinstance(part.basis, Usage)}
    return {
        name: (sum(r.records for r in rows if r.placement == name), sum(r.millis for r in rows if r.placement == name))
        for name in {row.placement for row in rows}
    }


def _causes_of(was: list[Line], now: list[Line], causes: Sequence[Cause], traced: set[str]) -> list[Cause]:
    """Those that can have changed one charge. `traced` are the refs that the month's changed lines rest on."""
    key, refs = (was + now)[0].key, Result(tuple(was + now)).refs()
    possible = causes_of_kind(causes, key.kind)
    if key.kind in (Kind.DISCOUNT, Kind.TAX, Kind.WAIVER):
        # It follows from other lines, unless its own rule changed.
        return [cause for cause in possible if cause.ref in refs]

    def bears(cause: Cause) -> bool:
        if cause.ref in traced:
            return cause.ref in refs
        about_calls = cause.kind == Kind.USAGE and not cause.field and not cause.ref.startswith("carriers.")
        return not about_calls or _counted_calls(was) != _counted_calls(now)

    return list(filter(bears, possible)) or possible


def corrected(
    period: date, worked: Sequence[tuple[InvoiceLine, Line]], causes: Sequence[Cause], tariffs: TariffNames
) -> Iterator[Corrected]:
    """Causes that changed the same charge share a row, as its difference cannot be divided between them."""
    charges = defaultdict(list)
    for line, owed in worked:
        charges[line.key._replace(rate=ZERO, item="" if line.kind == Kind.USAGE else line.item)].append((line, owed))
    traced = Result(tuple(owed for _, owed in worked)).refs()
    groups: list[_Group] = []
    following: list[InvoiceLine] = []
    for pairs in charges.values():
        was = [owed for line, owed in pairs if line.reverses_id]
        now = [owed for line, owed in pairs if not line.reverses_id]
        merged = _Group(set(public_causes(_causes_of(was, now, causes, traced), tariffs)), [line for line, _ in pairs])
        if not merged.causes:
            following += merged.lines
            continue
        for group in [group for group in groups if group.causes & merged.causes]:
            groups.remove(group)
            merged = _Group(merged.causes | group.causes, merged.lines + group.lines)
        groups.append(merged)
    order = public_causes(causes, tariffs)
    groups.sort(key=lambda group: min(map(order.index, group.causes)))
    rows = [(". ".join(text for text in order if text in group.causes), group.lines) for group in groups]
    if following and len(rows) == 1:
        rows[0][1].extend(following)
    elif following:
        rows.append(("Discounts, taxes and waivers on the corrected charges" if rows else ". ".join(order), following))
    for text, lines in rows:
        reversed_lines = [line for line in lines if line.reverses_id]
        yield Corrected(period, text, ZERO - total_of(reversed_lines), total_of(lines) - total_of(reversed_lines))


def correction_section(found: Sequence[Corrected]) -> Section:
    def amounts(was: Decimal, now: Decimal) -> tuple[str, str, str]:
        return dollars(was), dollars(now), dollars(now - was)

    rows = [Row((f"{row.period:%B %Y}", row.cause, *amounts(row.was, row.now))) for row in found]
    total = ("Total corrections", "", *amounts(sum((r.was for r in found), ZERO), sum((r.now for r in found), ZERO)))
    table = Table(rows, "", ("Month", "Cause", "Was", "Now", "Difference"), (70, 276, 57, 57, 57), (2, 3, 4), total)
    intro = "Was and now are the totals of the lines that changed. The spreadsheet has each one, reversed and reposted."
    return Section("Corrections", [table] if rows else [], intro)
