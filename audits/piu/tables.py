from collections.abc import Iterable
from typing import Any

from django.core.exceptions import ValidationError

from audits.piu import operations
from audits.piu.models import Audit
from common.tables import cells
from common.tables.table import Column, Note, Row, Table

_PLAN = ("began", "start", "through", "auditor")


class Audits(Table):
    name = "audits"
    description = "PIU audits. One that is completed is applied, and corrects the next bill."
    model = Audit
    columns = [
        Column("ocn", cells.code, "company__ocn", key=True, help="The company's."),
        Column("acna", cells.upper, "acna__code", key=True),
        Column("notice", cells.day, key=True, happened=True),
        Column("began", cells.day),
        Column("from", cells.day, "start", help="The first day audited."),
        Column("through", cells.day),
        Column("completed", cells.day, optional=True, happened=True),
        Column("percent", cells.percent, optional=True, help="The PIU found."),
        Column("apply_from", cells.day, optional=True, help="Left blank, the first day audited."),
        Column("apply_through", cells.day, optional=True, help="Left blank, the last day audited."),
        Column("auditor", optional=True),
        Column("cost", cells.number, optional=True, help="Billed to the customer if the tariff says so."),
    ]

    @classmethod
    def permissions(cls) -> list[str]:
        return [*super().permissions(), "piu.apply_audit"]

    def arrange(self, rows: list[Row]) -> list[Row]:
        return sorted(rows, key=lambda row: row.values["notice"])

    def fields(self, row: Row) -> dict[str, Any]:
        fields = super().fields(row)
        if (percent := fields.get("percent")) is not None:
            if percent != int(percent) or not 0 <= percent <= 100:
                raise ValidationError({"percent": "A PIU is a whole number from 0 to 100."})
            fields["percent"] = int(percent)
        return fields

    def save(self, record: Any, reason: str) -> Note | None:
        """`record` holds the row. It goes through the same steps as on the audit's page."""
        given = ("completed", "percent", "apply_from", "apply_through", "cost")
        if any(getattr(record, name) is not None for name in given):
            for name in ("completed", "percent"):
                if getattr(record, name) is None:
                    raise ValidationError({name: "A result needs both the date completed and the PIU found."})
        if record.status == Audit.Status.VOID:
            raise ValidationError({"notice": "This audit was voided. To revive it, enter it on the audits page."})
        plan, actor = {name: getattr(record, name) for name in _PLAN}, self.actor
        if record.pk:
            audit = Audit.objects.get(pk=record.pk)
            if audit.status == Audit.Status.APPLIED:
                operations.take_back(audit, reason=reason, actor=actor)
            operations.change_plan(audit, actor=actor, **plan)
        else:
            parties = {"company": record.company, "acna": record.acna, "notice": record.notice}
            audit = operations.give_notice(actor=actor, **parties, **plan)
        if record.completed is None:
            # No tariff forbids it, and no result can be recorded until those dates have passed.
            ahead = audit.through > audit.began
            return Note("It audits dates after it begins. Check the year.", warning=True) if ahead else None
        result = {name: getattr(record, name) for name in ("completed", "percent", "finding", "cost")}
        operations.record_result(audit, actor=actor, **result)
        operations.apply_result(audit, apply_from=record.apply_from, apply_through=record.apply_through, actor=actor)
        if audit.customer_pays and audit.cost is None:
            return Note("The customer owes the audit's cost. Give it in the cost column to bill it.", warning=True)
        return Note("The next bill corrects {} through {}.".format(*audit.applied_dates))

    def records(self) -> Iterable[Audit]:
        return Audit.objects.exclude(status=Audit.Status.VOID).select_related("company", "acna")


TABLES = [Audits]
