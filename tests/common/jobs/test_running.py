from datetime import timedelta

import pytest
from django.db import OperationalError
from django.utils import timezone

from common.jobs import operations
from common.jobs.models import Job, Pulse
from common.jobs.registry import JobKind, Result, kinds
from common.refusals import Refusal
from tests.common.jobs.helpers import drain

pytestmark = pytest.mark.django_db


@pytest.fixture
def start(monkeypatch):
    def start(work, **options):
        monkeypatch.setitem(kinds(), "sample", JobKind("sample", "A sample", work, "bills.draft_invoice"))
        return operations.enqueue("sample", {}, options.pop("actor", None), **options)

    return start


def raising(error):
    def work(job):
        raise error

    return work


def test_a_job_delivered_twice_runs_once(start):
    runs = []
    job = start(lambda job: runs.append(1) or Result("Done", ["Look"]))
    operations.run(job.pk)
    operations.run(job.pk)
    job.refresh_from_db()
    assert (runs, job.state, job.summary, job.warnings) == ([1], "done", "Done", ["Look"])


def test_a_key_makes_a_repeat_count_once(start):
    assert start(Result, key="a") == start(Result, key="a") != start(Result, key="b")


@pytest.mark.parametrize(
    ("error", "attempts", "text"),
    [
        (Refusal("No such account."), 1, "No such account."),
        (KeyError("x"), 1, "log"),
        (OperationalError("gone"), 3, "then retry"),
    ],
)
def test_a_failure_is_visible_and_only_the_machines_trouble_is_tried_again(start, error, attempts, text):
    start(raising(error))
    (job,) = drain()
    assert (job.state, job.attempts) == ("failed", attempts)
    assert text in job.error


def test_a_running_job_stops_at_its_next_step_when_cancelled_and_can_be_retried(start):
    def work(job):
        if not asked:
            asked.append(operations.cancel(job))
        job.progress(1, 2)
        return Result("Done")

    asked = []
    job = start(work)
    assert drain()[0].state == "cancelled"
    operations.retry(job)
    assert drain()[0].state == "done"
    with pytest.raises(Refusal):
        operations.retry(job)


def test_a_failure_can_be_dismissed_and_keeps_its_error(start):
    job = start(lambda job: Result("", failures=["One account failed."]))
    with pytest.raises(Refusal):
        operations.dismiss(job)
    drain()
    operations.dismiss(job)
    job.refresh_from_db()
    assert (job.state, job.error) == ("cancelled", "One account failed.")


def test_the_sweeper_sends_lost_jobs_again_up_to_a_cap(start, monkeypatch):
    sent, now = [], timezone.now()
    monkeypatch.setattr(operations, "_send", sent.append)
    fresh, old, dead = (start(lambda job: Result("Done")) for _ in range(3))
    Job.objects.filter(pk=fresh.pk).update(sent_at=now)
    Job.objects.filter(pk=old.pk).update(sent_at=now - timedelta(minutes=2))
    Job.objects.filter(pk=dead.pk).update(sent_at=now, state="running", attempts=3)
    operations.sweep(now)
    assert sent == [old.pk, dead.pk]
    assert [job.state for job in drain()] == ["done", "done", "failed"]


def test_the_pages_and_the_health_endpoint_say_when_nothing_is_alive(admin_client, client):
    assert "No worker is alive" in admin_client.get("/admin/jobs/job/").text
    Pulse.objects.create(process="a", role="worker", seen_at=timezone.now())
    Pulse.objects.create(process="b", role="scheduler", seen_at=timezone.now() - timedelta(minutes=5))
    page, health = admin_client.get("/admin/jobs/job/").text, client.get("/health")
    assert ("No worker is alive" in page, "No scheduler is alive" in page) == (False, True)
    assert (health.status_code, health.json()) == (
        503,
        {
            "ok": False,
            "database": True,
            "worker": True,
            "scheduler": False,
            "queue": True,
            "broker": True,
            "disk": True,
        },
    )
    Pulse.objects.update(seen_at=timezone.now())
    assert client.get("/health").status_code == 200
