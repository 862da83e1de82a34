import logging

from django.contrib.admin.views.decorators import staff_member_required
from django.core.exceptions import SuspiciousOperation, ValidationError
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse
from django.http.multipartparser import MultiPartParserError
from django.urls import path, re_path
from ninja import NinjaAPI, errors

from backoffice.api import docs, factors, invoices, jobs, matters, remittances, reports
from backoffice.api.shared import Bearer
from backoffice.web.errors import bad_request, refused
from common.models import messages_of
from common.refusals import Refusal

logger = logging.getLogger(__name__)
DESCRIPTION = """The API of Meetpoint, a self-hosted carrier access billing system (CABS).

Make a token in the admin, and send it as `Authorization: Bearer TOKEN`. It has its user's permissions,
unless it was limited to fewer.

Money, rates and percentages are strings. Lists are paged. An error is `{"detail": "the cause"}`."""

api = NinjaAPI(
    title="Meetpoint API",
    version="1",
    description=DESCRIPTION,
    urls_namespace="api",
    auth=Bearer(),
    docs=docs.LocalDocs(),
    docs_decorator=staff_member_required,
)
for module in (factors, jobs, invoices, reports, matters, remittances):
    api.add_router("", module.router)


@api.exception_handler(Refusal)
@api.exception_handler(ValidationError)
def _refused(request: HttpRequest, error: Refusal | ValidationError) -> HttpResponse:
    return api.create_response(request, {"detail": "\n".join(messages_of(error))}, status=422)


@api.exception_handler(errors.ValidationError)
def _malformed(request: HttpRequest, error: errors.ValidationError) -> HttpResponse:
    causes = (f"{fault['loc'][-1]}: {fault['msg'].removeprefix('Value error, ')}" for fault in error.errors)
    return api.create_response(request, {"detail": "\n".join(causes)}, status=422)


@api.exception_handler(SuspiciousOperation)
@api.exception_handler(MultiPartParserError)
def _unreadable(request: HttpRequest, error: Exception) -> HttpResponse:
    return bad_request(request, error)


@api.exception_handler(OperationalError)
@api.exception_handler(InterfaceError)
@api.exception_handler(OSError)
def _unavailable(request: HttpRequest, error: Exception) -> HttpResponse:
    logger.error("A request could not be served", exc_info=error)
    return refused(request, 503, "The database or the disk is in trouble. It is safe to send this again later.")


urlpatterns = [
    re_path(rf"^assets/(?P<name>{docs.ASSETS})$", staff_member_required(docs.asset), name="api_asset"),
    path("", api.urls),
]
