"""Saving a rate sheet. One rate can fill several cells, and a cell can show a rate that the tariff adopts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db import transaction

from common.models import Actor
from common.periods import DAY
from common.refusals import Refusal
from factors.tariffs.models import Tariff
from rating.engine.prices import Call, matches
from rating.rates import operations
from rating.rates.models import MIRROR, Rate
from rating.rates.operations import copy_of, own_citation, priced_at, put
from rating.rates.sheet import Column, Sheet, cell_name
from rating.rates.usual import Element


class Edit(NamedTuple):
    key: Element
    column: Column
    # The rate that the cell showed.
    shown: Rate | None
    # A price, the word that mirrors the interstate one, or None for a cell that was emptied.
    entered: Decimal | str | None
    # Blank keeps the one that it has.
    citation: str = ""

    @property
    def fields(self) -> dict[str, Any]:
        return priced_at(self.entered if isinstance(self.entered, Decimal) else None)


def value_of(rate: Rate | None) -> Decimal | str | None:
    """As in `Edit.entered`."""
    if rate is None:
        return None
    return MIRROR if rate.rate is None else rate.rate


@dataclass
class SheetEditor:
    tariff: Tariff
    sheet: Sheet
    actor: Actor
    reason: str = ""
    # The day of the change. With none, the edits are corrections, and new rates count from the tariff's first day.
    day: date | None = None
    # Whether an element that first appears on that day was free before it. Otherwise earlier calls are held.
    free_before: bool = False

    @transaction.atomic
    def save(self, edits: Sequence[Edit]) -> list[Rate]:
        """Returns the rows that now price the edited cells."""
        saved = [self._add(edit) for edit in edits if edit.shown is None]
        split: list[tuple[Rate, Rate]] = []
        by_rate = defaultdict(list)
        for edit in edits:
            if edit.shown:
                by_rate[edit.shown].append(edit)
        for rate, group in by_rate.items():
            cells = sum(shown == rate for row in self.sheet.rows for shown in row.rates.values())
            if rate.tariff == self.tariff and cells == len(group) and len({edit.entered for edit in group}) == 1:
                saved += self._edit_whole(rate, group[0])
            else:
                split += [(rate, row) for edit in group for row in self._edit_cell(rate, edit)]
        for wider, narrower in split:
            operations.refuse_takeover(wider, narrower, list(self.sheet.rates))
        self._check(edits)
        return saved + [narrower for _, narrower in split]

    def _put(self, rate: Rate) -> Rate:
        return put(rate, self.actor, self.reason)

    def _add(self, edit: Edit) -> Rate:
        start = self.day or self.tariff.effective
        fields = edit.key._asdict() | edit.column.qualifiers | edit.fields
        rate = Rate(tariff=self.tariff, effective=start, citation=edit.citation, **fields)
        if self.free_before and start > self.tariff.effective and not self._has_earlier_rate(edit, start):
            free = copy_of(rate, citation=f"Not charged before {start}", **priced_at(Decimal(0)))
            operations.not_charged_until(free, self.tariff.effective, self.actor, self.reason)
        return self._put(rate)

    def _has_earlier_rate(self, edit: Edit, day: date) -> bool:
        """An adopted one counts whatever its qualifiers, as saying that the element was free would override it."""
        key, column = edit.key, edit.column
        call = Call(day, column.direction, column.traffic, key.route, key.affiliated, key.area, (key.service,))
        return any(
            row.inherited or matches(row, call)
            for row in self.sheet.rates
            if row.element == key.element and row.effective < day and column.takes(row)
        )

    def _edit_whole(self, rate: Rate, edit: Edit) -> list[Rate]:
        if edit.entered is None:
            self._remove(rate, edit)
            return []
        fields = edit.fields | {"citation": edit.citation or rate.citation}
        return [self._put(operations.successor(rate, self.day, **fields) if self.day else copy_of(rate, **fields))]

    def _remove(self, rate: Rate, edit: Edit) -> None:
        if self.day:
            operations.withdraw(rate, self.day - DAY, self.actor, self.reason)
        elif rate.pinned:
            name = cell_name(edit.key, edit.column)
            raise Refusal(f"{name}: an issued bill used this rate, so it cannot be removed. Enter 0 to credit it.")
        else:
            Rate.objects.get(pk=rate.pk).by(self.actor, self.reason).delete()

    def _edit_cell(self, rate: Rate, edit: Edit) -> list[Rate]:
        """By a rate for that cell alone, which outranks the wider or the adopted one."""
        adopted = rate.tariff != self.tariff
        own = {"tariff": self.tariff, **edit.column.qualifiers}
        if edit.entered is None:
            if not adopted:
                name = cell_name(edit.key, edit.column)
                raise Refusal(f"{name}: one rate fills this cell and others. Empty them all, or enter 0 in this one.")
            start = self.day or operations.series_of(rate)[0].effective
            marker = copy_of(rate, citation=edit.citation or f"Not charged from {start}", **own)
            operations.not_charged_until(marker, start, self.actor, self.reason)
            return []
        fields = own | edit.fields | {"citation": edit.citation or own_citation(rate, self.tariff)}
        narrower = operations.successor(rate, self.day or rate.effective, **fields)
        return [operations.split_off(rate, narrower, self.actor, self.reason)]

    def _check(self, edits: Sequence[Edit]) -> None:
        """An edit that would save and have no effect is refused."""
        after = Sheet(self.tariff, self.day or self.sheet.day, self.sheet.jurisdictions)
        for edit in edits:
            now = after.rate_in(edit.key, edit.column)
            # Removing a mistaken row rightly brings back the one before it.
            if value_of(now) != edit.entered and (self.day or edit.entered is not None):
                cause = f"'{now}' would still apply" if now else "a row with a last day would still withdraw it"
                raise Refusal(f"{cell_name(edit.key, edit.column)}: {cause}. Open that rate, and change it there.")
