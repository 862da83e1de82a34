from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from django.core.exceptions import ValidationError

from audits.piu import operations
from audits.piu.findings import cost_caution
from audits.piu.models import Audit, AuditResult
from common.models import Actor
from common.tables import cells
from common.tables.table import Column, Note, Outcome, Result, Row, Table, differences
from factors.carriers.columns import direction

_PLAN = ("began", "start", "through", "auditor")
_OF_RESULT = ("percent", "apply_from", "apply_through")
_NEEDS_BOTH = "A result needs both the date completed and the PIU found."


def _audit_key(row: Row) -> tuple[Any, ...]:
    return tuple(row.values.get(name) for name in ("ocn", "acna", "notice"))


def _scope(row: Row) -> tuple[str, str]:
    return row.values.get("direction") or "", row.values.get("cic") or ""


class Audits(Table):
    """The rows with one notice are one audit, and are saved together when the first of them is loaded."""

    name = "audits"
    description = (
        "PIU audits, with a row for each result. One that is completed is applied, and corrects the next bill."
    )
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
        Column("direction", direction, key=True, optional=True, help="Of the calls that the result is for."),
        Column("cic", cells.code, key=True, optional=True, help="Of the calls that the result is for."),
    ]

    def __init__(self, actor: Actor = None, reason: str = "") -> None:
        super().__init__(actor, reason)
        self._rows: dict[Hashable, list[Row]] = defaultdict(list)
        self._loaded: dict[Hashable, dict[tuple[str, str], Result]] = {}

    @classmethod
    def permissions(cls) -> list[str]:
        return [*super().permissions(), "piu.apply_audit"]

    def claims(self, row: Row) -> dict[Hashable, dict[str, Any]]:
        own = {name: value for name, value in row.values.items() if name in _OF_RESULT}
        # What is true of the whole audit need be written on only one of its rows.
        shared = {n: v for n, v in row.values.items() if n not in (*_OF_RESULT, "direction", "cic") and v is not None}
        return {_audit_key(row): shared, (_audit_key(row), _scope(row)): own}

    def arrange(self, rows: list[Row]) -> list[Row]:
        for row in rows:
            self._rows[_audit_key(row)].append(row)
        return sorted(rows, key=lambda row: row.values["notice"])

    def fields(self, row: Row) -> dict[str, Any]:
        fields = super().fields(row)
        if (percent := fields.get("percent")) is not None:
            if percent != int(percent) or not 0 <= percent <= 100:
                raise ValidationError({"percent": "A PIU is a whole number from 0 to 100."})
            fields["percent"] = int(percent)
        return fields

    def find(self, fields: dict[str, Any]) -> Audit | None:
        audits = Audit.objects.filter(**{name: fields[name] for name in ("company", "acna", "notice")})
        return audits.exclude(status=Audit.Status.VOID).first() or audits.first()

    def load(self, row: Row) -> Result:
        key = _audit_key(row)
        if key not in self._loaded:
            self._loaded[key] = self._load_audit(row, self._rows.get(key) or [row])
        self._result_in(row, self.find(self.fields(row)))
        return self._loaded[key][_scope(row)]

    def _load_audit(self, row: Row, rows: list[Row]) -> dict[tuple[str, str], Result]:
        given = {name: value for each in rows for name, value in each.values.items() if value is not None}
        blank = {name: None for each in rows for name in each.values}
        shared = {name: value for name, value in (blank | given).items() if name not in _OF_RESULT}
        fields = self.fields(Row(row.place, row.number, shared))
        audit = self.find(fields) or Audit()
        before = self._by_scope(audit) if audit.pk else {}
        self.assign(audit, fields)
        results = {result.scope: result for result in audit.results}
        self._result_in(row, audit)
        for each in rows:
            # A faulty row is named when its own turn comes, and then nothing is kept.
            with suppress(ValidationError):
                if result := self._result_in(each, audit):
                    results[result.scope] = result
                else:
                    results.pop(_scope(each), None)
        audit.set_results(list(results.values()))
        after = self._by_scope(audit)
        note = self.save(audit, self.why(row, is_new=not before)) if after != before else None
        loaded = {}
        for each in rows:
            old, new = before.get(_scope(each)), after.get(_scope(each), next(iter(after.values())))
            outcome = Outcome.UNCHANGED if after == before or old == new else Outcome.REVISED if old else Outcome.ADDED
            label = ", ".join(filter(None, (str(audit), *_scope(each))))
            told = note if outcome is not Outcome.UNCHANGED else None
            loaded[_scope(each)] = Result(outcome, label, differences(old, new) if old else (), told)
            note = None if told else note
        return loaded

    def _result_in(self, row: Row, audit: Audit | None) -> AuditResult | None:
        """What the row gives, with the stored result's values for the columns that its file lacks."""
        assert audit
        stored = next((result for result in audit.results if result.scope == _scope(row)), None)
        values = {name: getattr(stored, name, None) for name in _OF_RESULT}
        values |= {name: value for name, value in self.fields(row).items() if name in _OF_RESULT}
        if values["percent"] is None:
            if values["apply_from"] or values["apply_through"] or row.values.get("completed"):
                raise ValidationError({"percent": _NEEDS_BOTH})
            return None
        same = stored and stored.percent == values["percent"]
        result = AuditResult(values["percent"], *_scope(row), stored.worksheet if stored and same else None)
        result = replace(result, apply_from=values["apply_from"], apply_through=values["apply_through"])
        operations.check_result(audit, result)
        return result

    def save(self, record: Any, reason: str) -> Note | None:
        """`record` holds the rows. It goes through the same steps as on the audit's page."""
        results = record.results
        if (results or record.cost is not None) and record.completed is None:
            raise ValidationError({"completed": _NEEDS_BOTH})
        if record.completed and not results:
            raise ValidationError({"percent": _NEEDS_BOTH})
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
        completion = {name: getattr(record, name) for name in ("completed", "finding", "cost")}
        operations.record_result(audit, actor=actor, results=results, **completion)
        operations.apply_result(audit, actor=actor, own_dates=True)
        warnings = [cost_caution(audit, audit.kept_effect or [])]
        if audit.customer_pays and audit.cost is None:
            warnings.append("The customer owes the audit's cost. Give it in the cost column to bill it.")
        if any(warnings):
            return Note(" ".join(filter(None, warnings)), warning=True)
        return Note("The next bill corrects {} through {}.".format(*audit.applied_dates))

    def records(self) -> Iterable[Audit]:
        return Audit.objects.exclude(status=Audit.Status.VOID).select_related("company", "acna")

    def _by_scope(self, audit: Audit) -> dict[tuple[str, str], dict[str, Any]]:
        """Its rows as they are exported."""
        shared = self.written(audit)
        rows = {
            result.scope: shared
            | {name: getattr(result, name) for name in _OF_RESULT}
            | {"direction": result.direction or None, "cic": result.cic or None}
            for result in audit.results
        }
        return rows or {("", ""): shared}

    def export(self) -> Iterator[dict[str, Any]]:
        return (row for audit in self.records() for row in self._by_scope(audit).values())


TABLES = [Audits]
