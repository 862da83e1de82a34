from collections.abc import Callable, Sequence
from pathlib import Path

from django.urls import reverse
from django.utils import timezone

from common.jobs.models import Job
from common.jobs.registry import JobKind, Repeat, Result
from common.links import url_of
from common.refusals import Refusal
from common.vocabulary import counted
from rating.usage import inbox, quality, uploads
from rating.usage.models import UsageFile, counts_of
from rating.usage.store import folders


class _StillGrowing(Exception):
    pass


def import_upload(job: Job, upload: str, name: str, layout: str) -> Result:
    path = uploads.folder() / upload
    if not path.exists() and not _imported_by(job):
        raise Refusal(f"{name} is no longer kept. Upload it again.")
    files = _import_once(job, path, name, layout, job.progress)
    path.unlink(missing_ok=True)
    return _result(files)


def import_from_inbox(job: Job, place: str, layout: str, seen: str) -> Result:
    path = inbox.folder() / place
    name, refused_before = inbox.name_sent(place), inbox.aside(inbox.name_sent(place), inbox.REFUSED, job)
    if refused_before.exists():
        path, seen = refused_before, inbox.signature(refused_before)

    def progress(done: int, total: int) -> None:
        if inbox.signature(path) != seen:
            raise _StillGrowing
        job.progress(done, total)

    try:
        files = _import_once(job, path, name, layout, progress)
    except (Refusal, _StillGrowing) as error:
        if inbox.signature(path) != seen:
            return Result(f"{place} has changed or gone. If it is still there, it is taken once it is finished.")
        inbox.set_aside(path, inbox.REFUSED, job, seen)
        raise Refusal(f"{error}\nThe file is now {refused_before}. Retrying this job reads it from there.") from None
    if inbox.signature(path) == seen:
        inbox.set_aside(path, inbox.IMPORTED, job, seen)
    return _result(files)


def poll_inbox(job: Job, day: str = "") -> Result:
    folders.sweep()
    uploads.sweep(timezone.now())
    waiting = inbox.poll(timezone.now())
    return Result(f"{counted(len(waiting), 'finished file')} in {inbox.folder()}.", inbox.stray_folders())


def _imported_by(job: Job) -> list[UsageFile]:
    return list(UsageFile.objects.filter(receipt=_receipt(job)).order_by("pk"))


def _receipt(job: Job) -> str:
    return f"{job.pk}:{job.created_at:%Y%m%d%H%M%S}"


def _import_once(job: Job, path: Path, name: str, layout: str, progress: Callable[[int, int], None]) -> list[UsageFile]:
    """A worker may have died after it committed the import."""
    from rating.usage.operations import import_files

    receipt = _receipt(job)
    return _imported_by(job) or import_files([path], job.actor, layout, progress, [name], receipt, own_process=True)


def _result(files: Sequence[UsageFile]) -> Result:
    link = url_of(files[0]) if len(files) == 1 else reverse("admin:usage_usagefile_changelist")
    warnings = quality.file_warnings(list(files))
    return Result(f"{counts_of(files).capitalize()}.", warnings[:100], link=link)


_PERMISSION = "usage.add_usagefile"
JOBS = [
    JobKind(uploads.KIND, "Import an uploaded call file", import_upload, _PERMISSION),
    JobKind(inbox.KIND, "Import a call file from the inbox", import_from_inbox, _PERMISSION),
    JobKind("poll_inbox", "Look for call files in the inbox", poll_inbox, _PERMISSION, repeat=Repeat.MINUTES),
]
