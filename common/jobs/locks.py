"""A lock that lasts as long as its holder lives, so a running job that nobody holds has been lost."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.conf import settings
from django.db import Error, connection

_JOBS = 0x4D50


@contextmanager
def _advisory(key: int) -> Iterator[bool]:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s, %s)", [_JOBS, key])
        taken = cursor.fetchone()[0]
    try:
        yield taken
    finally:
        # A dropped connection has let go already.
        with suppress(Error), connection.cursor() as cursor:
            if taken:
                cursor.execute("SELECT pg_advisory_unlock(%s, %s)", [_JOBS, key])


@contextmanager
def _file(key: int) -> Iterator[bool]:
    # It is slow to load, and most commands run no job.
    from filelock import FileLock, Timeout

    # A fixed set of files, so none is left over. A job that finds its slot taken waits for the sweeper.
    lock = FileLock(settings.MEETPOINT_HOME / "locks" / f"job-{key % 256}", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        yield False
        return
    try:
        yield True
    finally:
        lock.release()


@contextmanager
def try_lock(key: int) -> Iterator[bool]:
    with (_advisory if connection.vendor == "postgresql" else _file)(key) as taken:
        yield taken
