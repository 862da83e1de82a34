from datetime import timedelta
from queue import Empty

import pytest
from django.utils import timezone
from kombu import Connection

from common.jobs import broker, operations
from common.jobs.models import Job
from common.jobs.registry import JobKind, Result, kinds
from tests.common.jobs.helpers import drain


@pytest.fixture
def queue(tmp_path, monkeypatch):
    """A folder queue of this test's own."""
    options = {"data_folder_in": str(tmp_path), "data_folder_out": str(tmp_path)}
    monkeypatch.setattr(
        broker.app, "connection_for_write", lambda: Connection("filesystem://", transport_options=options)
    )
    return tmp_path


def test_jobs_that_wait_are_not_sent_again_and_a_lost_one_is(db, queue):
    keys, now = {operations.enqueue("check_held", {}, None).pk for _ in range(20)}, timezone.now()
    for minutes in range(0, 30, 2):
        operations.sweep(now + timedelta(minutes=minutes))
    assert len(messages := sorted(queue.iterdir())) == 20
    messages[3].unlink()
    messages[4].write_text("")
    operations.sweep(now + timedelta(minutes=31))
    assert (broker.waiting_keys(), len(list(queue.iterdir()))) == (keys, 21)


@pytest.mark.parametrize("damaged", [b"", b'{"body": "W1sx', b"\0\xff", b"[]", b"{}"])
def test_a_damaged_message_is_dropped_and_the_next_is_delivered(queue, damaged):
    (queue / "0_first.celery.msg").write_bytes(damaged)
    broker.send(7)
    with broker.app.connection_for_write() as connection:
        assert connection.default_channel._get("celery")["headers"]["argsrepr"] == "[7]"
        with pytest.raises(Empty):
            connection.default_channel._get("celery")
    assert list(queue.iterdir()) == []


def test_a_job_waits_while_the_queue_cannot_be_written_to(db, queue):
    queue.rmdir()
    job = operations.enqueue("check_held", {}, None)
    operations.sweep(timezone.now())
    assert (broker.is_up(), Job.objects.get().sent_at) == (False, None)
    queue.mkdir()
    operations.sweep(timezone.now())
    assert (broker.is_up(), broker.waiting_keys()) == (True, {job.pk})


def test_a_job_stops_at_its_next_step_past_the_time_limit(db, monkeypatch):
    def work(job):
        job.started_at -= timedelta(hours=7)
        job.progress(1, 2)
        return Result("Done")

    monkeypatch.setitem(kinds(), "sample", JobKind("sample", "A sample", work, "bills.draft_invoice"))
    operations.enqueue("sample", {}, None)
    (job,) = drain()
    assert (job.state, "time limit of 21,600 seconds" in job.error) == ("failed", True)
