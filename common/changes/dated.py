"""Reading a record as of a date.

A record's own fields are its starting values. On a day, a field has the value of the latest change on or before that
day that names it, or else its starting value.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Any, ClassVar, Self, TypeVar

from django.core.exceptions import ValidationError
from django.db import transaction

from common.models import Change, Record, key_of, model_of
from common.timelines import Timeline

D = TypeVar("D", bound="Dated")


class Dated(Record):
    """A record whose `DATED` fields can change from a date. Each read is one query, or none after `with_changes`."""

    DATED: ClassVar[tuple[str, ...]]
    _timeline: Any = None
    # True of a copy that holds a later day's values.
    _later = False
    # Of such a copy, the fields that its day's changes name.
    changed_fields: tuple[str, ...] = ()

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self._later:
            raise TypeError(f"This is {self} as of a date. Saving it would overwrite its starting values.")
        self._timeline = None
        super().save(*args, **kwargs)

    @transaction.atomic
    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        Change.objects.filter(subject=self.ref).delete()
        return super().delete(*args, **kwargs)

    def refresh_from_db(self, *args: Any, **kwargs: Any) -> None:
        self._timeline = None
        super().refresh_from_db(*args, **kwargs)

    def full_clean(self, *args: Any, **kwargs: Any) -> None:
        super().full_clean(*args, **kwargs)
        if not self._later:
            self.clean_changes()

    def clean_changes(self) -> None:
        """The record must be sound after each change too."""
        for day, state in self.under(self.changes()).steps[1:]:
            try:
                state.clean()
            except ValidationError as error:
                raise ValidationError(f"From {day}: {' '.join(error.messages)}") from None

    def changes(self) -> list[Change]:
        """Those that stand, oldest first."""
        return list(Change.objects.filter(subject=self.ref, withdrawn=False)) if self.pk else []

    def timeline(self) -> Timeline[Self]:
        return self._timeline or self.under(self.changes())

    def on(self, day: date) -> Self:
        """The record as it stood that day, to read. A record that it names has its own `on`."""
        return self.timeline().on(day)

    def values_of(self, field: str) -> list[Any]:
        """Every value that a field has at some time, oldest first."""
        return list(dict.fromkeys(getattr(state, field) for state in self.timeline().values))

    def under(self, changes: Sequence[Change]) -> Timeline[Self]:
        steps = [(date.min, self)]
        for day, group in groupby(sorted(changes, key=attrgetter("effective")), attrgetter("effective")):
            state, values = copy(steps[-1][1]), {change.field: change.new_value for change in group}
            for name, value in values.items():
                setattr(state, name, value)
            state.changed_fields = tuple(values)
            steps.append((day, state))
        timeline = Timeline(tuple(steps))
        for state in timeline.values[1:]:
            state._later, state._timeline = True, timeline
        return timeline


def with_changes(records: Iterable[D]) -> list[D]:
    """The records, with their timelines read ahead: one query, and one for each kind of record that a change names.

    They can be of several kinds, and one can come twice. Like a prefetch, it does not see later edits.
    """
    records = list(records)
    refs = {record.ref for record in records}
    changes = Change.objects.filter(withdrawn=False)
    # There are few changes, and a database takes only so many parameters.
    found = changes.filter(subject__in=refs) if len(refs) < 500 else changes
    by_subject = defaultdict(list)
    for change in with_values([change for change in found if change.subject in refs]):
        by_subject[change.subject].append(change)
    for record in records:
        if not record._later:
            record._timeline = record.under(by_subject[record.ref])
    return records


def with_values(changes: list[Change]) -> list[Change]:
    """With the records that they name fetched together."""
    naming = defaultdict(list)
    for change in changes:
        if change.value and change.model_field.is_relation:
            naming[model_of(change.value)].append(change)
    for model, group in naming.items():
        named = model._base_manager.in_bulk({key_of(change.value) for change in group})
        for change in group:
            change.new_value = named.get(key_of(change.value))
    return changes


def ever_naming(model: type[D], field: str, value: Record) -> Any:
    """The records whose field names that record at some time, such as the offices that a company ever owns."""
    changed = Change.objects.filter(
        subject__startswith=f"{model._meta.label_lower}:", field=field, value=value.ref, withdrawn=False
    )
    keys = [key_of(subject) for subject in changed.values_list("subject", flat=True)]
    return model.objects.filter(**{field: value}) | model.objects.filter(pk__in=keys)
