import re
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

from django.db.models import prefetch_related_objects

from common.tables import cells
from common.tables.table import Column, Note, Result, Row, Table
from common.vocabulary import Factor, Traffic
from factors.carriers.columns import carrier_code, code_cells, direction
from factors.filings.models import Filing, VoipStatistic
from factors.filings.operations import save_filing
from factors.filings.queries import first_unbilled_day, warnings_of
from factors.filings.schedule import in_words, starts_late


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

    def claims(self, row: Row) -> dict[Hashable, dict[str, Any]]:
        # A CIC or OCN implies its ACNA, so the filing is the same one with or without it.
        if row.values.get("cic") or row.values.get("carrier_ocn"):
            row = replace(row, values={name: value for name, value in row.values.items() if name != "acna"})
        return super().claims(row)

    def arrange(self, rows: list[Row]) -> list[Row]:
        # When a filing counts depends on whether one came before it.
        return sorted(rows, key=lambda row: row.values["received"])

    def fields(self, row: Row) -> dict[str, Any]:
        fields, code = super().fields(row), carrier_code(row)
        if code and not fields["acna"]:
            fields["acna"] = code.on(fields.get("effective") or fields["received"]).acna
        return fields | {"code": code}

    def find(self, fields: dict[str, Any]) -> Filing | None:
        key = ("company", "factor", "acna", "code", "direction", "traffic", "received")
        self.found = Filing.objects.filter(**{name: fields[name] for name in key}).first()
        return self.found

    def load(self, row: Row) -> Result:
        result = super().load(row)
        if self.found and self.found.withdrawn:
            return replace(result, note=Note("This filing was withdrawn, and still does not count.", warning=True))
        return result

    def save(self, record: Filing, reason: str) -> Note:
        # Once for each company, which all its rows share.
        prefetch_related_objects([record.company], "tariff__terms")
        span = save_filing(record, self.actor, reason)
        warnings = warnings_of(record, span)
        if span.start < (first_unbilled_day(record.company, record.acna) or span.start):
            warnings.append("It covers periods already billed, which the next bill will correct.")
        return Note(" ".join([in_words(span), *warnings]), warning=starts_late(span) or bool(warnings))

    def records(self) -> Iterable[Filing]:
        return (
            Filing.objects.filter(withdrawn=False).select_related("company", "acna", "code").order_by("received", "id")
        )

    def written(self, record: Filing) -> dict[str, Any]:
        return super().written(record) | code_cells(record.code)


TABLES = [VoipStatistics, Filings]
