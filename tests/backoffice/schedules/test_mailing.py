import socket

import pytest
from django.utils import timezone

from backoffice.schedules import operations
from backoffice.schedules.models import Mailing, Schedule, Subscription
from common.jobs.operations import run
from common.mail import MailServerUnreached, send_mail
from tests.factories import make_company
from tests.mail_server import MailServer


def test_reports_go_on_past_bad_addresses_and_only_what_certainly_did_not_go_is_sent_again(db, settings):
    company = make_company()
    Subscription(company=company, report="withdrawn-report", email="broken@example.com").save()
    for name in ("busy", "early", "late", "refused", "well"):
        Subscription(company=company, report="invoices", email=f"{name}@example.com").store(None)
    operations.add_missing()
    job = operations.start(Schedule.objects.get(kind="email_reports"), timezone.now())
    with MailServer() as server:
        server.use_in(settings)
        run(job.pk)
        job.refresh_from_db()
        assert (job.state, [name for name, _ in server.taken]) == ("queued", ["late", "well"])
        server.recovered = True
        run(job.pk)
    job.refresh_from_db()
    assert [name for name, _ in server.taken] == ["late", "well", "busy", "early"]
    assert (job.state, job.warnings) == ("failed", ["The reports for late@example.com may not have gone."])
    assert [line.split("@")[0] for line in job.error.splitlines()] == ["broken", "refused"]
    assert Mailing.objects.filter(state="sent").count() == 3


def test_a_mail_server_that_never_answers_is_given_up(settings):
    assert settings.EMAIL_TIMEOUT == 30
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(MailServerUnreached, match="timed out"):
        settings.EMAIL_BACKEND, settings.EMAIL_TIMEOUT = "django.core.mail.backends.smtp.EmailBackend", 0.05
        settings.EMAIL_HOST, settings.EMAIL_PORT = silent.getsockname()
        send_mail(["a@example.com"], "Subject", "Text")
