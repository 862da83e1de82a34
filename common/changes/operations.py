"""Making, revising and withdrawing dated changes."""

from copy import copy
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from common.changes.dated import Dated
from common.models import Actor, Change, Record
from common.money import plain
from common.refusals import Refusal, required_reason


def as_text(value: object) -> str:
    """A field's value as a change stores it."""
    if isinstance(value, Record):
        return value.ref
    return "" if value is None else plain(value) if isinstance(value, Decimal) else str(value)


def _locked(record: Dated) -> Dated:
    """As stored. Two changes to one record take turns, so that each is checked against the other."""
    return type(record)._base_manager.select_for_update(no_key=True).get(pk=record.pk)


def _cleaned(record: Dated, day: date, values: dict[str, Any]) -> dict[str, str]:
    """The values as text, once they pass the rules that starting values do."""
    if undated := [name for name in values if name not in record.DATED]:
        raise ValidationError(dict.fromkeys(undated, "This cannot change from a date."))
    state = copy(record.on(day))
    for name, value in values.items():
        setattr(state, name, value)
    state.clean_fields(exclude=[field.name for field in state._meta.fields if field.name not in values])
    state.clean()
    return {name: as_text(getattr(state, name)) for name in values}


@transaction.atomic
def change_from(record: Dated, day: date, values: dict[str, Any], actor: Actor, reason: str = "") -> list[Change]:
    """Give fields new values from a date. Returns the changes that this added or revised."""
    record._timeline = None
    record = _locked(record)
    existing = {change.field: change for change in record.changes() if change.effective == day}
    stored = []
    for name, text in _cleaned(record, day, values).items():
        if name not in existing or existing[name].value != text:
            change = existing.get(name) or Change(subject=record.ref, field=name, effective=day)
            change.value = text
            stored.append(change.store(actor, reason))
    if stored:
        record.clean_changes()
    return stored


def _standing(changes: list[Change]) -> list[Change]:
    found = list(Change.objects.filter(pk__in=[change.pk for change in changes], withdrawn=False))
    if len(found) < len(changes):
        raise Refusal("This change has been withdrawn.")
    return found


@transaction.atomic
def revise(changes: list[Change], day: date, values: dict[str, Any], actor: Actor, reason: str) -> None:
    """Correct the date or the values of changes to one record. They move together, as V and H must."""
    reason = required_reason(reason)
    record = _locked(changes[0].record)
    changes = _standing(changes)
    taken = {other.field for other in record.changes() if other.effective == day and other not in changes}
    texts = _cleaned(record, day, {change.field: values.get(change.field, change.new_value) for change in changes})
    for change in changes:
        if (change.effective, change.value) != (day, texts[change.field]):
            change.effective, change.value = day, texts[change.field]
            if change.field in taken:
                raise Refusal(f"The {change.model_field.verbose_name} has a change on {day} already. Revise that one.")
            change.store(actor, reason)
    record.clean_changes()


@transaction.atomic
def withdraw(changes: list[Change], actor: Actor, reason: str) -> None:
    """These changes to one record never happened. They stay on its page, with their history."""
    reason = required_reason(reason)
    record = _locked(changes[0].record)
    changes = _standing(changes)
    for change in changes:
        change.withdrawn = True
        change.by(actor, reason).save()
    record.clean_changes()


@transaction.atomic
def correct(record: Dated, day: date, values: dict[str, Any], actor: Actor, reason: str) -> None:
    """The values that these fields have on that day were always wrong. Any other edit to the record is saved too.

    Each is put right where it came from, which is the change then in force or else the starting value.
    """
    _locked(record)
    in_force = {change.field: change for change in record.changes() if change.effective <= day}
    changed = {name: value for name, value in values.items() if name in in_force}
    for name in values.keys() - changed.keys():
        setattr(record, name, values[name])
    record._timeline = None
    for name, text in _cleaned(record, day, values).items():
        if name in changed:
            in_force[name].value = text
            in_force[name].store(actor, reason)
    record.store(actor, reason)
