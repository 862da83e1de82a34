from datetime import UTC, datetime, time

import pytest

from backoffice.schedules import operations
from backoffice.schedules.models import Schedule, Subscription
from common.jobs.models import Job
from rating.bills.models import Invoice
from tests.common.jobs.helpers import drain
from tests.rating.bills.helpers import World, call


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.fixture
def only(db, tmp_path):
    """Leaves one schedule on, as it has been since July 1."""
    world = World(tmp_path)
    operations.add_missing()

    def only(kind, since="2026-07-01", **fields):
        Schedule._base_manager.update(enabled=False)
        Schedule._base_manager.filter(kind=kind).update(enabled=True, since=utc(since), **fields)
        return world

    return only


def days_fired(*moments):
    for moment in moments:
        operations.fire(utc(moment))
    return [job.arguments["day"] for job in Job.objects.order_by("pk")]


def test_the_monthly_run_falls_once_at_two_in_the_companys_night_and_drafts_last_month(only):
    only("monthly_run").calls(call(100))
    assert days_fired("2026-07-03 06:59") == []
    assert days_fired("2026-07-03 07:00", "2026-07-03 07:00", "2026-07-20 12:00") == ["2026-07-03"]
    assert [job.state for job in drain()] == ["done"]
    assert [(f"{i.period:%Y-%m}", i.status, i.current_charges) for i in Invoice.objects.all()] == [
        ("2026-06", "draft", 1)
    ]


def test_runs_missed_while_the_machine_was_down_happen_once(only):
    only("monthly_run")
    assert days_fired("2026-09-10 12:00", "2026-09-11 12:00") == ["2026-09-03"]


def test_day_31_falls_on_a_short_months_last(only):
    only("monthly_run", since="2026-09-01", day=31)
    assert days_fired("2026-09-29 23:00", "2026-09-30 07:00") == ["2026-09-30"]


@pytest.mark.parametrize(("day", "at"), [("2026-03-08", time(2, 30)), ("2026-11-01", time(1, 30))])
def test_a_time_that_a_clock_change_skips_or_repeats_falls_once(only, day, at):
    only("email_invoices", since=f"{day} 00:00", at=at)
    assert days_fired(*(f"{day} {hour:02}:45" for hour in range(5, 12))) == [day]


def test_polls_neither_pile_up_nor_crowd_the_list(only):
    only("poll_inbox")
    assert len(days_fired("2026-07-02 10:00", "2026-07-02 10:05")) == 1
    Job.objects.update(state="done")
    days_fired("2026-07-02 10:10")
    assert list(Job.objects.values_list("state", flat=True)) == ["queued"]


def test_monthly_reports_reach_each_address_once_even_if_the_job_is_repeated(only, mailoutbox):
    company = only("email_reports").company
    for report in ("invoices", "aging"):
        Subscription(company=company, report=report, email="books@example.com").store(None)
    days_fired("2026-07-10 12:00")
    drain()
    Job.objects.update(state="queued")
    drain()
    assert [(mail.to, mail.attachments[0][0]) for mail in mailoutbox] == [
        (["books@example.com"], "reports-2026-06.xlsx")
    ]
