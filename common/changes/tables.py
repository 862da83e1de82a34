"""Tables in which a row with `effective` is a change from that date."""

from collections.abc import Hashable, Iterator
from copy import copy
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from common.changes.dated import Dated, with_changes
from common.changes.operations import change_from
from common.changes.words import in_words
from common.tables import cells
from common.tables.table import EFFECTIVE, NONE, Column, Note, Outcome, Result, Row, Table

EFFECTIVE_COLUMN = Column(
    EFFECTIVE,
    cells.day,
    optional=True,
    help="Makes the row a change from that date, in which a blank changes nothing and none clears a value.",
)
# A last day is a date already, so a change can give it as well as any row.
_END = "end"


def is_change(row: Row) -> bool:
    return row.values.get(EFFECTIVE) is not None


class DatedTable(Table):
    """Set `change_needs`, and put `EFFECTIVE_COLUMN` among the columns."""

    def claims(self, row: Row) -> dict[Hashable, dict[str, Any]]:
        return {(key, row.values.get(EFFECTIVE)): values for key, values in super().claims(row).items()}

    def defines(self, row: Row) -> list[tuple[type[models.Model], Any]]:
        return [] if is_change(row) else super().defines(row)

    def arrange(self, rows: list[Row]) -> list[Row]:
        rows = sorted(rows, key=lambda row: row.values.get(EFFECTIVE) or date.min)
        # Otherwise a starting row's blank would undo, on each load, the last day that a later row gives.
        ends = {self.key_of(row): row.values[_END] for row in rows if is_change(row) and _END in row.values}
        for row in rows:
            if _END in row.values and self.key_of(row) in ends:
                row.values[_END] = ends[self.key_of(row)]
        return rows

    def load(self, row: Row) -> Result:
        if not is_change(row):
            return super().load(row)
        fields = self.fields(row)
        record = self.find(fields)
        if record is None:
            raise ValidationError({self.change_needs[0]: self.no_start(" ".join(filter(None, self.key_of(row))))})
        dated = {name: value for name, value in fields.items() if name in record.DATED}
        ended = self._undated(record, row, {name: value for name, value in fields.items() if name not in dated})
        if not dated and _END not in fields:
            raise ValidationError({EFFECTIVE: "This row has a date, but nothing that changes on it."})
        result = self.change(record, row, dated)
        return Result(Outcome.REVISED, result.label, [ended, *result.changes], result.note) if ended else result

    def no_start(self, key: str, name: str = "") -> ValidationError:
        name = name or str(self.model._meta.verbose_name)
        text = f"There is no {name} {cells.quoted(key)} to change. First give it a row with no effective date."
        return ValidationError(text.replace("%", "%%"), code="unknown", params={"key": (self.model, key)})

    def _undated(self, record: Any, row: Row, fields: dict[str, Any]) -> str:
        """A change may repeat what has no timeline, but cannot alter it. Returns what it did to the last day."""
        text = "This cannot change from a date. To correct it, use a row with no effective date."
        if faults := {name: text for name, value in fields.items() if name != _END and getattr(record, name) != value}:
            raise ValidationError(faults)
        if _END not in fields or fields[_END] == record.end:
            return ""
        before, record.end = record.end, fields[_END]
        self.save(record, self.why(row, is_new=False))
        return f"end: {before or 'blank'} → {record.end or 'blank'}"

    def change(self, record: Dated, row: Row, values: dict[str, Any]) -> Result:
        day = row.values[EFFECTIVE]
        before = copy(record.on(day))
        known = {change.field for change in record.changes() if change.effective == day}
        revises = bool(known & values.keys())
        stored = change_from(record, day, values, self.actor, self.why(row, is_new=not revises))
        label = f"{record} from {day}"
        if not stored:
            return Result(Outcome.UNCHANGED, label)
        changes = [
            f"{change.model_field.verbose_name} from {day}: "
            f"{in_words(getattr(before, change.field))} → {in_words(change.new_value)}"
            for change in stored
        ]
        return Result(Outcome.REVISED if revises else Outcome.ADDED, label, changes, self.note_on(record))

    def note_on(self, record: Any) -> Note | None:
        """What to say of a record that has just been changed."""
        return None

    def changed_cells(self, state: Any, field: str) -> dict[str, Any]:
        """The cells that give a field the value that it has in this state of a record."""
        name = next(column.name for column in self.columns if column.path[0] == field)
        value = self.written(state)[name]
        return {name: NONE if value is None else value}

    def export(self) -> Iterator[dict[str, Any]]:
        keys = [column.name for column in self.columns if column.key]
        for record in with_changes(self.records()):
            starting = self.written(record)
            yield starting
            for day, state in record.timeline().steps[1:]:
                row = {name: starting[name] for name in keys} | {EFFECTIVE: day}
                for field in state.changed_fields:
                    row |= self.changed_cells(state, field)
                yield row
