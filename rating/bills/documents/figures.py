"""The figures that make a line, from the working that its invoice kept."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from django.db.models import QuerySet

from common.changes.dated import with_changes
from common.money import QUANTITY
from common.timelines import Timeline
from factors.carriers.models import Office
from rating.bills.documents.particulars import opened
from rating.bills.models import Document, InvoiceLine, Rating
from rating.engine.inputs import Usage
from rating.engine.rate import units
from rating.engine.results import TIMED, Item, Key, Line, Part

# Release 0.1 kept a circuit's units and dates only in words.
_IN_SERVICE = re.compile(r": ([\d.]+) in service from \S+ to (\d{4}-\d\d-\d\d)")


class Figures(NamedTuple):
    """Each is None or blank where the line has none."""

    # Of its first and last calls, or of the service that it charges for.
    first_day: date | None = None
    last_day: date | None = None
    # Every CDR behind it, though a factor may give it only a share of each.
    records: int | None = None
    # Its share's own, before miles and the billing percentage.
    minutes: Decimal | None = None
    miles: int | Decimal | None = None
    billing_percentage: Decimal | None = None
    tandem: str = ""


def rounded(quantity: Decimal) -> Decimal:
    return quantity.quantize(QUANTITY, ROUND_HALF_UP)


def in_service(item: Item) -> tuple[Decimal | None, date]:
    """A circuit's units and its last day charged. A one-time charge has no units, and one day."""
    if item.through:
        return item.units, item.through
    found = _IN_SERVICE.search(item.text)
    return (Decimal(found[1]), date.fromisoformat(found[2])) if found else (None, item.day)


def days_of(parts: Sequence[Part]) -> tuple[date, date]:
    spans = [
        (basis.first_day, basis.last_day) if isinstance(basis, Usage) else (basis.day, in_service(basis)[1])
        for basis in (part.basis for part in parts)
    ]
    return min(first for first, _ in spans), max(last for _, last in spans)


def own_count(parts: Sequence[Part]) -> Decimal:
    """The MOU, calls or months of these parts' shares, before miles and the billing percentage."""
    return units(sum((part.measure * part.share.fraction for part in parts), Decimal(0)), parts[0].price.unit)


def by_transport(parts: Iterable[Part]) -> list[list[Part]]:
    """Grouped by their miles and billing percentage. Nearly every line is one group."""
    groups = defaultdict(list)
    for part in parts:
        groups[part.miles, part.billing_percentage].append(part)
    return list(groups.values())


def _common(values: set[Any]) -> Any:
    return values.pop() if len(values) == 1 else None


def figures_of(line: Line) -> Figures:
    parts = line.parts
    if not parts:
        return Figures()
    calls = [part.basis for part in parts if isinstance(part.basis, Usage)]
    return Figures(
        *days_of(parts),
        records=sum(usage.records for usage in set(calls)) if calls else None,
        minutes=rounded(own_count(parts)) if line.key.unit in TIMED else None,
        miles=_common({part.miles for part in parts}),
        billing_percentage=_common({part.billing_percentage for part in parts}),
    )


class Workings:
    """The kept working of many lines, read in a few queries. A reversal has that of the line that it reverses."""

    def __init__(self, lines: QuerySet[InvoiceLine]) -> None:
        pairs = lines.order_by().values_list("rating", "reverses__rating").distinct()
        ratings = Rating.objects.filter(pk__in={original or own for own, original in pairs})
        self._ratings = {rating.pk: rating for rating in ratings.only("invoice", "packed_lines")}
        kept = Document.objects.filter(form=Document.Form.PARTICULARS, invoice__in=ratings.values("invoice"))
        self._particulars = {document.invoice_id: document for document in kept}
        self.owed = lru_cache(maxsize=32)(self._owed)
        self._tandems = lru_cache(maxsize=32)(self._tandems_kept)

    def _owed(self, rating: int) -> dict[Key, Line]:
        return {line.key: line for line in self._ratings[rating].explained_lines()}

    @cached_property
    def _tandems_now(self) -> dict[str, Timeline[str]]:
        offices = with_changes(Office.objects.select_related("tandem"))
        return {office.clli: office.timeline().of(lambda state: str(state.tandem or "")) for office in offices}

    def _tandems_kept(self, invoice: int | None) -> dict[str, Timeline[str]]:
        if invoice not in self._particulars:
            return self._tandems_now
        offices = opened(self._particulars[invoice]).offices
        return {clli: Timeline(steps).of(lambda facts: facts.tandem) for clli, steps in offices.items()}

    def figures(self, key: Key, rating: int, reversed_rating: int | None) -> Figures:
        source = reversed_rating or rating
        found = figures_of(self.owed(source)[key])
        tandems = self._tandems(self._ratings[source].invoice_id).get(key.end_office)
        if tandems and found.first_day and found.last_day:
            # Only a line that is not for transport can run across a change of tandem.
            names = (stretch.value for stretch in tandems.between(found.first_day, found.last_day))
            found = found._replace(tandem=" ".join(filter(None, names)))
        if reversed_rating:
            return found._replace(records=found.records and -found.records, minutes=found.minutes and -found.minutes)
        return found
