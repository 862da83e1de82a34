from datetime import datetime, timedelta

from common.jobs.models import Pulse

SILENT_FOR = timedelta(seconds=90)
_MISSING: dict[str, str] = {
    Pulse.Role.WORKER: "No worker is alive, so jobs will wait. Start one with `meetpoint serve`.",
    Pulse.Role.SCHEDULER: "No scheduler is alive, so nothing scheduled will run. Start it with `meetpoint serve`.",
}


def alive(now: datetime) -> set[str]:
    return set(Pulse.objects.filter(seen_at__gte=now - SILENT_FOR).values_list("role", flat=True))


def outages(now: datetime) -> list[str]:
    running = alive(now)
    return [text for role, text in _MISSING.items() if role not in running]
