"""Each import writes into a folder of its own, beside a marker that it holds locked until it has committed.

A marker that nobody holds is what a crash leaves. Only such a folder is ever removed, so a sweep that is pointed at
the wrong database cannot remove calls.
"""

import fcntl
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from django.conf import settings
from django.db import Error as DatabaseFailure
from django.db import transaction

from rating.usage.models import Part

STORE = "calls"


@contextmanager
def new_folder() -> Iterator[str]:
    """A folder, relative to MEDIA_ROOT, that is kept only if the database comes to name a part in it."""
    root = Path(settings.MEDIA_ROOT) / STORE
    root.mkdir(parents=True, exist_ok=True)
    while True:
        marker = root / f"{uuid.uuid4().hex}.unfinished"
        hold = marker.open("x")
        fcntl.flock(hold, fcntl.LOCK_EX)
        # A sweep may have taken the marker before it was locked.
        if marker.exists():
            break
        hold.close()
    try:
        marker.with_suffix("").mkdir()
        yield f"{STORE}/{marker.stem}"
    except BaseException:
        # If the database cannot say whether the commit went through, a later sweep will ask.
        with suppress(DatabaseFailure):
            _finish(marker, hold)
        raise
    transaction.on_commit(lambda: _finish(marker, hold), robust=True)


def flush(folder: str) -> None:
    """Make the folder's names survive a power cut."""
    path = Path(settings.MEDIA_ROOT) / folder
    for directory in (path, path.parent):
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def sweep() -> None:
    """Remove what imports that died left behind."""
    for marker in (Path(settings.MEDIA_ROOT) / STORE).glob("*.unfinished"):
        with suppress(BlockingIOError, FileNotFoundError), marker.open("r+") as hold:
            fcntl.flock(hold, fcntl.LOCK_EX | fcntl.LOCK_NB)
            _finish(marker, hold)


def _finish(marker: Path, hold: IO[str]) -> None:
    with hold:
        if not Part.objects.filter(path__startswith=f"{STORE}/{marker.stem}/").exists():
            with suppress(FileNotFoundError):
                shutil.rmtree(marker.with_suffix(""))
        marker.unlink(missing_ok=True)
