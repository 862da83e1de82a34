from collections.abc import Iterable
from typing import Any

from audits.verifications.models import Verification
from audits.verifications.operations import ask
from common.tables import cells
from common.tables.table import Column, Note, Row, Table


class Verifications(Table):
    name = "verifications"
    description = "Requests to verify a PVU, by either party."
    model = Verification
    columns = [
        Column("ocn", cells.code, "company__ocn", key=True, help="The company's."),
        Column("acna", cells.upper, "acna__code", key=True),
        Column("asked_by", cells.one_of(Verification.Party), key=True),
        Column("requested", cells.day, key=True, happened=True),
    ]

    def arrange(self, rows: list[Row]) -> list[Row]:
        """So that the request refused is the year's last."""
        return sorted(rows, key=lambda row: row.values["requested"])

    def save(self, record: Any, reason: str) -> Note | None:
        ask(actor=self.actor, **{name: getattr(record, name) for name in ("company", "acna", "asked_by", "requested")})
        return None

    def records(self) -> Iterable[Verification]:
        return Verification.objects.exclude(status=Verification.Status.VOID).select_related("company", "acna")


TABLES = [Verifications]
