"""Kinds of job. An app lists its own as `JOBS` in its `jobs.py`, and keeps heavy imports inside the functions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from common.discovery import declared


class Repeat(StrEnum):
    MINUTES = "minutes"
    DAILY = "daily"
    MONTHLY = "monthly"


@dataclass(frozen=True)
class Result:
    summary: str
    warnings: Sequence[str] = ()
    # Any of these makes the job a visible failure, though the rest of its work stands.
    failures: Sequence[str] = ()
    link: str = ""


@dataclass(frozen=True)
class JobKind:
    """`run(job, **job.arguments)` must be safe to repeat. It calls `job.progress`, outside any transaction.

    A scheduled job is handed `day`, the ISO date on which it fell due, and `company`, a key, if it is `per_company`.
    """

    name: str
    title: str
    run: Callable[..., Result]
    # Needed to retry or cancel it.
    permission: str
    repeat: Repeat | None = None
    per_company: bool = False


@cache
def kinds() -> dict[str, JobKind]:
    return {kind.name: kind for kind in declared("jobs", "JOBS")}
