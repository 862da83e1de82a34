"""An installation that is driven from outside, as its operator would: by commands, services and SQL."""

import csv
import os
import shutil
import sqlite3
import subprocess
import sys
import uuid
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from tests.servers import PATIENCE_SECONDS, free_port, is_listening, wait_for

PROJECT = Path(__file__).resolve().parents[2]
_UPLOAD = """
from django.core.files import File
from rating.usage.uploads import queue_import
for path in {paths!r}:
    with open(path, "rb") as file:
        queue_import(File(file, path.rpartition("/")[2]), None)
"""
_START_RUNS = """
from datetime import date
from rating.bills.jobs import start_run
for _ in range({runs}):
    start_run(date(2026, 6, 1), None, None, bill_date=date(2026, 7, 3), issue=True)
"""
_TOKEN = """
from django.contrib.auth.models import User
from django.utils import timezone
from backoffice.api.operations import create_token
print(create_token("Test", User.objects.create_superuser("script"), None, None, timezone.now()))
"""
BILL_JUNE = ("bill", "2026-06", "--issue", "--bill-date", "2026-07-03")
# The scheduler starts jobs of its own.
OUR_JOBS = "kind IN ('import_upload', 'bill')"


class Installation(ExitStack):
    """On SQLite unless `server` is a PostgreSQL URL. Leaving the context ends every process that it started."""

    def __init__(self, home, server="", broker="", copy_of=None, command=(sys.executable, PROJECT / "manage.py")):
        super().__init__()
        self.home, self.server, self.broker, self.command = Path(home), server, broker, command
        self.variables = {"MEETPOINT_RESEND_SECONDS": "2"}
        self.database, self.url = f"meetpoint_{uuid.uuid4().hex}", ""
        if copy_of:
            shutil.copytree(copy_of.home, self.home, dirs_exist_ok=True)
        self.home.mkdir(exist_ok=True)
        if server:
            self.url = urlsplit(server)._replace(path=f"/{self.database}").geturl()
            self.on_server(f"CREATE DATABASE {self.database}" + (f" TEMPLATE {copy_of.database}" if copy_of else ""))
            self.callback(self.on_server, f"DROP DATABASE {self.database} WITH (FORCE)")

    def on_server(self, statement):
        with psycopg.connect(self.server, autocommit=True) as connection:
            connection.execute(statement)

    def start(self, *arguments, before=(), **options):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("MEETPOINT_", "DJANGO_", "PYTHONPATH"))}
        own = {"MEETPOINT_HOME": str(self.home), "DATABASE_URL": self.url, "REDIS_URL": self.broker}
        environment = inherited | own | self.variables
        command = [*map(str, (*before, *self.command, *arguments))]
        process = subprocess.Popen(command, env=environment, cwd=self.home, text=True, **options)
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def launch(self, *arguments, **options):
        return self.start(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)

    def run(self, *arguments):
        return output_of(self.launch(*arguments))

    def refusal(self, *arguments, **options):
        process = self.launch(*arguments, **options)
        _, errors = process.communicate(timeout=PATIENCE_SECONDS)
        assert process.returncode == 1 and "Traceback" not in errors, errors
        return errors

    def python(self, code):
        return self.run("shell", "--verbosity=0", "--command", code)

    def worker(self, threads=2, **options):
        return self.start("serve", "--only=worker", f"--threads={threads}", **options)

    def beat(self):
        return self.start("serve", "--only=beat")

    def web(self, **options):
        """Returns its address."""
        port = free_port()
        self.callback(_stop, self.start("serve", "--only=web", f"--port={port}", **options))
        wait_for(lambda: is_listening(port), "the web server")
        return f"http://127.0.0.1:{port}"

    def token(self):
        """The header with a superuser's API token."""
        return {"Authorization": f"Bearer {self.python(_TOKEN).strip()}"}

    def upload(self, *paths):
        self.python(_UPLOAD.format(paths=[*map(str, paths)]))

    def start_runs(self, runs=1):
        self.python(_START_RUNS.format(runs=runs))

    def connect(self):
        if self.url:
            return closing(psycopg.connect(self.url, autocommit=True))
        return closing(sqlite3.connect(self.home / "meetpoint.sqlite3", PATIENCE_SECONDS, isolation_level=None))

    def sql(self, statement):
        with self.connect() as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def value(self, statement):
        return self.sql(statement)[0][0]

    @contextmanager
    def holding(self, lock):
        """Stops the work that needs this lock, at a known point."""
        with self.connect() as connection:
            connection.execute("BEGIN")
            connection.execute(lock)
            yield

    def blocked(self, sessions=1):
        """Wait until this many sessions are waiting for a lock, and return their process ids."""
        query = "SELECT pid FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"
        return wait_for(lambda: len(rows := self.sql(query)) >= sessions and [pid for (pid,) in rows], "a lock")

    def ended(self):
        """Wait for the imports and bill runs, and return the state, attempts and error of each."""
        active = f"SELECT count(*) FROM jobs_job WHERE {OUR_JOBS} AND state IN ('queued', 'running')"
        wait_for(lambda: not self.value(active), "the jobs to end")
        return self.sql(f"SELECT state, attempts, error FROM jobs_job WHERE {OUR_JOBS} ORDER BY id")

    def report(self, name, period="2026-06"):
        return list(csv.DictReader(self.run("report", name, "--period", period, "--format", "csv").splitlines()))

    def stray_files(self):
        root = self.home / "files"
        named = {root / path for (path,) in self.sql("SELECT path FROM usage_part")}
        return [path for path in root.rglob("*") if path.is_file() and path not in named]


def _stop(server):
    """A web server that is killed leaves its children for a while."""
    server.terminate()
    server.wait(PATIENCE_SECONDS)


def output_of(process):
    output, errors = process.communicate(timeout=PATIENCE_SECONDS)
    assert process.returncode == 0, errors
    return output
