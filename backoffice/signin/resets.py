"""Resetting a forgotten password by email."""

from typing import Any

from axes.utils import reset as unlock
from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.contrib.auth.forms import PasswordResetForm
from django.contrib.auth.views import PasswordResetConfirmView
from django.http import HttpRequest, HttpResponse
from django.urls import reverse, reverse_lazy
from django.utils import timezone

from backoffice.signin import events
from common.admin import form_page, posted
from common.jobs.operations import enqueue
from common.mail import has_mail_server

ONE_EMAIL_IN_SECONDS = 300


class EmailForm(forms.Form):
    email = forms.EmailField(max_length=254, widget=forms.EmailInput({"autocomplete": "email", "autofocus": True}))


def ask(request: HttpRequest) -> HttpResponse:
    """The answer is the same whoever has the address. A job sends the email, so no delay gives it away."""

    def perform(data: dict[str, Any]) -> str:
        site = settings.SITE_URL or request.build_absolute_uri("/").rstrip("/")
        slot = int(timezone.now().timestamp() // ONE_EMAIL_IN_SECONDS)
        # It leaves out inactive users, and those who have only single sign-on.
        for user in PasswordResetForm().get_users(data["email"]):
            if user.is_staff:
                enqueue("email_reset_link", {"user": user.pk, "site": site}, None, key=f"reset:{user.pk}:{slot}")
                events.note("Password reset asked for", request, user)
        messages.info(request, "If a user has that address, a link is on its way. It works once, within an hour.")
        return reverse("admin:login")

    intro = "We will email you your username, and a link to choose a new password."
    if not has_mail_server():
        intro = "No mail server is set, so no email can reach you. Ask whoever runs Meetpoint for a new password."
    form, template = EmailForm(**posted(request)), "backoffice/signin/form.html"
    return form_page(
        request, "Reset your password", form, perform, submit="Send the link", intro=intro, template=template
    )


class ChoosePassword(PasswordResetConfirmView):
    """It signs nobody in, so the second factor is still asked for."""

    template_name = "backoffice/signin/choose_password.html"
    success_url = reverse_lazy("admin:login")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        own = {"title": "Choose a new password", "submit": "Change my password"}
        return admin.site.each_context(self.request) | super().get_context_data(**kwargs) | own

    def form_valid(self, form: Any) -> HttpResponse:
        unlock(username=form.user.get_username())
        events.note("Password reset", self.request, form.user)
        messages.success(self.request, "Your password has been changed. Log in with it.")
        return super().form_valid(form)
