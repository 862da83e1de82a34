"""Call files that wait for a worker after they were uploaded."""

import os
import uuid
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile

from common.jobs.models import Job
from common.jobs.operations import enqueue
from common.models import Actor
from common.refusals import Refusal
from rating.usage import limits, queries

KIND = "import_upload"
# A failed import can be retried for this long, such as after its layout has been defined.
KEPT_FOR_RETRY = timedelta(days=7)
_LONGEST_COPY = timedelta(hours=1)


def folder() -> Path:
    return Path(settings.MEDIA_ROOT) / "uploads"


def queue_import(file: UploadedFile, actor: Actor, layout: str = "", key: str | None = None) -> Job:
    """With a key already used, that job is returned and no second copy is kept."""
    if layout:
        queries.format_named(layout)
    name = "".join(letter for letter in file.name or "" if letter.isprintable()) or "upload"
    if (file.size or 0) > limits.FILE_BYTES:
        raise Refusal(f"{name} is over the limit of {limits.FILE_BYTES // 2**30} GB for one file. Split it.")
    folder().mkdir(parents=True, exist_ok=True)
    path, job = folder() / uuid.uuid4().hex, None
    try:
        with path.open("xb") as out:
            out.writelines(file.chunks())
            out.flush()
            os.fsync(out.fileno())
        job = enqueue(
            KIND, {"upload": path.name, "name": name, "layout": layout}, actor, title=f"Import {name}", key=key
        )
    finally:
        if not job or job.arguments.get("upload") != path.name:
            path.unlink(missing_ok=True)
    return job


def sweep(now: datetime) -> None:
    """Remove the uploads that no job will read."""
    for path in folder().glob("*"):
        job = Job.objects.filter(kind=KIND, arguments__upload=path.name).first()
        with suppress(FileNotFoundError):
            age = timedelta(seconds=now.timestamp() - path.stat().st_mtime)
            if not (job and job.active) and age > (KEPT_FOR_RETRY if job else _LONGEST_COPY):
                path.unlink()
