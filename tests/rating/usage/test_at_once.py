"""Real `import_usage` processes that race or are killed, on whichever database the tests use."""

import hashlib
import os
import re
import signal
import subprocess
import sys
import uuid
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest
from django.conf import settings

from tests.rating.usage.helpers import as_csv

pytestmark = pytest.mark.services
# Runs a command, but dies as soon as one step of the import has been done.
DYING = """
import importlib, os, signal, django
django.setup()
module = importlib.import_module("rating.usage.store.{module}")
def step(*args, real=module.{step}):
    real(*args)
    os.kill(os.getpid(), signal.SIGKILL)
module.{step} = step
from config.cli import main
main()
"""
STORED = "from rating.usage.queries import stored_files; print(sorted(stored_files().items()))"


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    own = os.environ | {
        "MEETPOINT_HOME": str(tmp_path_factory.mktemp("home")),
        "DJANGO_SETTINGS_MODULE": "config.settings",
    }
    server, name = os.environ.get("DATABASE_URL"), f"test_imports_{uuid.uuid4().hex}"
    if server:
        with psycopg.connect(server, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        own["DATABASE_URL"] = urlsplit(server)._replace(path=f"/{name}").geturl()
    try:
        output(start(own, "manage.py", "migrate"))
        yield own
    finally:
        if server:
            with psycopg.connect(server, autocommit=True) as connection:
                connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def start(environment, *arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.Popen(command, env=environment, cwd=settings.BASE_DIR, stdout=subprocess.PIPE, text=True)


def output(process):
    text, _ = process.communicate(timeout=120)
    assert process.returncode == 0
    return text


def test_four_overlapping_imports_count_each_call_once(environment, tmp_path):
    for index in range(4):
        ids = range(index * 5_000, index * 5_000 + 20_000)
        (tmp_path / f"{index}.csv").write_text(as_csv({"call_id": each} for each in ids))
    imports = [start(environment, "manage.py", "import_usage", path) for path in tmp_path.glob("*.csv")]
    counts = [map(int, re.findall(r"\d+", output(process))) for process in imports]
    assert [sum(column) for column in zip(*counts, strict=True)] == [80_000, 35_000, 45_000, 0]


@pytest.mark.parametrize(("module", "step"), [("parquet", "write"), ("tallies", "settle")])
def test_a_killed_import_leaves_nothing_once_the_next_has_run(environment, tmp_path, module, step):
    path = tmp_path / "calls.csv"
    path.write_text(as_csv([{"call_id": step}]))
    killed = start(environment, "-c", DYING.format(module=module, step=step), "import_usage", path)
    killed.communicate(timeout=120)
    assert killed.returncode == -signal.SIGKILL
    assert "accepted 1, duplicate 0" in output(start(environment, "manage.py", "import_usage", path))
    root = Path(environment["MEETPOINT_HOME"]) / "files"
    files = (file for file in root.rglob("*") if file.is_file())
    found = sorted((str(file.relative_to(root)), hashlib.sha256(file.read_bytes()).hexdigest()) for file in files)
    assert output(start(environment, "manage.py", "shell", "-v0", "-c", STORED)).strip() == str(found)
