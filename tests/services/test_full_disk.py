"""A small file system that really fills, under the database and under the call store."""

import os
import shutil
import subprocess
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.servers import PATIENCE_SECONDS, wait_for
from tests.services.installation import BILL_JUNE, Installation
from tests.services.month import assert_undisturbed

pytestmark = pytest.mark.services
FULL = ("No space left on device", "database or disk is full", "disk I/O error")
# What PostgreSQL says when it has no room to open a connection, or room for half a page.
FULL += ("could not write init file", "Check free disk space")
RETRY = (
    "from common.jobs import models, operations\n"
    "for job in models.Job.objects.filter(state='failed'): operations.retry(job)"
)


@pytest.fixture
def disk():
    # Not under the test's own folder, which PostgreSQL's user cannot enter.
    with tempfile.TemporaryDirectory(prefix="meetpoint-disk-") as folder:
        mounting = subprocess.run(
            ["mount", "-t", "tmpfs", "-o", "size=48m,mode=755", "tmpfs", folder], capture_output=True
        )
        if mounting.returncode:
            pytest.skip(f"This user cannot mount a small file system: {mounting.stderr.decode().strip()}")
        try:
            yield Path(folder)
        finally:
            subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def filled(disk, leaving_kb):
    ballast = disk / "ballast"
    with ballast.open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(disk).free - leaving_kb * 1024)
    try:
        yield
    finally:
        ballast.unlink()


def refuses_when_full(site, disk, leaving_kb, *command):
    with filled(disk, leaving_kb):
        errors = site.refusal(*command)
    assert any(words in errors for words in FULL), errors


def test_the_embedded_database_and_the_call_store_fill(disk, set_up_on_sqlite, calls, tmp_path):
    with Installation(disk / "home", copy_of=set_up_on_sqlite) as site:
        for leaving_kb in (0, 40, 120):
            refuses_when_full(site, disk, leaving_kb, "import_usage", *calls)
            assert site.value("SELECT count(*) FROM usage_usagefile") == 0
        site.run("import_usage", *calls)
        # Room for no invoice, and then for only some.
        for leaving_kb in (40, 300):
            refuses_when_full(site, disk, leaving_kb, *BILL_JUNE)
        assert site.value("SELECT count(*) FROM bills_invoice") > 0
        refuses_when_full(site, disk, 80, "backup", disk / "backup.zip")
        assert not list(disk.glob("backup*"))
        site.run(*BILL_JUNE)
        assert_undisturbed(site)


def test_services_outlive_a_full_disk_report_it_and_then_finish_the_work(disk, set_up_on_sqlite, calls, http):
    with Installation(disk / "home", copy_of=set_up_on_sqlite) as site:
        site.variables["MEETPOINT_LEAST_FREE_MB"] = "1"
        address, token = site.web(), site.token()
        site.upload(*calls)
        with filled(disk, 100):
            services = site.worker(stderr=subprocess.PIPE), site.beat()
            assert any(any(words in line for words in FULL) for line in services[0].stderr)
            assert http.get(f"{address}/health", timeout=PATIENCE_SECONDS).json()["disk"] is False
            upload = {"file": calls[0].read_bytes()}
            assert http.post(f"{address}/api/call-files", files=upload, headers=token).status_code == 503
        threading.Thread(target=services[0].stderr.read, daemon=True).start()
        site.ended()
        site.python(RETRY)
        site.ended()
        site.start_runs()
        assert {state for state, _, _ in site.ended()} == {"done"}
        assert [service.poll() for service in services] == [None, None]
        wait_for(lambda: http.get(f"{address}/health").ok, "good health")
        assert_undisturbed(site)


def test_postgresql_and_the_call_store_fill(disk, postgres, set_up_on_postgres, calls):
    (space := disk / "tables").mkdir()
    if os.geteuid() == 0:
        shutil.chown(space, "postgres")
    with Installation(disk / "home", postgres, copy_of=set_up_on_postgres) as site:
        # Its tables only. With its write-ahead log on a full disk, PostgreSQL stops, which other tests cover.
        site.on_server(f"CREATE TABLESPACE {site.database} LOCATION '{space}'")
        site.on_server(f"ALTER DATABASE {site.database} SET TABLESPACE {site.database}")
        for leaving_kb in (0, 120):
            refuses_when_full(site, disk, leaving_kb, "import_usage", *calls)
        site.run("import_usage", *calls)
        refuses_when_full(site, disk, 60, *BILL_JUNE)
        site.run(*BILL_JUNE)
        assert_undisturbed(site)
    site.on_server(f"DROP TABLESPACE {site.database}")
