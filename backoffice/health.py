from django.db import Error
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from common.jobs.models import Pulse
from common.jobs.queries import alive


@require_safe
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    """Open to a monitor with no login, so it says only what is up."""
    try:
        running = alive(timezone.now())
        parts = {"database": True} | {role: role in running for role in Pulse.Role.values}
    except Error:
        parts = {"database": False}
    return JsonResponse({"ok": all(parts.values()), **parts}, status=200 if all(parts.values()) else 503)
