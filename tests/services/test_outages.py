"""A server that is down, frozen or not the one that it claims to be is noticed, and hangs nothing."""

import signal
import socket

import pytest

from tests.mail_server import MailServer
from tests.servers import PATIENCE_SECONDS, Redis, certificate, free_port, wait_for
from tests.services.installation import BILL_JUNE, Installation

pytestmark = pytest.mark.services
MID_RUN = "SELECT 1 FROM carriers_account FOR UPDATE"
PAGE_WARNINGS = "from common.jobs.queries import outages; import django.utils.timezone as t; print(outages(t.now()))"
BROKER_IS_UP = "from common.jobs import broker; print(broker.is_up())"


def test_a_frozen_or_dead_redis_fails_health_warns_on_pages_and_loses_no_job(site, redis, http):
    address, token = site.web(), site.token()
    site.worker(), site.beat()

    def unwell():
        parts = http.get(f"{address}/health", headers={"Host": "node-2"}, timeout=PATIENCE_SECONDS).json()
        return [part for part, well in parts.items() if not well]

    wait_for(lambda: not unwell(), "good health")
    redis.server.send_signal(signal.SIGSTOP)
    assert unwell() == ["ok", "broker"]
    run = http.post(f"{address}/api/runs", json={"period": "2026-06"}, headers=token, timeout=PATIENCE_SECONDS)
    assert run.status_code == 202
    wait_for(lambda: site.sql("SELECT 1 FROM jobs_pulse WHERE NOT reaches_broker"), "the outage to be noticed")
    assert "The broker cannot be reached" in site.python(PAGE_WARNINGS)
    redis.kill()
    assert unwell() == ["ok", "broker"]
    redis.start()
    assert {state for state, _, _ in site.ended()} == {"done"}
    assert unwell() == []


def test_redis_holds_one_message_for_each_job_however_long_they_wait(site, redis):
    site.start_runs(20)
    site.python(
        "from datetime import timedelta; from django.utils import timezone; from common.jobs.operations import sweep\n"
        "for minutes in range(30): sweep(timezone.now() + timedelta(minutes=minutes))"
    )
    assert redis.client.llen("celery") == 20


@pytest.mark.parametrize(
    ("name", "trusted", "accepted"),
    [("IP:127.0.0.1", False, False), ("DNS:other.example", True, False), ("IP:127.0.0.1", True, True)],
)
def test_redis_over_tls_must_have_a_trusted_certificate_for_its_name(tmp_path, name, trusted, accepted):
    (signed, key), port = certificate(tmp_path, name), free_port()
    tls = ["--tls-port", str(port), "--tls-cert-file", signed, "--tls-key-file", key, "--tls-auth-clients", "no"]
    url = f"rediss://127.0.0.1:{port}/0" + (f"?ssl_ca_certs={signed}" if trusted else "")
    with Redis(*tls), Installation(tmp_path / "home", broker=url) as site:
        assert site.python(BROKER_IS_UP) == f"{accepted}\n"


def test_a_database_that_never_answers_or_never_frees_a_lock_is_given_up(site, calls):
    site.run("import_usage", calls[0])
    site.variables["MEETPOINT_DATABASE_SECONDS"] = "3"
    with site.holding(MID_RUN):
        assert "statement timeout" in site.refusal(*BILL_JUNE)
    probing = (
        "from django.db import connection; print(connection.cursor().execute('SHOW tcp_keepalives_idle').fetchone())"
    )
    assert site.python(probing) == "('30',)\n"
    with socket.create_server(("127.0.0.1", 0)) as silent:
        site.variables["DATABASE_URL"] = f"postgres://meetpoint@127.0.0.1:{silent.getsockname()[1]}/x?connect_timeout=2"
        assert "timeout expired" in site.refusal(*BILL_JUNE)


def test_a_stuck_job_fails_ends_its_worker_and_is_emailed_to_the_operator_once(site):
    site.variables["MEETPOINT_JOB_SECONDS"] = "3"
    site.start_runs()
    with site.holding("LOCK TABLE carriers_company"):
        assert site.worker().wait(PATIENCE_SECONDS) == 1
    ((state, _, error),) = site.ended()
    assert (state, "time limit of 3 seconds" in error) == ("failed", True)
    with MailServer() as mail:
        site.variables = {
            "MEETPOINT_SMTP_URL": f"smtp://127.0.0.1:{mail.server_address[1]}",
            "MEETPOINT_FROM_EMAIL": "billing@example.com",
            "MEETPOINT_OPERATOR_EMAIL": "operator@example.com",
        }
        site.beat(), site.beat()
        wait_for(lambda: mail.taken, "the email")
        assert "A job failed: Issue the 2026-06 bills" in mail.taken[0][1]
    assert site.value("SELECT count(*) FROM monitoring_alert") == 1


def test_empty_files_in_the_folder_queue_stop_no_worker(embedded):
    (embedded.home / "queue-control").mkdir(exist_ok=True)
    (embedded.home / "queue-control" / "celery.exchange").touch()
    embedded.start_runs()
    (message,) = (embedded.home / "queue").iterdir()
    message.write_text("")
    worker, _ = embedded.worker(), embedded.beat()
    assert ({state for state, _, _ in embedded.ended()}, worker.poll()) == ({"done"}, None)
