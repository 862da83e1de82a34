"""What this app needs from billing, which is a higher layer. That declares it as `GAUGES` in its `effects.py`."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Protocol

from common.discovery import declared
from common.effects.results import Effect
from common.effects.revisions import Step
from common.models import Actor, Record

Progress = Callable[[int, int], None]


class TooLarge(Exception):
    """The effect would take longer to work out than a page should."""


class Reach(Protocol):
    """The months whose inputs an edit has changed."""

    def effect(self, progress: Progress | None = None) -> Effect:
        """Call it once the edit has been rolled back."""


class Baseline(Protocol):
    """What decided the bills just before an edit."""

    def reach(self, steps: Sequence[Step], quick: bool) -> Reach | None:
        """Call it with the edit made. None if it reaches no month. If `quick`, it can raise TooLarge."""


class Gauge(Protocol):
    def bears_on_bills(self, model: type[Record]) -> bool: ...

    def baseline(self, unbilled: bool) -> Baseline | None:
        """None if there is no month to reach."""

    def state(self) -> str:
        """Changes whenever the effect of the same edit could."""

    def check(self, title: str, changes: Sequence[str], effect: Effect, actor: Actor) -> None:
        """Raises Refusal if an edit with this effect may not be kept yet."""


@cache
def gauge() -> Gauge:
    (found,) = declared("effects", "GAUGES")
    return found
