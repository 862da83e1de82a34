"""Scheduled backups, in one folder that is thinned as they age."""

from collections.abc import Callable, Collection, Hashable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from backoffice.backup.archive import Manifest, back_up, manifest_of
from common.refusals import Refusal

# Only files that are named so are ever removed.
_NAME = "meetpoint-%Y-%m-%d-%H%M%S.zip"


def worth_keeping(times: Collection[datetime], days: int, weeks: int, months: int) -> set[datetime]:
    """The last backup of each of the latest days, weeks and months that have one, so a pause never empties the set."""
    spans: list[tuple[int, Callable[[datetime], Hashable]]] = [
        (days, lambda time: time.date()),
        (weeks, lambda time: (time.isocalendar().year, time.isocalendar().week)),
        (months, lambda time: (time.year, time.month)),
    ]
    kept = set()
    for count, span_of in spans:
        last_of_each = {span_of(time): time for time in sorted(times)}
        kept.update(sorted(last_of_each.values(), reverse=True)[:count])
    return kept


def _is_whole(path: Path) -> bool:
    with suppress(Refusal, OSError):
        return not manifest_of(path).damaged
    return False


def thin(folder: Path) -> list[str]:
    """Returns the names removed."""
    backups = {}
    for path in folder.glob("*.zip"):
        with suppress(ValueError):
            backups[datetime.strptime(path.name, _NAME)] = path
    kept = worth_keeping(backups, *settings.BACKUPS_KEPT)
    # It may hold the last good copy of a file that has since been damaged.
    last_whole = next((time for time in sorted(backups, reverse=True) if _is_whole(backups[time])), None)
    removed = [path for time, path in sorted(backups.items()) if time not in kept and time != last_whole]
    for path in removed:
        path.unlink()
    return [path.name for path in removed]


def back_up_and_thin(progress: Callable[[int, int], None]) -> tuple[Path, Manifest, list[str]]:
    """Nothing is removed unless the new backup was written."""
    folder = Path(settings.BACKUP_FOLDER)
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    # What a killed worker left. No backup that is under way is older than a job may be.
    for partial in folder.glob("meetpoint-*.zip.partial"):
        if partial.stat().st_mtime < (timezone.now() - settings.JOB_TIME_LIMIT).timestamp():
            partial.unlink()
    path = folder / timezone.localtime().strftime(_NAME)
    manifest = back_up(path, progress)
    return path, manifest, thin(folder)
