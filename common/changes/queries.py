"""A record's timeline, as its page shows it."""

from datetime import date, datetime
from typing import Any, NamedTuple

from common.changes.dated import Dated
from common.changes.words import in_words
from common.models import Change, key_of, name_of


class Fact(NamedTuple):
    name: str
    value: str
    # Blank for a starting value.
    before: str
    # Whether this is what gives the field its value today.
    in_force: bool


class Step(NamedTuple):
    # None for the starting values.
    day: date | None
    facts: list[Fact]


class Event(NamedTuple):
    """One revision of a dated change."""

    at: datetime
    user: Any
    action: str
    text: str
    reason: str


def steps_of(record: Dated, today: date) -> list[Step]:
    """The starting values, then each day's changes."""
    steps = record.timeline().steps
    source = {name: day for day, state in steps if day <= today for name in state.changed_fields}

    def fact(name: str, day: date, state: Dated, before: Dated | None) -> Fact:
        earlier = in_words(getattr(before, name)) if before else ""
        in_force = source.get(name, date.min) == day
        return Fact(name_of(record._meta.get_field(name)), in_words(getattr(state, name)), earlier, in_force)

    found = [Step(None, [fact(name, date.min, record, None) for name in record.DATED])]
    for (_, before), (day, state) in zip(steps, steps[1:], strict=False):
        found.append(Step(day, [fact(name, day, state, before) for name in state.changed_fields]))
    return found


def events_of(record: Dated) -> list[Event]:
    """Newest first."""
    events = []
    for revision in Change.history.filter(subject=record.ref).select_related("history_user").order_by("-history_id"):
        change = revision.instance
        action = "Withdrawn" if change.withdrawn else "Entered" if revision.history_type == "+" else "Revised"
        text = f"{change.field_name} from {change.effective}: {in_words(change.new_value)}"
        events.append(Event(revision.history_date, revision.history_user, action, text, revision.history_change_reason))
    return events


def changed_values(model: type[Dated], field: str, day: date) -> dict[int, str]:
    """By key, as stored text: the field's value that day in each record where a change gives it."""
    changes = Change.objects.filter(
        subject__startswith=f"{model._meta.label_lower}:", field=field, effective__lte=day, withdrawn=False
    )
    return {key_of(subject): value for subject, value in changes.values_list("subject", "value")}
