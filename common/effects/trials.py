"""An edit's effect is found by making the edit, noting what it reaches, and rolling it back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from django.db import transaction

from common.effects.gauge import Baseline, Progress, Reach, gauge
from common.effects.results import Effect
from common.effects.revisions import Operation, Revision, Step
from common.models import Actor, Record

T = TypeVar("T")
_open: ContextVar[tuple["Trial", ...]] = ContextVar("trials", default=())


def _stored(model: type[Record], key: object) -> Record | None:
    return None if key is None else model._base_manager.filter(pk=key).first()


class Trial:
    """Watches one edit. Nothing is read until the edit touches a record that bears on bills."""

    def __init__(self, measured: bool = True, unbilled: bool = False) -> None:
        self._measured, self._unbilled = measured, unbilled
        self._started = False
        self._baseline: Baseline | None = None
        self._before: dict[tuple[type[Record], object], Record | None] = {}
        self._operations: list[Operation] = []

    @contextmanager
    def watching(self) -> Iterator[None]:
        token = _open.set((*_open.get(), self))
        try:
            yield
        finally:
            _open.reset(token)

    def _wanted(self) -> bool:
        if not self._started:
            self._started = True
            self._baseline = gauge().baseline(self._unbilled) if self._measured else None
        return self._baseline is not None or not self._measured

    def note(self, record: Record, written: bool) -> None:
        """Called before a record is saved or deleted, and again once it is saved, when a new one has its key."""
        key = (type(record), record.pk)
        if self._wanted() and record.pk is not None and key not in self._before:
            self._before[key] = None if written else _stored(*key)

    def note_operation(self, operation: Operation) -> None:
        if self._wanted():
            self._operations.append(operation)

    def steps(self) -> list[Step]:
        """Read back, since a part of the edit may have been rolled back."""
        found = (Revision(before, _stored(*key)) for key, before in self._before.items())
        return [*(each for each in found if each.versions and each.changed_fields()), *self._operations]

    def reach(self, quick: bool = False) -> Reach | None:
        """Call it before the edit is rolled back."""
        steps = self.steps()
        return self._baseline.reach(steps, quick) if self._baseline and steps else None


def _noter(written: bool) -> Callable[..., None]:
    def receiver(sender: type[Record], instance: Record, **signal: Any) -> None:
        if (trials := _open.get()) and gauge().bears_on_bills(sender):
            for trial in trials:
                trial.note(instance, written)

    return receiver


before_writing, after_saving = _noter(written=False), _noter(written=True)


def touching_calls(words: str, again: Callable[..., object], **arguments: Any) -> None:
    """Call it before changing stored calls. A job that works out the effect calls `again` with the arguments."""
    for trial in _open.get():
        trial.note_operation(Operation(words, f"{again.__module__}.{again.__qualname__}", arguments))


def effect_of(
    edit: Callable[[], object], *, unbilled: bool = False, quick: bool = False, progress: Progress | None = None
) -> Effect:
    """What `edit` would do to issued months. Nothing that it writes to the database is kept.

    `unbilled` adds the later months that have calls. If `quick`, it raises TooLarge rather than keep a page waiting.
    """
    trial = Trial(unbilled=unbilled)
    with transaction.atomic():
        with trial.watching():
            edit()
        reach = trial.reach(quick)
        transaction.set_rollback(True)
    return reach.effect(progress) if reach else Effect()


@transaction.atomic
def keep_known(edit: Callable[[], T], effect: Effect, title: str, actor: Actor) -> T:
    """Make an edit whose effect has been worked out, unless it needs an approval that it lacks."""
    trial = Trial(measured=False)
    with trial.watching():
        value = edit()
    if effect and (steps := trial.steps()):
        gauge().check(title, list(map(str, steps)), effect, actor)
    return value


def keep(edit: Callable[[], T], title: str, actor: Actor) -> tuple[T, Effect]:
    """Make an edit without asking, and return its effect too. `edit` is called twice if it reaches issued months.

    Within a larger edit that is being watched, the effect is left to that.
    """
    if _open.get():
        return edit(), Effect()
    trial = Trial()
    with transaction.atomic():
        with trial.watching():
            value = edit()
        if (reach := trial.reach()) is None:
            return value, Effect()
        transaction.set_rollback(True)
    effect = reach.effect()
    return keep_known(edit, effect, title, actor), effect
