"""The access log. It leaves out queries and bodies, which can hold phone numbers and secrets."""

import logging
import time

from django.http import HttpRequest, HttpResponseBase

from backoffice.web import Respond

logger = logging.getLogger("meetpoint.access")
# What follows this is a secret.
_RESET_LINK = "/admin/login/reset/"


def _user_of(request: HttpRequest) -> str | None:
    """Only if the request has looked its user up already, as the database may be down."""
    user = getattr(request, "auth", None) or getattr(request, "_cached_user", None)
    return getattr(user, "username", None) or None


def middleware(respond: Respond) -> Respond:
    def logged(request: HttpRequest) -> HttpResponseBase:
        began, response = time.monotonic(), respond(request)
        if logger.isEnabledFor(logging.INFO):
            fields = {
                "address": request.META.get("REMOTE_ADDR"),
                "user": _user_of(request),
                "method": request.method,
                "path": _RESET_LINK if request.path.startswith(_RESET_LINK) else request.path,
                "status": response.status_code,
                "milliseconds": round((time.monotonic() - began) * 1000),
            }
            logger.info("Request", extra={"fields": fields})
        return response

    return logged
