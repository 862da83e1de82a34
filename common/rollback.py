"""What must be kept although the transaction that called for it is rolled back, such as a request for approval."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from django.http import HttpRequest, HttpResponseBase

# It is handed the page's request, or None in a command or job.
Step = Callable[["HttpRequest | None"], None]
_steps: ContextVar[list[Step] | None] = ContextVar("steps", default=None)


def despite_rollback(step: Step) -> None:
    """Take this step when the page, command or job ends. Outside all three, it is taken at once."""
    if (steps := _steps.get()) is None:
        step(None)
    else:
        steps.append(step)


@contextmanager
def outermost(request: "HttpRequest | None" = None) -> Iterator[None]:
    """Round a whole page, command or job, outside its transactions."""
    steps: list[Step] = []
    token = _steps.set(steps)
    try:
        yield
    finally:
        _steps.reset(token)
        for step in steps:
            step(request)


def middleware(respond: Callable[["HttpRequest"], "HttpResponseBase"]) -> Callable[["HttpRequest"], "HttpResponseBase"]:
    def within(request: "HttpRequest") -> "HttpResponseBase":
        with outermost(request):
            return respond(request)

    return within
