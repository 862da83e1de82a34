import json
import logging
from datetime import timedelta

import pytest
from django.contrib.auth.models import Group, User
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from backoffice.api.operations import create_token
from backoffice.roles import READ_ONLY
from common.jobs import operations
from common.jobs.models import Job, Pulse
from common.logs import JsonFormatter, TextFormatter


@pytest.fixture
def running(db, settings):
    settings.LEAST_FREE_BYTES = 0
    for role in Pulse.Role.values:
        Pulse.objects.create(process=role, role=role, seen_at=timezone.now())


def bearer(role, scopes):
    user = User.objects.create_user(f"monitor-{User.objects.count()}")
    user.groups.set(Group.objects.filter(name=role))
    return {"Authorization": f"Bearer {create_token('Monitor', user, None, None, timezone.now(), scopes)}"}


def unwell(client):
    response = client.get("/health")
    assert response.status_code == (200 if response.json()["ok"] else 503)
    return [part for part, well in response.json().items() if not well and part != "ok"]


def test_health_and_the_pages_tell_of_a_slow_queue_but_not_of_an_old_job_just_retried(running, admin_client):
    job = operations.enqueue("check_held", {}, None)
    assert unwell(admin_client) == []
    Job.objects.update(created_at=timezone.now() - timedelta(minutes=16))
    assert (unwell(admin_client), "waited 16 minutes" in admin_client.get("/admin/jobs/job/").text) == (["queue"], True)
    Job.objects.update(state="failed")
    operations.retry(job)
    assert unwell(admin_client) == []


def test_and_of_a_disk_that_is_nearly_full(running, admin_client, settings):
    settings.LEAST_FREE_BYTES = 2**60
    assert (unwell(admin_client), "MB of disk is free" in admin_client.get("/admin/jobs/job/").text) == (["disk"], True)


def test_metrics_need_a_token_that_may_read_them(running, admin_client):
    senders = [{}, {"Authorization": "Bearer wrong"}, bearer(READ_ONLY, ["read"]), bearer("", ["metrics"])]
    assert [admin_client.get("/metrics", headers=sender).status_code for sender in senders] == [401, 401, 403, 403]


def test_metrics_are_in_the_form_that_prometheus_reads(running, client):
    Job.objects.create(kind="backup", state="done", finished_at="2026-01-01T00:00:00Z")
    Job.objects.create(kind="bill", state="failed")
    text = client.get("/metrics", headers=bearer(READ_ONLY, ["metrics"]) | {"Host": "node-2"}).text
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    read = {(sample.name.removeprefix("meetpoint_"), *sample.labels.values()): sample.value for sample in samples}
    assert [read["jobs", state] for state in ("queued", "done", "failed")] == [0, 1, 1]
    assert (read["healthy", "worker"], read["job_last_success_timestamp_seconds", "backup"]) == (1, 1_767_225_600)


def test_the_log_has_a_line_for_each_request_and_sign_in_and_no_secret(admin_client, client, caplog):
    caplog.set_level(logging.INFO, "meetpoint")
    admin_client.get("/admin/jobs/job/?q=2145550100")
    client.get("/admin/login/reset/MQ/secret-link/")
    client.post("/admin/login/", {"username": "two\nlines", "password": "secret-word"})
    records = [record for record in caplog.records if record.name.startswith("meetpoint")]
    first, _, failure, _ = lines = [json.loads(JsonFormatter().format(record)) for record in records]
    assert [first[name] for name in ("user", "address", "path", "status")] == [
        "admin",
        "127.0.0.1",
        "/admin/jobs/job/",
        200,
    ]
    assert (failure["message"], failure["user"]) == ("Sign-in failed", "two\nlines")
    assert "secret" not in str(lines) and "2145550100" not in str(lines)
    assert "\n" not in TextFormatter().format(records[2])
