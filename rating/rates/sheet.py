"""A tariff's rates on a day, with elements down and jurisdiction, direction and traffic across."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from common.vocabulary import Jurisdiction, Traffic, Unit, label
from factors.tariffs.models import Tariff
from factors.tariffs.queries import terms_on
from rating.engine.inputs import RateRow
from rating.engine.prices import in_force
from rating.rates.gaps import needed_jurisdictions
from rating.rates.kinds import FLOWS, Flow
from rating.rates.models import FIXED_UNITS, Rate
from rating.rates.queries import rates_in_effect
from rating.rates.users import Users
from rating.rates.usual import USUAL, Element

# Blank rows in each part, for elements with names of their own.
SPARE_ROWS = 4


class Column(NamedTuple):
    jurisdiction: str
    # Blank for circuits and one-time charges.
    direction: str = ""
    traffic: str = ""
    heading: str = ""

    def __str__(self) -> str:
        return f"{self.jurisdiction} {self.heading}".strip()

    @property
    def qualifiers(self) -> dict[str, str]:
        """Of a rate for this column alone."""
        return {"jurisdiction": self.jurisdiction, **self.flow.qualifiers}

    @property
    def flow(self) -> Flow:
        return Flow(self.direction, self.traffic, self.heading)

    def takes(self, row: RateRow) -> bool:
        flows = row.direction in ("", self.direction) and row.traffic in ("", self.traffic)
        return flows and row.jurisdiction == self.jurisdiction


@dataclass
class Row:
    key: Element
    # Those in force, and the next to begin.
    rates: dict[Column, Rate] = field(default_factory=dict)
    coming: dict[Column, Rate] = field(default_factory=dict)

    @property
    def fixed(self) -> bool:
        return self.key.unit in FIXED_UNITS

    @property
    def stored(self) -> bool:
        return bool(self.rates or self.coming)


def key_of(row: RateRow | Rate) -> Element:
    return Element(row.element, row.unit, row.route, bool(row.meet_point), row.affiliated, row.area, row.service)


def slot(key: Element, column: Column) -> tuple[Element, Column]:
    """Two cells with one slot would be one rate."""
    return key._replace(unit="", meet_point=False), column


def jurisdictions_of(tariff: Tariff, users: Users, day: date) -> list[str]:
    """Those that the tariff's rates would serve. With no company yet, one that has only interstate rates is federal."""
    if not (users.as_state or users.as_federal):
        stored = set(Rate.objects.filter(tariff__in=tariff.chain).values_list("jurisdiction", flat=True))
        if stored == {Jurisdiction.INTERSTATE} and not any(each.terms.exists() for each in tariff.chain):
            return [Jurisdiction.INTERSTATE]
    return [word for word in needed_jurisdictions(terms_on(tariff, day)) if users.served(word)]


class Sheet:
    """`tariff` is None for one that is yet to be added. `offered` are elements to list beside the usual ones."""

    def __init__(
        self, tariff: Tariff | None, day: date, jurisdictions: Sequence[str], offered: Iterable[Element] = ()
    ) -> None:
        self.tariff, self.day, self.jurisdictions = tariff, day, jurisdictions
        self.usage_columns = [Column(word, *flow) for word in jurisdictions for flow in FLOWS]
        self.fixed_columns = [Column(word) for word in jurisdictions]
        effect = rates_in_effect(tariff) if tariff else []
        self.rates = {row: rate for rate, row in effect if not row.contract}
        self.rows = self._stored_rows()
        for key in (*offered, *USUAL):
            if all(row.key.element != key.element for row in self.rows):
                self.rows.append(Row(key))
        self.rows += [Row(Element("", unit)) for unit in (Unit.MINUTE, Unit.MONTH) for _ in range(SPARE_ROWS)]

    def _stored_rows(self) -> list[Row]:
        slots: dict[tuple[Element, Column], list[RateRow]] = defaultdict(list)
        for row in self.rates:
            for column in self.fixed_columns if row.unit in FIXED_UNITS else self.usage_columns:
                if column.takes(row):
                    slots[slot(key_of(row), column)].append(row)
        found: dict[Element, Row] = {}
        for (_, column), rows in slots.items():
            now = next(reversed(in_force(rows, self.day)), None)
            coming = self._coming(rows)
            if shown := now or coming:
                line = found.setdefault(key_of(shown), Row(key_of(shown)))
                if now:
                    line.rates[column] = self.rates[now]
                if coming:
                    line.coming[column] = self.rates[coming]
        elements = list(dict.fromkeys(key.element for key in found))
        return sorted(found.values(), key=lambda line: elements.index(line.key.element))

    def _coming(self, rows: list[RateRow]) -> RateRow | None:
        later = sorted((row for row in rows if row.effective > self.day), key=lambda row: row.effective)
        return next((row for row in later if in_force(rows, row.effective)[-1:] == [row]), None)

    def columns_of(self, row: Row) -> list[Column]:
        return self.fixed_columns if row.fixed else self.usage_columns

    def offers(self, row: Row, column: Column) -> bool:
        """A database query is made only for a toll-free call."""
        return row.key.unit != Unit.QUERY or column.traffic == Traffic.TOLL_FREE or column in row.rates

    def rate_in(self, key: Element, column: Column) -> Rate | None:
        rows = (row for row in self.rows if slot(row.key, column) == slot(key, column))
        return next((row.rates[column] for row in rows if column in row.rates), None)


def cell_name(key: Element, column: Column) -> str:
    return ", ".join(filter(None, [label(key.element), applies_to(key), str(column)]))


def applies_to(key: Element) -> str:
    owner = {True: "affiliated tandem", False: "third-party tandem", None: ""}[key.affiliated]
    words = (label(key.service).lower(), key.route and f"{key.route}-routed", owner, key.area and f"area {key.area}")
    return ", ".join(filter(None, words))
