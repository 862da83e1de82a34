"""Set-up tables. An app lists its own as `TABLES` in its `tables.py`, each after those that it refers to."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, ClassVar

from django.core.exceptions import ValidationError
from django.db import models

from common.discovery import declared
from common.models import Actor
from common.reports.writers import written
from common.tables import cells

# The column that makes a row a change from a date, and the word that clears a value in such a row.
EFFECTIVE, NONE = "effective", "none"


@dataclass(frozen=True)
class Column:
    """`field` is the model's, if it has another name. `account__ban` means the account with that BAN.

    A blank optional cell gives the field's default. An absent optional column leaves the stored value alone.
    """

    name: str
    parse: cells.Parser = cells.text
    field: str = ""
    key: bool = False
    optional: bool = False
    help: str = ""
    # The date of something that has happened. One in the future is warned of.
    happened: bool = False

    @property
    def path(self) -> list[str]:
        return (self.field or self.name).split("__", 1)


@dataclass
class Row:
    """`values` has each column that the file has, parsed, and None for a blank.

    In a change from a date, a blank is left out and None clears the value.
    """

    place: str
    number: int
    values: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.place}, row {self.number}"


class Outcome(StrEnum):
    ADDED = "added"
    REVISED = "revised"
    UNCHANGED = "unchanged"


@dataclass(frozen=True)
class Note:
    """Shown beside its row in a preview. The command prints only warnings."""

    text: str
    warning: bool = False
    # Said only in a preview, so it is no part of what is confirmed.
    preview: str = field(default="", repr=False, compare=False)


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    label: str
    changes: Sequence[str] = ()
    note: Note | None = None

    @property
    def detail(self) -> str:
        changes = f"{'; '.join(self.changes)}." if self.changes else ""
        notes = (self.note.text, self.note.preview) if self.note else ()
        return " ".join(text for text in (changes, *notes) if text)


class Unknown(ValidationError):
    """A cell names a record that does not exist."""

    def __init__(self, model: type[models.Model], value: str, name: str = "") -> None:
        text = f"There is no {name or model._meta.verbose_name} {cells.quoted(value)}."
        super().__init__(text.replace("%", "%%"), code="unknown", params={"key": (model, value)})


class Table:
    """One load of one table. Declare the columns, and override a step only where the table needs it.

    A step may raise Refusal, or ValidationError by column or field. Each row has its own savepoint.
    """

    name: ClassVar[str]
    description: ClassVar[str]
    model: ClassVar[type[models.Model]]
    columns: ClassVar[Sequence[Column]]
    # Off for a file that others publish, with many columns that are of no use here.
    names_unused_columns: ClassVar[bool] = True
    # The column to blame for a fault in a field that no column maps to.
    blame: ClassVar[dict[str, str]] = {}
    # Where a row with `effective` is a change from that date: the columns that such a row needs.
    change_needs: ClassVar[tuple[str, ...]] = ()
    # True while a dry run shows what each row would do.
    previewing: bool = False

    def __init__(self, actor: Actor = None, reason: str = "") -> None:
        self.actor, self.reason = actor, reason
        self._referred: dict[Hashable, Any] = {}

    @classmethod
    def permissions(cls) -> list[str]:
        """All that loading needs."""
        return [permission(cls.model, "add"), permission(cls.model, "change")]

    @classmethod
    def view_permission(cls) -> str:
        return permission(cls.model, "view")

    def tidy(self, row: Row) -> None:
        """Put values that have two spellings into one, before rows are compared."""

    def arrange(self, rows: list[Row]) -> list[Row]:
        """The rows of every file, in the order to load them. A row that fails is tried again after the rest."""
        return rows

    def key_of(self, row: Row) -> tuple[Any, ...]:
        return tuple(row.values.get(column.name) for column in self.columns if column.key)

    def claims(self, row: Row) -> dict[Hashable, dict[str, Any]]:
        """What the row says, by key. Two rows that say different things of one key are a fault."""
        return {self.key_of(row): row.values}

    def defines(self, row: Row) -> list[tuple[type[models.Model], Any]]:
        """The records that other rows could name, had this one been saved."""
        return [(self.model, value) for value in self.key_of(row)]

    def load(self, row: Row) -> Result:
        fields = self.fields(row)
        record = self.find(fields) or self.model()
        before = None if record._state.adding else self.written(record)
        self.assign(record, fields)
        if before is None:
            note = self.save(record, self.why(row, is_new=True))
            return Result(Outcome.ADDED, str(record), note=note)
        if self.written(record) == before:
            return Result(Outcome.UNCHANGED, str(record))
        note = self.save(record, self.why(row, is_new=False))
        return Result(Outcome.REVISED, str(record), differences(before, self.written(record)), note)

    def why(self, row: Row, is_new: bool) -> str:
        """For the record's history."""
        source = f"{'Loaded from' if is_new else 'Revised by'} {row}"
        return f"{source}: {self.reason}" if self.reason else source

    def fields(self, row: Row) -> dict[str, Any]:
        """The row as the model's fields, with the records that it names. It skips a column that is no field."""
        fields, faults = {}, {}
        for column in self.columns:
            model_field = self.model_field(column)
            if model_field is None or not (column.key or column.name in row.values):
                continue
            value = row.values.get(column.name)
            try:
                if value is None:
                    value = model_field.get_default()
                elif model_field.related_model:
                    value = self.refer(model_field.related_model, column.path[1], value)
            except ValidationError as error:
                faults[column.name] = error
            fields[model_field.name] = value
        if faults:
            raise ValidationError(faults)
        return fields

    def find(self, fields: dict[str, Any]) -> Any:
        """The stored record with the row's key."""
        names = {column.path[0] for column in self.columns if column.key}
        return self.model._default_manager.filter(**{name: fields[name] for name in names & fields.keys()}).first()

    def assign(self, record: Any, fields: dict[str, Any]) -> None:
        for name, value in fields.items():
            setattr(record, name, value)

    def save(self, record: Any, reason: str) -> Note | None:
        """Called only for a new or changed record. Override to call the app's operation."""
        record.store(self.actor, reason)
        return None

    def records(self) -> Iterable[Any]:
        related = [column.path[0] for column in self.columns if len(column.path) > 1]
        return self.model._default_manager.select_related(*related)

    def written(self, record: Any) -> dict[str, Any]:
        """The record by column, as it is exported, and as it is compared to see whether a row changes it."""
        values = {}
        for column in self.columns:
            value = record
            for step in (column.field or column.name).split("__"):
                value = getattr(value, step, None)
            values[column.name] = None if value == "" else value
        return values

    def export(self) -> Iterator[dict[str, Any]]:
        return map(self.written, self.records())

    def refer(self, model: Any, lookup: str, value: str) -> Any:
        key = (model, lookup, value)
        # A record of this table's own kind may yet change, or be rolled back.
        if key not in self._referred or model is self.model:
            self._referred[key] = model._default_manager.filter(**{lookup: value}).first()
        if self._referred[key] is None:
            raise Unknown(model, value)
        return self._referred[key]

    @classmethod
    def model_field(cls, column: Column) -> Any:
        return next((found for found in cls.model._meta.concrete_fields if found.name == column.path[0]), None)


def permission(model: type[models.Model], action: str) -> str:
    return f"{model._meta.app_label}.{action}_{model._meta.model_name}"


def differences(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    return [
        f"{name}: {written(before[name]) or 'blank'} → {written(value) or 'blank'}"
        for name, value in after.items()
        if value != before[name]
    ]


def tables() -> dict[str, type[Table]]:
    """In the order that they load. Apps are installed lowest layer first, so that follows their references."""
    return {table.name: table for table in declared("tables", "TABLES")}
