import re
from collections.abc import Hashable, Iterable
from copy import copy
from dataclasses import replace
from functools import cache
from typing import Any

from common.changes.dated import with_changes
from common.models import Actor
from common.periods import next_period
from common.tables import cells
from common.tables.table import Column, Note, Result, Row, Table
from common.vocabulary import Factor, Traffic
from factors.carriers.columns import carrier_code, code_cells, direction
from factors.carriers.models import CarrierCode
from factors.filings.models import Filing, VoipStatistic
from factors.filings.operations import save_filing
from factors.filings.pricing import pricer_for
from factors.filings.register import Register
from factors.filings.schedule import Scope, Span, in_words, starts_late


def quarter(cell: str) -> str:
    """`2026-Q1`, `Q1 2026` or `1Q2026`."""
    text = re.sub(r"[\s/-]", "", cell.upper())
    found = re.fullmatch(r"(?P<year>\d{4})Q(?P<n>[1-4])", text) or re.fullmatch(
        r"(?=.?Q)Q?(?P<n>[1-4])Q?(?P<year>\d{4})", text
    )
    if not found:
        raise ValueError(f"{cells.quoted(cell)} is not a quarter. Write it as 2026-Q1.")
    return f"{found['year']}-Q{found['n']}"


class VoipStatistics(Table):
    name = "voip_statistics"
    description = "Each state's VoIP subscriptions and switched lines, which give its default PVU."
    model = VoipStatistic
    columns = [
        Column("state", cells.upper, key=True, help="Two letters, such as TX."),
        Column("effective", cells.day, key=True),
        Column("voip_subscriptions", cells.whole),
        Column("switched_lines", cells.whole),
    ]


class Filings(Table):
    name = "filings"
    description = "The PIU, PVU and other factors that carriers and the company file."
    model = Filing
    columns = [
        Column("ocn", cells.code, "company__ocn", key=True, help="The company's."),
        Column("factor", cells.one_of(Factor), key=True),
        Column("acna", cells.upper, "acna__code", key=True, optional=True),
        Column("cic", cells.code, key=True, optional=True),
        Column("carrier_ocn", cells.code, key=True, optional=True),
        Column("direction", direction, key=True, optional=True),
        Column("traffic", cells.one_of(Traffic), key=True, optional=True),
        Column("percent", cells.percent),
        Column("received", cells.day, key=True, happened=True),
        Column("effective", cells.day, optional=True),
        Column("basis", cells.one_of(Filing.Basis, fccform477=Filing.Basis.FORM_477), optional=True),
        Column("quarter", quarter, optional=True),
    ]
    blame = {"code": "cic"}

    def __init__(self, actor: Actor = None, reason: str = "") -> None:
        super().__init__(actor, reason)
        self._codes: dict[Hashable, CarrierCode | None] = {}
        self._register, self._pricer = cache(Register), cache(pricer_for)

    def claims(self, row: Row) -> dict[Hashable, dict[str, Any]]:
        # A CIC or OCN implies its ACNA, so the filing is the same one with or without it.
        if row.values.get("cic") or row.values.get("carrier_ocn"):
            row = replace(row, values={name: value for name, value in row.values.items() if name != "acna"})
        return super().claims(row)

    def arrange(self, rows: list[Row]) -> list[Row]:
        # When a filing counts depends on whether one came before it.
        return sorted(rows, key=lambda row: row.values["received"])

    def fields(self, row: Row) -> dict[str, Any]:
        fields, code = super().fields(row), self._code(row)
        if code and not fields["acna"]:
            fields["acna"] = code.on(fields.get("effective") or fields["received"]).acna
        return fields | {"code": code}

    def _code(self, row: Row) -> CarrierCode | None:
        named = row.values.get("cic"), row.values.get("carrier_ocn")
        if named not in self._codes:
            code = carrier_code(row)
            self._codes[named] = with_changes([code])[0] if code else None
        return self._codes[named]

    def find(self, fields: dict[str, Any]) -> Filing | None:
        carrier = str(fields["code"] or "")
        scope = Scope(fields["factor"], str(fields["acna"] or ""), carrier, fields["direction"], fields["traffic"])
        self.found = self._register(fields["company"]).find(scope, fields["received"])
        return self.found

    def load(self, row: Row) -> Result:
        result = super().load(row)
        if self.found and self.found.withdrawn:
            return replace(result, note=Note("This filing was withdrawn, and still does not count.", warning=True))
        return result

    def save(self, record: Filing, reason: str) -> Note:
        register, acna = self._register(record.company), record.scope.acna
        replaced = next((span for span in register.spans(acna) if span.ref == record.ref), None) if record.pk else None
        billed = self._on_issued_bills(record, register, replaced, reason) if self.previewing else ""
        span = register.save(record, self.actor, reason)
        warnings = register.warnings(span)
        if span.start < (register.first_unbilled_day(acna) or span.start):
            warnings.append("It covers periods already billed, which the next bill will correct.")
        ahead = (
            self._pricer(record.company).month_ahead(register.spans(acna), span, replaced) if self.previewing else ""
        )
        text = " ".join([in_words(span), *warnings])
        return Note(text, warning=starts_late(span) or bool(warnings), preview=f"{billed} {ahead}".strip())

    def _on_issued_bills(self, record: Filing, register: Register, replaced: Span | None, reason: str) -> str:
        """Facilities are billed a month ahead, so a filing that begins with the first unbilled month can reach them."""
        unbilled = register.first_unbilled_day(record.scope.acna)
        if unbilled is None:
            return ""
        starts = [register.preview(record).start, *([replaced.start] if replaced else [])]
        if min(starts) >= next_period(unbilled):
            return ""
        return self._pricer(record.company).billed_months(lambda: save_filing(copy(record), self.actor, reason))

    def records(self) -> Iterable[Filing]:
        return (
            Filing.objects.filter(withdrawn=False).select_related("company", "acna", "code").order_by("received", "id")
        )

    def written(self, record: Filing) -> dict[str, Any]:
        return super().written(record) | code_cells(record.code)


TABLES = [VoipStatistics, Filings]
