"""Setting up a second factor, and giving its code."""

from base64 import b32encode, b64encode
from typing import Any, cast

import qrcode
from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django_otp.plugins.otp_totp.models import TOTPDevice, default_key
from qrcode.image.svg import SvgPathFillImage

from backoffice.signin import events, guard, second_factor
from backoffice.signin.models import RecoveryCode
from common.admin import form_page, next_url, page, posted, show_error
from common.refusals import Refusal

_OFFERED_KEY = "offered_key"


class CodeForm(forms.Form):
    code = forms.CharField(
        max_length=40,
        widget=forms.TextInput({"autocomplete": "one-time-code", "autofocus": True}),
        help_text="The six digits in your authenticator app, or one of your recovery codes.",
    )


def onward(request: HttpRequest) -> str:
    """Where the user was going, if that is a page of ours."""
    return next_url(request) or reverse("admin:index")


def _mark_verified(request: HttpRequest, device: TOTPDevice) -> None:
    # A session key that was known before the second factor is worth nothing after it.
    request.session.cycle_key()
    request.session[guard.VERIFIED_DEVICE] = device.pk


def _check(request: HttpRequest, code: str) -> None:
    try:
        second_factor.check(cast(User, request.user), code)
    except Refusal:
        events.note("Second factor refused", request, request.user)
        raise


def give_code(request: HttpRequest) -> HttpResponse:
    if not (device := second_factor.device_of(cast(User, request.user))):
        return HttpResponseRedirect(onward(request))

    def perform(data: dict[str, Any]) -> str:
        _check(request, data["code"])
        _mark_verified(request, device)
        events.note("Second factor accepted", request, request.user)
        return onward(request)

    form, template = CodeForm(**posted(request)), "backoffice/signin/form.html"
    return form_page(request, "Your second factor", form, perform, submit="Continue", template=template)


def _show_codes(request: HttpRequest, codes: list[str]) -> HttpResponse:
    """In this answer, as a redirect would have to keep them somewhere."""
    return page(request, "backoffice/signin/codes.html", "Your recovery codes", codes=codes, onward=onward(request))


def _enrol(request: HttpRequest, user: User) -> HttpResponse:
    offered = TOTPDevice(user=user, key=request.session.setdefault(_OFFERED_KEY, default_key()))
    form = CodeForm(**posted(request))
    form.fields["code"].help_text = "The six digits that the app then shows."
    if form.is_valid():
        try:
            device, codes = second_factor.enrol(user, offered.key, form.cleaned_data["code"])
        except Refusal as refusal:
            show_error(form, refusal)
        else:
            del request.session[_OFFERED_KEY]
            _mark_verified(request, device)
            events.note("Second factor set up", request, user)
            return _show_codes(request, codes)
    context = {
        "form": form,
        "submit": "Turn it on",
        "required": guard.is_required(request),
        "picture": b64encode(qrcode.make(offered.config_url, image_factory=SvgPathFillImage).to_string()).decode(),
        "key": b32encode(offered.bin_key).decode(),
    }
    return page(request, "backoffice/signin/enrol.html", "Set up a second factor", **context)


def manage(request: HttpRequest) -> HttpResponse:
    user = cast(User, request.user)
    if not second_factor.device_of(user):
        return _enrol(request, user)
    form = CodeForm(**posted(request))
    if form.is_valid():
        try:
            _check(request, form.cleaned_data["code"])
        except Refusal as refusal:
            show_error(form, refusal)
        else:
            if "remove" not in request.POST:
                events.note("Recovery codes replaced", request, user)
                return _show_codes(request, second_factor.new_recovery_codes(user))
            second_factor.remove(user)
            events.note("Second factor removed", request, user)
            messages.success(request, "Your old second factor has been removed.")
            return HttpResponseRedirect(reverse("second_factor"))
    context = {"form": form, "left": RecoveryCode.objects.filter(user=user).count()}
    return page(request, "backoffice/signin/manage.html", "Your second factor", **context)
