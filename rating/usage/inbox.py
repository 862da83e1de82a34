"""A folder where switches leave their files. A subfolder named for a layout holds files in that layout."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from django.conf import settings

from common.jobs.models import Job
from common.jobs.operations import enqueue
from rating.usage import queries
from rating.usage.store.basis import digest

KIND = "import_from_inbox"
IMPORTED, REFUSED = "_imported", "_refused"
QUIET = timedelta(minutes=2)
# Text that stops in mid-line is more likely a stalled transfer than a finished file.
QUIET_IN_MID_LINE = timedelta(minutes=30)
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", "~")


def folder() -> Path:
    return Path(os.environ.get("MEETPOINT_INBOX") or settings.MEETPOINT_HOME / "inbox").expanduser()


def signature(path: Path) -> str:
    """Changes with every write. Copying tools can set a file's modification time, but not its change time."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return ""
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def poll(now: datetime) -> list[Job]:
    """Queue one import for each finished file. A file that is queued already keeps its job."""
    folder().mkdir(parents=True, exist_ok=True)
    jobs = []
    for path, layout in _candidates():
        with suppress(FileNotFoundError):
            seen = signature(path)
            if _finished(path, now):
                # A name that is not UTF-8 cannot be kept in the database.
                if (name := path.name.encode(errors="replace").decode()) != path.name:
                    path.rename(path.with_name(f"{digest(path.name)[:8]}-{name}"))
                    continue
                place = str(path.relative_to(folder()))
                arguments = {"place": place, "layout": layout, "seen": seen}
                key = f"inbox:{digest(place, seen)}"
                jobs.append(enqueue(KIND, arguments, None, title=f"Import {place}", key=key))
    return jobs


def set_aside(path: Path, outcome: str, job: Job) -> None:
    if path != (target := aside(path.name, outcome, job)):
        target.parent.mkdir(exist_ok=True)
        path.rename(target)


def aside(name: str, outcome: str, job: Job) -> Path:
    """Switches reuse a name, so each file goes under its job's number."""
    return folder() / outcome / f"{job.pk}-{name.removeprefix(f'{job.pk}-')[-200:]}"


def _candidates() -> Iterator[tuple[Path, str]]:
    for layout in ("", *queries.layout_names()):
        for path in sorted((folder() / layout).glob("*")):
            hidden = path.name.startswith((".", "~$")) or path.name.lower().endswith(_UNFINISHED)
            if path.is_file() and not path.is_symlink() and not hidden:
                yield path, layout


def _finished(path: Path, now: datetime) -> bool:
    status = path.stat()
    quiet = timedelta(seconds=now.timestamp() - status.st_ctime)
    if not QUIET <= quiet < QUIET_IN_MID_LINE:
        return quiet >= QUIET
    # A file that cannot be opened is left to its job, which says so.
    with suppress(PermissionError), path.open("rb") as file:
        file.seek(max(status.st_size - 2, 0))
        return file.read().rstrip(b"\0").endswith((b"\n", b"\r")) or _whole_archive(path)
    return True


def _whole_archive(path: Path) -> bool:
    """A zip file ends with its index. Nothing at its end shows a gzip file whole, but its import checks that."""
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b" or zipfile.is_zipfile(file)
