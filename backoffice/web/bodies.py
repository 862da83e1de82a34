"""A request's body is measured before it is read, so that a stranger cannot fill the disk."""

from io import BytesIO

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase

from backoffice.web import Respond
from backoffice.web.errors import is_api, refused, too_large
from rating.usage import limits

# A request holds its files, and the form round them.
LARGEST_UPLOAD = limits.FILE_BYTES + 2**20


def _may_upload(request: HttpRequest) -> bool:
    if request.content_type != "multipart/form-data" or request.path_info.startswith("/admin/login/"):
        return False
    if is_api(request):
        # The API checks the token before it reads anything.
        return not request.path_info.startswith(("/api/docs", "/api/openapi", "/api/assets"))
    user = request.user
    return user.is_staff and any(".view_" not in name for name in user.get_all_permissions())


def _read_chunks(request: HttpRequest) -> HttpResponseBase | None:
    """Django takes a body with no stated length to be empty, so a small one is read here. Returns any refusal."""
    most = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
    try:
        body = request.META["wsgi.input"].read(most + 1) if request.META.get("wsgi.input_terminated") else None
    except OSError:
        return refused(request, 400, "The request was cut short. Send it again.")
    if body is None or len(body) > most:
        return refused(request, 411, "Send this request with a Content-Length header, and not in chunks.")
    request.META["CONTENT_LENGTH"] = str(len(body))
    request._stream = BytesIO(body)
    return None


def _refusal(request: HttpRequest) -> HttpResponseBase | None:
    stated = str(request.META.get("CONTENT_LENGTH") or "")
    if not stated:
        return _read_chunks(request) if "Transfer-Encoding" in request.headers else None
    if not (stated.isascii() and stated.isdigit()):
        return refused(request, 400, "The Content-Length header is not a number.")
    if int(stated) <= settings.DATA_UPLOAD_MAX_MEMORY_SIZE:
        return None
    if not _may_upload(request):
        advice = "" if is_api(request) else " To upload a larger file, sign in with a role that may, and try again."
        return refused(request, 413, too_large() + advice)
    if int(stated) > LARGEST_UPLOAD:
        return refused(request, 413, f"One upload takes up to {limits.FILE_BYTES // 2**30} GB. Split it.")
    return None


def middleware(respond: Respond) -> Respond:
    return lambda request: _refusal(request) or respond(request)
