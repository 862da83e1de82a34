"""A request that is refused before it reaches a view is told why: in JSON by the API, and otherwise on a page."""

from django.conf import settings
from django.core import exceptions
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.multipartparser import MultiPartParserError
from django.template.loader import render_to_string
from django.views import defaults


def is_api(request: HttpRequest) -> bool:
    return request.path_info.startswith("/api/")


def refused(request: HttpRequest, status: int, cause: str) -> HttpResponse:
    if is_api(request):
        return JsonResponse({"detail": cause}, status=status)
    return HttpResponse(render_to_string("backoffice/refused.html", {"cause": cause}), status=status)


def too_large() -> str:
    return f"This request is over the limit of {settings.DATA_UPLOAD_MAX_MEMORY_SIZE / 2**20:g} MB."


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    match exception:
        case exceptions.RequestDataTooBig():
            return refused(request, 413, too_large())
        case exceptions.TooManyFilesSent():
            most = settings.DATA_UPLOAD_MAX_NUMBER_FILES
            cause = f"One upload takes up to {most} files. Send them in smaller sets, or in one zip file."
        case exceptions.TooManyFieldsSent():
            cause = f"One request takes up to {settings.DATA_UPLOAD_MAX_NUMBER_FIELDS:,} fields."
        case exceptions.DisallowedHost():
            cause = "Meetpoint does not answer under this name. Use the address in its MEETPOINT_URL setting."
        case MultiPartParserError():
            cause = "The upload was cut short, or is not a well-formed multipart request. Send it again."
        case _:
            cause = "This request could not be read."
    return refused(request, 400, cause)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if is_api(request):
        return refused(request, 404, "The API has no such address. /api/docs lists them.")
    return defaults.page_not_found(request, exception)


def server_error(request: HttpRequest) -> HttpResponse:
    if is_api(request):
        return refused(request, 500, "Something went wrong. The server's log has the details.")
    return defaults.server_error(request)
