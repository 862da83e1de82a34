import logging
from datetime import datetime
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import InterfaceError, OperationalError, connection, transaction
from django.db.models import Q
from django.utils import timezone

from common.jobs.locks import try_lock
from common.jobs.models import Cancelled, Job
from common.jobs.registry import Result, kinds
from common.models import Actor, messages_of
from common.refusals import Refusal
from common.rollback import outermost

logger = logging.getLogger(__name__)
MOST_ATTEMPTS = 3
State = Job.State


def _send(key: int) -> None:
    # Celery is slow to import, and most commands send nothing.
    from common.jobs import broker

    try:
        broker.send(key)
    except Exception:
        logger.warning("Job %s could not be sent to the broker. The sweeper will send it.", key)
    else:
        Job.objects.filter(pk=key).update(sent_at=timezone.now())


def enqueue(
    kind: str,
    arguments: dict[str, Any],
    actor: Actor,
    *,
    title: str = "",
    key: str | None = None,
    parent: Job | None = None,
) -> Job:
    """The job starts when the caller's transaction commits. With a key already used, that job is returned."""
    values = {"kind": kind, "arguments": arguments, "actor": actor, "parent": parent}
    values["title"] = (title or kinds()[kind].title)[:300]
    job, new = Job.objects.get_or_create(key=key, defaults=values) if key else (Job.objects.create(**values), True)
    if new:
        transaction.on_commit(lambda: _send(job.pk))
    return job


def _finish(job: Job, state: str, result: Result) -> None:
    Job.objects.filter(pk=job.pk).update(
        state=state,
        finished_at=timezone.now(),
        summary=result.summary,
        warnings=list(result.warnings),
        error="\n".join(result.failures),
        link=result.link,
    )


def _attempt(job: Job) -> None:
    try:
        with outermost():
            result = kinds()[job.kind].run(job, **job.arguments)
    except Cancelled:
        _finish(job, State.CANCELLED, Result("Cancelled. What it had finished stands."))
    except (Refusal, ValidationError) as error:
        _finish(job, State.FAILED, Result("", failures=messages_of(error)))
    except (OperationalError, InterfaceError, OSError) as error:
        logger.exception("Job %s was interrupted", job.pk)
        if not connection.in_atomic_block:
            connection.close()
        text = f"{error}\nCheck the database, the disk and the mail server, then retry."
        state = State.QUEUED if job.attempts < MOST_ATTEMPTS else State.FAILED
        _finish(job, state, Result("", failures=[text]))
    except Exception as error:
        logger.exception("Job %s failed", job.pk)
        _finish(job, State.FAILED, Result("", failures=[f"{error!r}\nThe worker's log has the details."]))
    else:
        _finish(job, State.FAILED if result.failures else State.DONE, result)


def run(key: int) -> None:
    """Safe to call twice, even at once."""
    with try_lock(key) as taken:
        job = Job.objects.filter(pk=key, state__in=(State.QUEUED, State.RUNNING)).first() if taken else None
        if job is None:
            return
        if job.cancel_requested:
            _finish(job, State.CANCELLED, Result("Cancelled."))
        elif job.attempts >= MOST_ATTEMPTS:
            text = f"Its worker died {job.attempts} times. Check the machine's memory and the worker's log, then retry."
            _finish(job, State.FAILED, Result("", failures=[text]))
        else:
            job.state, job.attempts, job.started_at = State.RUNNING, job.attempts + 1, timezone.now()
            job.save(update_fields=["state", "attempts", "started_at"])
            _attempt(job)


def sweep(now: datetime) -> None:
    """Send again the jobs whose message or worker has been lost."""
    waiting = Job.objects.filter(Q(sent_at=None) | Q(sent_at__lt=now - settings.JOB_RESEND_AFTER), state=State.QUEUED)
    lost = list(waiting.values_list("pk", flat=True))
    for key in Job.objects.filter(state=State.RUNNING).values_list("pk", flat=True):
        with try_lock(key) as taken:
            if taken and Job.objects.filter(pk=key, state=State.RUNNING).update(state=State.QUEUED):
                lost.append(key)
    for key in sorted(lost):
        _send(key)


@transaction.atomic
def retry(job: Job) -> None:
    stopped = Job.objects.filter(pk=job.pk, state__in=(State.FAILED, State.CANCELLED))
    if not stopped.update(state=State.QUEUED, attempts=0, cancel_requested=False, done=0, error="", summary=""):
        raise Refusal("Only a failed or cancelled job can be retried.")
    transaction.on_commit(lambda: _send(job.pk))


@transaction.atomic
def cancel(job: Job) -> None:
    family = Job.objects.filter(Q(pk=job.pk) | Q(parent=job), state__in=(State.QUEUED, State.RUNNING))
    if not family.update(cancel_requested=True):
        raise Refusal("This job has ended already.")
    family.filter(state=State.QUEUED).update(state=State.CANCELLED, finished_at=timezone.now())


def dismiss(job: Job) -> None:
    """For a failure that has been dealt with another way. Its error is kept."""
    if not Job.objects.filter(pk=job.pk, state=State.FAILED).update(state=State.CANCELLED):
        raise Refusal("Only a failed job can be dismissed.")
