"""What the operator should hear of."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from django.conf import settings
from django.db.models import Min

from backoffice.schedules.models import Schedule
from backoffice.schedules.operations import last_due
from common.jobs.models import Job
from common.jobs.queries import low_disk, slow_queue
from common.jobs.registry import Repeat, kinds

# Older trouble is not brought up, as when an operator's address is first set.
NEWS_FOR = timedelta(days=2)
MISSED_AFTER = timedelta(minutes=30)


class Found(NamedTuple):
    # The same trouble always has the same key.
    key: str
    headline: str
    detail: str = ""


def _failed_jobs(now: datetime) -> Iterator[Found]:
    for job in Job.objects.filter(state=Job.State.FAILED, finished_at__gte=now - NEWS_FOR).order_by("pk"):
        # A poll that fails will fail again in a few minutes, so it is reported once a day.
        polls = job.kind in kinds() and kinds()[job.kind].repeat == Repeat.MINUTES
        key = f"poll:{job.kind}:{job.finished_at:%F}" if polls else f"job:{job.pk}:{job.finished_at:%F %T}"
        yield Found(
            key, f"A job failed: {job.title}", f"{job.error[:2000]}\n{settings.SITE_URL}{job.get_absolute_url()}"
        )


def _missed_schedules(now: datetime) -> Iterator[Found]:
    for schedule in Schedule.objects.filter(enabled=True).select_related("company"):
        if (due := last_due(schedule, now - MISSED_AFTER)) < schedule.since:
            continue
        jobs = Job.objects.filter(key__startswith=f"schedule:{schedule.pk}:", created_at__gte=due)
        if schedule.job_kind.repeat == Repeat.MINUTES:
            # Each poll takes the last one's place, so only whether there has been one can be told.
            if not jobs.exists():
                yield Found(f"missed:{schedule.pk}:{now:%F}", f"A schedule has stopped running: {schedule}")
            continue
        # A job that was retried has only its last start, but began in time if its first attempt did.
        if jobs.exclude(requeued_at=None).filter(created_at__lte=due + MISSED_AFTER).exists():
            continue
        began = jobs.aggregate(first=Min("started_at"))["first"]
        if began is None or began > max(due + MISSED_AFTER, now - NEWS_FOR):
            local = f"{due.astimezone(schedule.zone):%F %H:%M %Z}"
            outcome = "It has run since." if began else "It runs once a scheduler and a worker are free to run it."
            headline = f"A schedule was missed: {schedule}"
            yield Found(f"missed:{schedule.pk}:{due:%F %R}", headline, f"It was due at {local}. {outcome}")


def troubles(now: datetime) -> list[Found]:
    found = [*_failed_jobs(now), *_missed_schedules(now)]
    if text := slow_queue(now):
        found.append(Found(f"queue:{now:%F}", "Jobs are not being run", text))
    if text := low_disk():
        found.append(Found(f"disk:{now:%F}", "The disk is nearly full", text))
    return found
