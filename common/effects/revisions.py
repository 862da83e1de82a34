"""What an edit did to each record, in a form that can be described, stored and done again."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from django.core import serializers
from django.core.exceptions import ObjectDoesNotExist
from django.db import models
from django.utils.module_loading import import_string

from common.models import Change, Record
from common.money import plain
from common.refusals import Refusal


class Revision(NamedTuple):
    # None for a record that is added, and for one that is deleted.
    before: Record | None
    after: Record | None

    @property
    def versions(self) -> list[Record]:
        return [record for record in self if record is not None]

    def changed_fields(self) -> list[models.Field]:
        fields = self.versions[0]._meta.concrete_fields
        if self.before is None or self.after is None:
            return list(fields)
        return [
            field for field in fields if field.value_from_object(self.before) != field.value_from_object(self.after)
        ]

    def __str__(self) -> str:
        before, after = self
        record = self.versions[-1]
        name = f"{record._meta.verbose_name} {_name(record)}"
        if after is None:
            return f"Delete {name}"
        if isinstance(after, Change) and (after.withdrawn or before is None):
            change = f"{after.record}: {after.field_name} is {_words(after.new_value)} from {after.effective}"
            return f"Withdraw the change to {change}" if after.withdrawn else change
        if before is None:
            given = (field for field in self.changed_fields() if not field.primary_key and _given(after, field))
            return f"Add {name}: {'; '.join(f'{field.verbose_name} {_shown(after, field)}' for field in given)}"
        changes = (f"{f.verbose_name} {_shown(before, f)} → {_shown(after, f)}" for f in self.changed_fields())
        return f"Revise {name}: {'; '.join(changes)}"


def _name(record: Record) -> str:
    try:
        return str(record)
    except ObjectDoesNotExist:
        # It is named after another record, which the same edit deletes.
        return f"number {record.pk}"


def _given(record: Record, field: models.Field) -> bool:
    return field.editable and field.value_from_object(record) != field.get_default()


def _shown(record: Record, field: models.Field) -> str:
    if isinstance(record, Change) and field.name == "value":
        return _words(record.new_value)
    return record.field_in_words(field.name) or _words(getattr(record, field.name, None))


def _words(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "blank" if value in (None, "") else plain(value) if isinstance(value, Decimal) else str(value)


class Operation(NamedTuple):
    """A change to stored calls, such as withdrawing a file. They are not records, so it says what it does."""

    words: str
    # The dotted name of a function that does it again, and its arguments as JSON can hold them.
    function: str
    arguments: dict[str, Any]

    def __str__(self) -> str:
        return self.words


Step = Revision | Operation


def _packed(step: Step) -> dict[str, Any]:
    if isinstance(step, Operation):
        return step._asdict()
    row = serializers.serialize("json", step.versions[-1:])
    return {"new": step.before is None, "gone": step.after is None, "row": row}


def packed(steps: Iterable[Step]) -> list[dict[str, Any]]:
    return list(map(_packed, steps))


def replay(rows: Sequence[dict[str, Any]]) -> None:
    """Do a packed edit again, with no checks and no history. Only for a transaction that is rolled back."""
    for row in rows:
        if "function" in row:
            import_string(row["function"])(**row["arguments"])
            continue
        (stored,) = serializers.deserialize("json", row["row"])
        record = stored.object
        if row["new"] == type(record)._base_manager.filter(pk=record.pk).exists():
            raise Refusal("Records changed before the effect could be worked out. Make the edit again.")
        if row["gone"]:
            models.Model.delete(record)
        else:
            stored.save()
