import logging
import time
from datetime import datetime
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import InterfaceError, OperationalError, connection, transaction
from django.db.models import Q
from django.utils import timezone

from common.jobs.locks import try_lock
from common.jobs.models import Cancelled, Job, Overdue
from common.jobs.registry import Result, kinds
from common.models import Actor, messages_of
from common.refusals import Refusal
from common.rollback import outermost

logger = logging.getLogger(__name__)
MOST_ATTEMPTS = 3
State = Job.State
# A frozen broker is left alone for a while, so that a hundred uploads do not each wait for its timeout.
SLOW_FAILURE_SECONDS, REST_SECONDS = 2, 15
_resting_until = 0.0


def _send(key: int) -> None:
    # Celery is slow to import, and most commands send nothing.
    from common.jobs import broker

    global _resting_until
    if (began := time.monotonic()) < _resting_until:
        return
    try:
        broker.send(key)
    except Exception as error:
        logger.warning("Job %s could not be sent to the broker (%s). The sweeper will send it.", key, error)
        if time.monotonic() - began > SLOW_FAILURE_SECONDS:
            _resting_until = time.monotonic() + REST_SECONDS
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
        requeued_at=timezone.now() if state == State.QUEUED else job.requeued_at,
    )
    logger.info("Job %s is %s", job.pk, state, extra={"fields": {"job": job.pk, "kind": job.kind, "state": state}})


def _attempt(job: Job) -> None:
    try:
        with outermost():
            result = kinds()[job.kind].run(job, **job.arguments)
    except Cancelled:
        _finish(job, State.CANCELLED, Result("Cancelled. What it had finished stands."))
    except Overdue:
        fail_as_overdue(job.pk)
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


def fail_as_overdue(key: int) -> None:
    limit = f"{settings.JOB_TIME_LIMIT.total_seconds():,.0f} seconds"
    text = f"It ran past the time limit of {limit}. What it had finished stands. Retry, or raise MEETPOINT_JOB_SECONDS."
    _finish(Job.objects.get(pk=key), State.FAILED, Result("", failures=[text]))


def _without_messages(now: datetime) -> list[int]:
    """A job that only waits its turn is not sent again, or a long queue would fill with copies."""
    from common.jobs import broker

    waiting = Job.objects.filter(Q(sent_at=None) | Q(sent_at__lt=now - settings.JOB_RESEND_AFTER), state=State.QUEUED)
    if not (keys := set(waiting.values_list("pk", flat=True))):
        return []
    try:
        in_queue = keys & broker.waiting_keys()
    except broker.BrokerDown as error:
        logger.warning("%s queued jobs wait for the broker: %s", len(keys), error)
        return []
    Job.objects.filter(pk__in=in_queue).update(sent_at=now)
    return sorted(keys - in_queue)


def sweep(now: datetime) -> None:
    """Send again the jobs whose message or worker has been lost."""
    for key in Job.objects.filter(state=State.RUNNING).values_list("pk", flat=True):
        with try_lock(key) as taken:
            if taken:
                Job.objects.filter(pk=key, state=State.RUNNING).update(
                    state=State.QUEUED, requeued_at=now, sent_at=None
                )
    for key in _without_messages(now):
        _send(key)


@transaction.atomic
def retry(job: Job) -> None:
    stopped = Job.objects.filter(pk=job.pk, state__in=(State.FAILED, State.CANCELLED))
    fresh = {"attempts": 0, "cancel_requested": False, "done": 0, "error": "", "summary": "", "sent_at": None}
    if not stopped.update(state=State.QUEUED, requeued_at=timezone.now(), **fresh):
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
