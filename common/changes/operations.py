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


def _check_from(record: Dated, day: date) -> None:
    """A change must also agree with the later ones."""
    for first, _, state in record.timeline().between(day):
        try:
            state.clean()
        except ValidationError as error:
            raise ValidationError(f"From {first}: {' '.join(error.messages)}") from None


@transaction.atomic
def change_from(record: Dated, day: date, values: dict[str, Any], actor: Actor, reason: str = "") -> list[Change]:
    """Give fields new values from a date. Returns the changes that this added or revised."""
    record._timeline = None
    record = _locked(record)
    existing = {change.field: change for change in record.changes() if change.effective == day}
    stored = []
    for name, text in _cleaned(record, day, values).items():
        if name not in existing or existing[name].value != text:
            key = existing[name].pk if name in existing else None
            change = Change(pk=key, subject=record.ref, field=name, effective=day, value=text)
            change._state.adding = key is None
            stored.append(change.store(actor, reason))
    if stored:
        _check_from(record, day)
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
    earliest = min(day, *(change.effective for change in changes))
    texts = _cleaned(record, day, {change.field: values.get(change.field, change.new_value) for change in changes})
    for change in changes:
        if (change.effective, change.value) != (day, texts[change.field]):
            change.effective, change.value = day, texts[change.field]
            if Change.objects.filter(
                subject=change.subject, field=change.field, effective=day, withdrawn=False
            ).exclude(pk=change.pk):
                raise Refusal(f"The {change.model_field.verbose_name} has a change on {day} already. Revise that one.")
            change.store(actor, reason)
    _check_from(record, earliest)


@transaction.atomic
def withdraw(changes: list[Change], actor: Actor, reason: str) -> None:
    """These changes to one record never happened. They stay on its page, with their history."""
    reason = required_reason(reason)
    record = _locked(changes[0].record)
    changes = _standing(changes)
    for change in changes:
        change.withdrawn = True
        change.by(actor, reason).save()
    _check_from(record, min(change.effective for change in changes))
