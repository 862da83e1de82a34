from datetime import datetime

from django.db import Error
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from common.jobs.models import Pulse
from common.jobs.queries import alive, low_disk, slow_queue


def soundness(now: datetime) -> dict[str, bool]:
    """Whether each part is well. Without the database, nothing is known of the worker, scheduler or queue."""
    from common.jobs import broker

    try:
        running = alive(now)
        parts = {"database": True} | {role: role in running for role in Pulse.Role.values}
        parts["queue"] = not slow_queue(now)
    except Error:
        parts = {"database": False}
    return parts | {"broker": broker.is_up(), "disk": not low_disk()}


@require_safe
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    """Open to a monitor with no login, so it says only what is up."""
    parts = soundness(timezone.now())
    return JsonResponse({"ok": all(parts.values()), **parts}, status=200 if all(parts.values()) else 503)
