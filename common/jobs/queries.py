import shutil
from datetime import datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.db.models import Min
from django.db.models.functions import Coalesce

from common.jobs.models import Job, Pulse

SILENT_FOR = timedelta(seconds=90)
_MISSING: dict[str, str] = {
    Pulse.Role.WORKER: "No worker is alive, so jobs will wait. Start one with `meetpoint serve`.",
    Pulse.Role.SCHEDULER: "No scheduler is alive, so nothing scheduled will run. Start it with `meetpoint serve`.",
}
_NO_BROKER = "The broker cannot be reached, so jobs will wait. Check Redis, or the queue folder if there is no Redis."


def alive(now: datetime) -> set[str]:
    return set(Pulse.objects.filter(seen_at__gte=now - SILENT_FOR).values_list("role", flat=True))


def queue_age(now: datetime) -> timedelta:
    """How long the job that has waited longest has been queued."""
    queued = Job.objects.filter(state=Job.State.QUEUED)
    return now - (queued.aggregate(since=Min(Coalesce("requeued_at", "created_at")))["since"] or now)


def free_bytes() -> dict[str, int]:
    """In the home folder and in the call store, which may be a disk of its own."""
    folders = {"home": Path(settings.MEETPOINT_HOME), "files": Path(settings.MEDIA_ROOT)}
    return {name: shutil.disk_usage(path).free for name, path in folders.items() if path.exists()}


def slow_queue(now: datetime) -> str:
    """Blank if all is well."""
    if (age := queue_age(now)) <= settings.QUEUE_AGE_LIMIT:
        return ""
    return f"A job has waited {age // timedelta(minutes=1):,} minutes in the queue. Check the workers, or add one."


def low_disk() -> str:
    """Blank if all is well."""
    if (free := min(free_bytes().values(), default=0)) >= settings.LEAST_FREE_BYTES:
        return ""
    return f"Only {free // 2**20:,} MB of disk is free for Meetpoint's files. Free some before imports and bills fail."


def outages(now: datetime) -> list[str]:
    """For pages, which must not wait on the broker, so they go by what the worker and scheduler last found."""
    pulses = list(Pulse.objects.filter(seen_at__gte=now - SILENT_FOR))
    found = [text for role, text in _MISSING.items() if role not in {pulse.role for pulse in pulses}]
    if not all(pulse.reaches_broker for pulse in pulses):
        found.append(_NO_BROKER)
    return found + [text for text in (slow_queue(now), low_disk()) if text]
