"""How a repeated submission counts once."""

import hashlib
from collections.abc import Callable
from typing import Annotated

from django.contrib.auth.models import User
from ninja import Header, Status
from ninja.errors import HttpError

from common.jobs.models import Job

IdempotencyKey = Annotated[
    str,
    Header(alias="Idempotency-Key", description="Any text of your own. A repeat with it gives the first one's job."),
]


def _short(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def start_once(user: User, idempotency_key: str, content: object, start: Callable[[str], Job]) -> Status[Job]:
    """`start` is handed the job's key, which the database keeps unique. 202 is a new job, and 200 an earlier one."""
    digest = _short(repr(content))
    if idempotency_key:
        family = f"api:{user.pk}:{_short(idempotency_key)}:"
        key = family + digest
        if Job.objects.filter(key__startswith=family).exclude(key=key).exists():
            raise HttpError(409, "This Idempotency-Key was used for a different request.")
    else:
        # A repeat joins a job that still waits. One that has begun may have read inputs that are now old.
        family = f"api:{user.pk}:any:{digest}:"
        key = family + str(Job.objects.filter(key__startswith=family).exclude(state=Job.State.QUEUED).count())
    earlier = Job.objects.filter(key=key).first()
    return Status(200, earlier) if earlier else Status(202, start(key))
