"""The rate sheet as a form."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from common.changes.meaning import CHANGED, MeaningForm
from common.forms import reading
from common.tables import cells
from common.vocabulary import Jurisdiction, Route, Unit, label
from factors.tariffs.forms import NewTariffForm
from rating.rates.fields import PriceField
from rating.rates.models import FIXED_UNITS, MEET_POINT_UNITS, Rate, element_name
from rating.rates.sheet import Column, Row, Sheet, applies_to, cell_name, slot
from rating.rates.sheet_edits import Edit, value_of
from rating.rates.usual import Element

UNIT_NAMES = {
    Unit.MINUTE: "MOU",
    Unit.MINUTE_MILE: "MOU-mile",
    Unit.CALL: "Call",
    Unit.CALL_MILE: "Call-mile",
    Unit.QUERY: "Query",
    Unit.MESSAGE: "Message",
    Unit.MONTH: "Month",
    Unit.MONTH_MILE: "Month per mile",
    Unit.EACH: "One time",
}
_ROUTES = [("", "All"), *((route.value, label(route)) for route in Route)]
_MEET_POINT = [("", "Usual"), ("yes", "Yes"), ("no", "No")]


@dataclass(frozen=True)
class Cell:
    field: forms.BoundField | None
    rate: Rate | None
    coming: Rate | None
    # The first of its jurisdiction.
    first: bool


@dataclass(frozen=True)
class Line:
    """A row as the page shows it. One that has no rates yet has fields for its name, unit and so on."""

    row: Row
    fields: dict[str, forms.BoundField]
    cells: list[Cell]

    @property
    def words(self) -> dict[str, str]:
        key = self.row.key
        return {"element": label(key.element), "unit": UNIT_NAMES[Unit(key.unit)], "route": applies_to(key) or "all"}


def _citation(row: Row, sheet: Sheet) -> str:
    own = {rate.citation for rate in row.rates.values() if rate.tariff == sheet.tariff}
    return own.pop() if len(own) == 1 else ""


class _Grid(forms.Form):
    def __init__(self, sheet: Sheet, **binding: Any) -> None:
        super().__init__(**binding)
        self.sheet = sheet
        self.edits: list[Edit] = []
        # Rates whose section alone was changed.
        self.citations: dict[Rate, str] = {}
        for number, row in enumerate(sheet.rows):
            name = ", ".join(filter(None, [label(row.key.element), applies_to(row.key) * row.stored]))
            for suffix, field in self._fields(row):
                field.widget.attrs["aria-label"] = f"{name or f'Row {number + 1}'}, {field.label}"
                self.fields[f"{number}-{suffix}"] = field

    def _fields(self, row: Row) -> Iterator[tuple[str, forms.Field]]:
        key = row.key
        if not row.stored:
            box = forms.TextInput({"class": "tf-name", "placeholder": "Another element"})
            yield (
                "element",
                forms.CharField(label="name", max_length=60, required=False, initial=label(key.element), widget=box),
            )
            units = [(unit.value, name) for unit, name in UNIT_NAMES.items() if (unit in FIXED_UNITS) == row.fixed]
            yield (
                "unit",
                reading(forms.ChoiceField(label="per", choices=units, required=False, initial=key.unit), cells.unit),
            )
            usual = key.meet_point == (key.unit in MEET_POINT_UNITS)
            meet_point = "" if usual else "yes" if key.meet_point else "no"
            yield (
                "meet_point",
                forms.ChoiceField(label="meet point", choices=_MEET_POINT, required=False, initial=meet_point),
            )
            if not row.fixed:
                yield "route", forms.ChoiceField(label="route", choices=_ROUTES, required=False, initial=key.route)
        box = forms.TextInput({"class": "tf-section"})
        yield (
            "section",
            forms.CharField(
                label="section", max_length=200, required=False, initial=_citation(row, self.sheet), widget=box
            ),
        )
        for column in self.sheet.columns_of(row):
            if self.sheet.offers(row, column):
                may_mirror = column.jurisdiction != Jurisdiction.INTERSTATE
                yield (
                    _suffix(column),
                    PriceField(may_mirror, label=str(column), initial=value_of(row.rates.get(column))),
                )

    def _field(self, number: int, suffix: str) -> forms.BoundField | None:
        return self[name] if (name := f"{number}-{suffix}") in self.fields else None

    def _lines(self, fixed: bool) -> Iterator[Line]:
        for number, row in enumerate(self.sheet.rows):
            if row.fixed == fixed:
                names = ("element", "unit", "route", "meet_point", "section")
                fields = {name: field for name in names if (field := self._field(number, name)) is not None}
                columns = self.sheet.columns_of(row)
                firsts = {column.jurisdiction: column for column in reversed(columns)}.values()
                shown = [
                    Cell(self._field(number, _suffix(each)), row.rates.get(each), row.coming.get(each), each in firsts)
                    for each in columns
                ]
                yield Line(row, fields, shown)

    @property
    def usage_lines(self) -> list[Line]:
        return list(self._lines(fixed=False))

    @property
    def fixed_lines(self) -> list[Line]:
        return list(self._lines(fixed=True))

    def _answer(self, number: int, suffix: str) -> Any:
        """A field that was not posted is as it was shown."""
        name = f"{number}-{suffix}"
        if name not in self.fields:
            return ""
        return self.cleaned_data[name] if name in self.data else self.fields[name].initial

    def _key(self, number: int, row: Row) -> Element:
        if row.stored:
            return row.key
        unit, meet_point = self._answer(number, "unit") or row.key.unit, self._answer(number, "meet_point")
        return row.key._replace(
            element=element_name(self._answer(number, "element")),
            unit=unit,
            route=self._answer(number, "route"),
            meet_point=meet_point == "yes" if meet_point else unit in MEET_POINT_UNITS,
        )

    def _read_row(self, number: int, row: Row, taken: set[object]) -> None:
        key, section = self._key(number, row), self._answer(number, "section")
        section = "" if section == _citation(row, self.sheet) else section
        for column in (column for column in self.sheet.columns_of(row) if self.sheet.offers(row, column)):
            entered, shown = self._answer(number, _suffix(column)), row.rates.get(column)
            if entered == value_of(shown):
                continue
            if shown is None and slot(key, column) in taken:
                self.add_error(f"{number}-{_suffix(column)}", f"Another row has {cell_name(key, column)}.")
            taken.add(slot(key, column))
            self.edits.append(Edit(key, column, shown, entered, section))
        edited = any(edit.key is key for edit in self.edits)
        if edited and not re.fullmatch(r"\w+", key.element):
            self.add_error(f"{number}-element", "Name this element, in letters, digits and spaces.")
        if section and not edited:
            self.citations |= {rate: section for rate in row.rates.values() if rate.tariff == self.sheet.tariff}

    def clean(self) -> dict[str, Any]:
        if not self.errors:
            taken: set[object] = {slot(row.key, column) for row in self.sheet.rows for column in row.rates}
            for number, row in enumerate(self.sheet.rows):
                self._read_row(number, row, taken)
        return self.cleaned_data


def _suffix(column: Column) -> str:
    return "-".join(filter(None, column.qualifiers.values()))


class FederalForm(_Grid, NewTariffForm):
    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if not self.errors and not self.edits:
            raise ValidationError("Enter the tariff's rates below.")
        return data


class SheetForm(_Grid, MeaningForm):
    reason = forms.CharField(label="Reason for this change", max_length=500, required=False)
    seen_revision = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, sheet: Sheet, **binding: Any) -> None:
        super().__init__(sheet, **binding)
        layout = repr((list(sheet.rates), sheet.usage_columns, [(row.key, row.rates) for row in sheet.rows]))
        self.fields["seen_revision"].initial = self.revision = hashlib.sha256(layout.encode()).hexdigest()[:16]
        self.first_fill = not any(row.stored for row in sheet.rows)
        if self.first_fill and sheet.tariff:
            self.fields["changed_on"].label = "The day that these rates took effect"
            self.fields["changed_on"].initial = sheet.tariff.effective
        self.changed_from: date | None = None

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.get("seen_revision") not in ("", self.revision):
            raise ValidationError(
                "The rates changed while you were editing them. Nothing was saved. Reload the page and edit them again."
            )
        data = super().clean()
        # Rates that were merely missing count from the tariff's first day, unless the user says otherwise.
        answered = data.get("meaning") or data.get("changed_on")
        if not self.errors and self.edits and (answered or any(edit.shown for edit in self.edits)):
            self.changed_from = self.change_date()
        return data

    @property
    def free_before(self) -> bool:
        return self.cleaned_data["meaning"] == CHANGED
