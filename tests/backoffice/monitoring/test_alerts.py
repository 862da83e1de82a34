from datetime import UTC, datetime, time, timedelta

import pytest
from django.utils import timezone

from backoffice.monitoring.alerts import tell_operators
from backoffice.schedules import operations
from backoffice.schedules.models import Schedule
from common.jobs.models import Job
from tests.mail_server import MailServer

DUE = datetime(2026, 7, 3, 6, tzinfo=UTC)


@pytest.fixture(autouse=True)
def operators(db, settings):
    settings.OPERATORS, settings.SITE_URL = ["ops@example.com"], "https://billing.example"
    settings.LEAST_FREE_BYTES = 0


def failed(title, kind="bill", ago=timedelta()):
    return Job.objects.create(
        kind=kind, title=title, state="failed", error="No rate.", finished_at=timezone.now() - ago
    )


def schedule(kind):
    operations.add_missing()
    Schedule._base_manager.update(enabled=False)
    Schedule._base_manager.filter(kind=kind).update(enabled=True, at=time(6), since=DUE - timedelta(hours=1))


def after(minutes):
    return DUE + timedelta(minutes=minutes)


def run_at(minutes):
    operations.fire(after(minutes))
    Job.objects.update(created_at=after(minutes), started_at=after(minutes), state="done")


def test_failures_are_told_once_in_one_email_and_a_failed_retry_is_told_again(mailoutbox):
    failed("Old news", ago=timedelta(days=3))
    first, _ = failed("June\nBcc: x@example.com", ago=timedelta(minutes=1)), failed("July")
    for _ in range(2):
        tell_operators(timezone.now())
    (mail,) = mailoutbox
    assert (mail.recipients(), mail.subject[-12:]) == (["ops@example.com"], ", and 1 more")
    assert f"No rate.\nhttps://billing.example/admin/jobs/job/{first.pk}/change/" in mail.body
    Job.objects.filter(pk=first.pk).update(finished_at=timezone.now())
    tell_operators(timezone.now())
    assert len(mailoutbox) == 2


def test_a_poll_that_keeps_failing_is_told_once_a_day(mailoutbox):
    for minutes in (0, 5):
        Job.objects.create(kind="poll_inbox", state="failed", finished_at=after(minutes))
        tell_operators(after(minutes))
    assert len(mailoutbox) == 1


def test_a_schedule_that_has_not_begun_in_half_an_hour_is_missed_once(mailoutbox):
    schedule("check_held")
    tell_operators(after(29))
    assert mailoutbox == []
    tell_operators(after(31))
    run_at(200)
    tell_operators(after(201))
    assert [mail.subject for mail in mailoutbox] == ["Meetpoint: A schedule was missed: Check for held usage"]


@pytest.mark.parametrize(("began", "told"), [(1, []), (200, [True])])
def test_one_that_fell_while_the_machine_was_down_is_told_when_it_is_back(mailoutbox, began, told):
    schedule("check_held")
    run_at(began)
    tell_operators(after(201))
    assert ["due at 2026-07-03 06:00 UTC. It has run since." in mail.body for mail in mailoutbox] == told


def test_polls_that_stop_are_noticed(mailoutbox):
    schedule("poll_inbox")
    run_at(0)
    tell_operators(after(20))
    assert mailoutbox == []
    tell_operators(after(40))
    assert "has stopped running" in mailoutbox[0].subject


def test_an_alert_that_the_mail_server_put_off_is_sent_later_and_holds_up_no_other(settings):
    settings.OPERATORS, settings.LEAST_FREE_BYTES = ["busy@example.com", "ops@example.com"], 2**60
    with MailServer() as server:
        server.use_in(settings)
        with pytest.raises(OSError, match="Try again later"):
            tell_operators(timezone.now())
        server.recovered, settings.LEAST_FREE_BYTES = True, 0
        tell_operators(timezone.now() + timedelta(minutes=6))
    assert [(name, "nearly full" in text) for name, text in server.taken] == [("ops", True), ("busy", True)]
