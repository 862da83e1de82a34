from django.contrib.auth.models import User
from django.contrib.auth.tokens import default_token_generator
from django.urls import reverse
from django.utils.http import urlsafe_base64_encode

from common.jobs.models import Job
from common.jobs.registry import JobKind, Result
from common.mail import send_mail


def _email_reset_link(job: Job, user: int, site: str) -> Result:
    """The link is made here, so that it is never stored."""
    person = User.objects.get(pk=user)
    path = reverse(
        "password_reset_confirm",
        args=[urlsafe_base64_encode(str(person.pk).encode()), default_token_generator.make_token(person)],
    )
    body = (
        f"Someone asked to reset the Meetpoint password of the user {person}. To choose a new one, open this link "
        f"within an hour:\n\n{site}{path}\n\nIf it was not you, do nothing, and your password stays as it is.\n"
    )
    if send_mail([person.email], "Reset your Meetpoint password", body):
        return Result("Emailed the link.")
    return Result("", ["No mail server is set, so the link went to the outbox folder."])


JOBS = [JobKind("email_reset_link", "Email a link to reset a password", _email_reset_link, "auth.change_user")]
