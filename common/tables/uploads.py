"""A load in two steps: a preview, then its confirmation."""

from datetime import datetime, timedelta

import msgspec
from django.contrib.auth.models import User
from django.db import transaction

from common.refusals import Refusal, required_reason
from common.tables import limits
from common.tables.findings import Findings
from common.tables.models import Load
from common.tables.operations import load
from common.tables.sheets import Source
from common.tables.table import tables

KEPT_FOR = timedelta(days=1)


def _load(sources: list[Source], table: str, user: User, dry_run: bool, reason: str = "") -> Findings:
    return load(sources, user, chosen=tables().get(table), dry_run=dry_run, reason=reason, most_rows=limits.PAGE_ROWS)


def preview(sources: list[Source], table: str, user: User, now: datetime) -> tuple[Findings, Load | None]:
    """There is something to confirm only if the files have no fault and would change something."""
    Load.objects.filter(created_at__lt=now - KEPT_FOR).delete()
    findings = _load(sources, table, user, dry_run=True)
    if findings.faults or not findings.changes_anything:
        return findings, None
    files = msgspec.msgpack.encode(sources)
    return findings, Load.objects.create(user=user, table=table, files=files, digest=findings.digest(), created_at=now)


@transaction.atomic
def confirm(key: int, user: User, reason: str) -> Findings:
    """Does exactly what the preview showed, or nothing."""
    pending = Load.objects.select_for_update().filter(pk=key, user=user).first()
    if pending is None:
        raise Refusal("This preview was loaded already, or is more than a day old.")
    sources = msgspec.msgpack.decode(pending.files, type=list[Source])
    findings = _load(sources, pending.table, user, dry_run=False, reason=reason)
    if findings.faults or findings.digest() != pending.digest:
        raise Refusal("Records changed after this preview was made, so nothing was loaded. Upload the file again.")
    if findings.revises_anything:
        required_reason(reason)
    pending.delete()
    return findings
