"""The web server, a worker and the scheduler: each alone, or all three under one parent."""

import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.db import connection
from django.utils.module_loading import import_string

from backoffice.monitoring.alerts import watching
from common.apps import is_migrated
from common.jobs.models import Pulse
from common.jobs.pulse import pulsing
from common.refusals import Refusal

SERVICES = ("web", "worker", "beat")
STOP_SECONDS = 15
_CHILD = "MEETPOINT_SUPERVISED"


def refuse_unless_migrated() -> None:
    if not is_migrated():
        raise Refusal("The database is not up to date. Run `migrate` first.")
    connection.close()


def _web(host: str, port: int) -> None:
    from gunicorn.app.base import BaseApplication

    class Web(BaseApplication):
        def load_config(self) -> None:
            options = {"bind": f"{host}:{port}", "workers": 2, "threads": 4, "loglevel": "warning", "timeout": 120}
            options |= {"graceful_timeout": 5, "control_socket_disable": True, "logconfig_dict": settings.LOGGING}
            for name, value in options.items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            # Loaded after the fork, as a child hangs if its parent has used Polars.
            return import_string(settings.WSGI_APPLICATION)

    Web().run()


def _worker(threads: int) -> None:
    from common.jobs.tasks import app

    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat", "--loglevel=WARNING"]
    with pulsing(Pulse.Role.WORKER), watching():
        app.start(["--quiet", "worker", f"--concurrency={threads}", f"--hostname={os.getpid()}@%h", *quiet])


def _beat() -> None:
    from common.jobs.tasks import app

    with pulsing(Pulse.Role.SCHEDULER), watching():
        app.start(["--quiet", "beat", "--loglevel=WARNING"])


def _end_with_parent() -> None:
    """The parent holds our standard input open, so it closes even if the parent is killed."""
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)


def run_one(service: str, host: str, port: int, threads: int) -> None:
    # Whatever a service writes, such as the inbox's imported files, is for its own user alone.
    os.umask(0o077)
    # So that a library's warning is one line of the log, in the log's own form.
    logging.captureWarnings(True)
    if os.environ.get(_CHILD):
        threading.Thread(target=_end_with_parent, daemon=True).start()
    {"web": lambda: _web(host, port), "worker": lambda: _worker(threads), "beat": _beat}[service]()


def _listening(host: str, port: int) -> bool:
    with suppress(OSError), socket.create_connection((host.strip("[]"), port), timeout=1):
        return True
    return False


def free_port(host: str, first: int) -> int:
    return next((port for port in range(first, first + 100) if not _listening(host, port)), first)


def _stop(children: dict[str, subprocess.Popen[bytes]]) -> None:
    """A job that is cut short is picked up at the next start."""
    for child in children.values():
        child.terminate()
    deadline = time.monotonic() + STOP_SECONDS
    for child in children.values():
        with suppress(subprocess.TimeoutExpired):
            child.wait(max(deadline - time.monotonic(), 0))
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()


def run_all(host: str, port: int, threads: int, ready: Callable[[str], None]) -> None:
    """Until Ctrl-C or SIGTERM. If one of the three ends, so do the others."""
    if _listening(host, port):
        raise Refusal(f"Port {port} is in use. Choose another with --port.")
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())
    command = [
        sys.executable,
        "-P",
        "-m",
        "config.cli",
        "serve",
        f"--host={host}",
        f"--port={port}",
        f"--threads={threads}",
    ]
    paths = filter(None, [str(settings.BASE_DIR), os.environ.get("PYTHONPATH")])
    environment = os.environ | {
        _CHILD: "1",
        "PYTHONPATH": os.pathsep.join(paths),
        "MEETPOINT_HOME": str(settings.MEETPOINT_HOME),
    }
    children, announced = {}, False
    try:
        for name in SERVICES:
            children[name] = subprocess.Popen(
                [*command, f"--only={name}"], env=environment, stdin=subprocess.PIPE, start_new_session=True
            )
        while not stopping.wait(0.3):
            if ended := [name for name, child in children.items() if child.poll() is not None]:
                raise Refusal(f"The {ended[0]} process ended, so the others were stopped. Its messages are above.")
            if not announced and (announced := _listening(host, port)):
                ready(f"http://{host}:{port}/admin/")
    finally:
        _stop(children)
