"""A sign-in ends when it has not been used for a while.

The time of the last use is a signed cookie. In the session, it would make every page wait for SQLite's write lock.
"""

import time

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import logout
from django.http import HttpRequest, HttpResponse, HttpResponseBase

from backoffice.signin import events
from backoffice.web import Respond

COOKIE = "last_used"


def _salt(request: HttpRequest) -> str:
    """So that one session's cookie cannot keep another alive."""
    return f"{COOKIE}:{request.session.session_key}"


def _idle_seconds(request: HttpRequest) -> float:
    last_used = float(request.get_signed_cookie(COOKIE, "0", _salt(request)))
    return time.time() - max(last_used, request.session.get(events.SIGNED_IN_AT, 0))


def _reloads_itself(response: HttpResponseBase) -> bool:
    """A page that is left watching a job is no sign that anyone is there."""
    return isinstance(response, HttpResponse) and b'<meta http-equiv="refresh"' in response.content


def middleware(respond: Respond) -> Respond:
    def timed(request: HttpRequest) -> HttpResponseBase:
        if not request.user.is_authenticated:
            return respond(request)
        if _idle_seconds(request) > settings.IDLE_MINUTES * 60:
            events.note("Signed out when idle", request, request.user)
            logout(request)
            messages.info(request, f"You were signed out after {settings.IDLE_MINUTES} idle minutes.")
            return respond(request)
        response = respond(request)
        if request.user.is_authenticated and not _reloads_itself(response):
            options = {"secure": settings.SESSION_COOKIE_SECURE, "httponly": True, "samesite": "Lax"}
            response.set_signed_cookie(COOKIE, str(time.time()), _salt(request), **options)
        return response

    return timed
