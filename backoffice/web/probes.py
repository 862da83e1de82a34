from django.http import HttpRequest, HttpResponseBase
from django.urls import resolve

from backoffice.web import Respond

PATHS = ("/health", "/health/", "/metrics")


def middleware(respond: Respond) -> Respond:
    """A monitor asks each machine by its own name, so these are answered before the host name is checked."""

    def probes_first(request: HttpRequest) -> HttpResponseBase:
        return resolve(request.path_info).func(request) if request.path_info in PATHS else respond(request)

    return probes_first
