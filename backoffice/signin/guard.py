"""Someone who has given a password, and still owes a second factor, can open no other page."""

from typing import cast
from urllib.parse import urlencode

from django.conf import settings
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponseBase, HttpResponseRedirect
from django.urls import reverse

from backoffice.signin.second_factor import device_of
from backoffice.web import Respond

# In the session: the key of the device whose code was given, and whether the sign-in was by single sign-on.
VERIFIED_DEVICE, BY_PROVIDER = "verified_device", "by_provider"


def is_required(request: HttpRequest) -> bool:
    if settings.SECOND_FACTOR == "passwords":
        return not request.session.get(BY_PROVIDER)
    return settings.SECOND_FACTOR == "required"


def _page_owed(request: HttpRequest) -> str | None:
    if device := device_of(cast(User, request.user)):
        return None if request.session.get(VERIFIED_DEVICE) == device.pk else reverse("second_factor_code")
    return reverse("second_factor") if is_required(request) else None


def middleware(respond: Respond) -> Respond:
    def guarded(request: HttpRequest) -> HttpResponseBase:
        owed = _page_owed(request) if request.user.is_authenticated else None
        if owed and request.path not in (owed, reverse("admin:logout")):
            return HttpResponseRedirect(f"{owed}?{urlencode({'next': request.get_full_path()})}")
        return respond(request)

    return guarded
