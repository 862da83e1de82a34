"""Sign-ins, and changes to how someone signs in, go to the log."""

import logging
import time
from typing import Any

from django.http import HttpRequest

logger = logging.getLogger("meetpoint.signin")
SIGNED_IN_AT = "signed_in_at"


def note(event: str, request: HttpRequest | None, user: object, **fields: object) -> None:
    address = request.META.get("REMOTE_ADDR") if request else None
    logger.info(event, extra={"fields": {"user": str(user), "address": address, **fields}})


def signed_in(request: HttpRequest, user: object, **signal: Any) -> None:
    request.session[SIGNED_IN_AT] = time.time()
    note("Signed in", request, user)


def failed(credentials: dict[str, Any], request: HttpRequest | None = None, **signal: Any) -> None:
    note("Sign-in failed", request, credentials.get("username"))
