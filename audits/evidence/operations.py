import hashlib
import os
from datetime import date
from pathlib import Path
from typing import IO, Any
from uuid import uuid4

from django.conf import settings
from django.core.files import File
from django.db import IntegrityError, transaction
from django.utils import timezone

from audits.evidence.models import Evidence, Note
from audits.evidence.queries import keep_through, why_kept
from common.models import Actor
from common.refusals import Refusal, required_reason

LARGEST_MB = 200


def _on_disk(path: str) -> Path:
    return Path(settings.MEDIA_ROOT) / path


def attach(subject: Any, file: File, *, today: date, actor: Actor, description: str = "") -> Evidence:
    name = " ".join((file.name or "file").split())[-200:]
    if not file.size:
        raise Refusal(f"{name} is empty.")
    if file.size > LARGEST_MB * 2**20:
        raise Refusal(f"{name} is over {LARGEST_MB} MB. Compress or split it.")
    path, digest = f"evidence/{uuid4().hex}", hashlib.sha256()
    target = _on_disk(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as out:
            for chunk in file.chunks():
                digest.update(chunk)
                out.write(chunk)
            out.flush()
            os.fsync(out.fileno())
        with transaction.atomic():
            return Evidence.objects.create(
                subject_ref=subject.ref,
                name=name,
                description=description,
                path=path,
                size=file.size,
                sha256=digest.hexdigest(),
                keep_through=keep_through(subject, today),
                added_by=actor,
            )
    except BaseException as error:
        target.unlink(missing_ok=True)
        if isinstance(error, IntegrityError):
            raise Refusal(f"A file with the same content as {name} is attached already.") from None
        if isinstance(error, OSError):
            raise Refusal(f"{name} could not be stored: {error.strerror}.") from error
        raise


def attach_once(subject: Any, file: File, *, today: date, actor: Actor, description: str = "") -> Evidence:
    """If a file with the same content is attached already, that one."""
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    same = Evidence.objects.filter(subject_ref=subject.ref, sha256=digest.hexdigest(), removed_at=None).first()
    return same or attach(subject, file, today=today, actor=actor, description=description)


def open_checked(evidence: Evidence) -> IO[bytes]:
    """Only if it is byte for byte what was attached. The caller closes it."""
    if evidence.removed_at:
        raise Refusal(f"{evidence} has been removed.")
    try:
        file = _on_disk(evidence.path).open("rb")
    except FileNotFoundError:
        raise Refusal(f"{evidence} is missing from the store. Restore it from a backup.") from None
    if hashlib.file_digest(file, "sha256").hexdigest() != evidence.sha256:
        file.close()
        raise Refusal(f"{evidence} no longer matches its checksum. Restore it from a backup.")
    file.seek(0)
    return file


@transaction.atomic
def remove(evidence: Evidence, *, reason: str, today: date, actor: Actor) -> None:
    reason = required_reason(reason)
    if why := why_kept(evidence, today):
        raise Refusal(why)
    kept = Evidence.objects.filter(pk=evidence.pk, removed_at=None)
    if not kept.update(removed_at=timezone.now(), removed_by=actor, removal_reason=reason):
        raise Refusal(f"{evidence} has been removed already.")
    transaction.on_commit(lambda: _on_disk(evidence.path).unlink(missing_ok=True))


def add_note(subject: Any, text: str, actor: Actor) -> Note:
    if not text.strip():
        raise Refusal("The note is blank.")
    return Note.objects.create(subject_ref=subject.ref, text=text, author=actor)
