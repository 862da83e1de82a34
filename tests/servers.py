"""A PostgreSQL and a Redis that last only as long as they are needed, on free loopback ports.

`python -m tests.servers COMMAND...` runs a command with DATABASE_URL and REDIS_URL set to them.
"""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import redis

PATIENCE_SECONDS = 180


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), PATIENCE_SECONDS):
        return True
    return False


def certificate(folder, name):
    """Self-signed, for a name such as DNS:example.com or IP:127.0.0.1. Returns its path and its key's."""
    paths = [Path(tempfile.mkdtemp(dir=folder)) / "certificate.pem"]
    paths.append(paths[0].with_name("key.pem"))
    kind = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-days", "2"]
    names = ["-subj", "/CN=Made up", "-addext", f"subjectAltName={name}"]
    command = ["openssl", "req", "-x509", *kind, *names, "-out", paths[0], "-keyout", paths[1]]
    subprocess.run(command, check=True, capture_output=True)
    return paths


def wait_for(condition, what):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Gave up waiting for {what}.")
        time.sleep(0.05)
    return value


def _program(name):
    installed = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: float(path.parts[-3]))
    if path := (installed[-1] if installed else shutil.which(name)):
        return path
    raise FileNotFoundError(f"{name} is not installed. These tests need the packages postgresql and redis-server.")


def _started(command, folder, answers, **options):
    log = Path(folder) / "server.log"
    with log.open("a") as out:
        server = subprocess.Popen(command, cwd=folder, stdout=out, stderr=out, **options)

    def ready():
        if server.poll() is not None:
            raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()}")
        with suppress(psycopg.OperationalError, redis.ConnectionError):
            answers()
            return True
        return False

    try:
        wait_for(ready, command[0])
    except BaseException:
        server.kill()
        raise
    return server


@contextmanager
def postgres():
    """Yields the URL of an empty database, whose user may create others."""
    with tempfile.TemporaryDirectory(prefix="meetpoint-postgres-") as folder:
        # PostgreSQL refuses to run as root.
        user = "postgres" if os.geteuid() == 0 else None
        if user:
            shutil.chown(folder, user)
        create = [_program("initdb"), "-D", "data", "-U", "meetpoint", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"]
        subprocess.run(create, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)
        port = free_port()
        url = f"postgres://meetpoint@127.0.0.1:{port}/postgres"
        command = [_program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", "", "-F"]
        server = _started(command, folder, lambda: psycopg.connect(url).close(), user=user)
        try:
            yield url
        finally:
            server.send_signal(signal.SIGINT)
            server.wait()


class Redis:
    """It saves nothing, so it comes back empty from a restart."""

    def __init__(self, *options):
        self.options, self.port = options, free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)

    def __enter__(self):
        self.folder = tempfile.TemporaryDirectory(prefix="meetpoint-redis-")
        self.start()
        return self

    def __exit__(self, *error):
        self.kill()
        self.folder.cleanup()

    def start(self):
        command = [_program("redis-server"), "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.server = _started([*command, *self.options], self.folder.name, self.client.ping)

    def kill(self):
        self.server.kill()
        self.server.wait()


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    with postgres() as database, Redis() as broker:
        sys.exit(subprocess.call(sys.argv[1:], env=os.environ | {"DATABASE_URL": database, "REDIS_URL": broker.url}))
