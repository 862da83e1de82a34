from datetime import date
from functools import cached_property
from typing import Any

from common.tables import cells
from common.tables.table import Column, Note, Row, Table
from common.vocabulary import Jurisdiction, Route, Service, Traffic
from factors.carriers.columns import direction
from rating.rates.models import MEET_POINT_UNITS, MIRROR, Rate, element_name
from rating.rates.reach import warnings_of
from rating.rates.users import Users, users_of

_QUALIFIERS = ("direction", "traffic", "route", "affiliated", "area", "service")


class Rates(Table):
    name = "rates"
    description = "Dated rates: your interstate ones, contract rates, and changes to those that are shipped."
    model = Rate
    columns = [
        Column("tariff", cells.lower, "tariff__code", key=True),
        Column("jurisdiction", cells.one_of(Jurisdiction), key=True),
        Column("element", element_name, key=True),
        Column("unit", cells.unit),
        Column("direction", direction, key=True, optional=True),
        Column("traffic", cells.one_of(Traffic), key=True, optional=True),
        Column("route", cells.one_of(Route), key=True, optional=True),
        Column("affiliated", cells.yes_no, key=True, optional=True),
        Column("area", cells.lower, key=True, optional=True),
        Column("service", cells.one_of(Service), key=True, optional=True),
        Column("ban", cells.identifier, "account__ban", key=True, optional=True),
        Column("effective", cells.day, key=True),
        Column("rate", cells.NumberOr(MIRROR), help="In dollars, or the word interstate to mirror that rate."),
        Column(
            "meet_point",
            cells.yes_no,
            optional=True,
            help="By default, yes for minute_mile and month_mile, and else no.",
        ),
        Column("citation", optional=True),
        Column("through", cells.day, optional=True, help="The last day. The rate before it then resumes."),
        Column("additional_rate", cells.number, optional=True),
        Column("withdraws", cells.yes_no, optional=True, help="Yes if no earlier rate resumes after the last day."),
    ]

    def tidy(self, row: Row) -> None:
        # Access is what a blank means, so the two are one series.
        if row.values.get("service") == Service.ACCESS:
            row.values["service"] = None

    def arrange(self, rows: list[Row]) -> list[Row]:
        """Each after the rates that could outrank it, so that a warning is true of the whole file."""

        def order(row: Row) -> tuple[date, int]:
            return row.values["effective"], sum(row.values.get(name) is None for name in _QUALIFIERS)

        return sorted(rows, key=order)

    def fields(self, row: Row) -> dict[str, Any]:
        fields = super().fields(row)
        mirrors = fields["rate"] == MIRROR
        return fields | {"mirrors_interstate": mirrors, "rate": None if mirrors else fields["rate"]}

    def assign(self, record: Rate, fields: dict[str, Any]) -> None:
        # The default follows the unit, so a flag that was never stated must follow it too.
        if record.unit != fields["unit"] and record.meet_point == (record.unit in MEET_POINT_UNITS):
            record.meet_point = None
        super().assign(record, fields)
        # A file with no `withdraws` column can still take the last day away.
        if "withdraws" not in fields and not record.through:
            record.withdraws = False
        record.normalize()

    def save(self, record: Rate, reason: str) -> Note | None:
        record.store(self.actor, reason)
        if record.tariff_id not in self._users:
            self._users[record.tariff_id] = users_of(record.tariff)
        warnings = warnings_of(record, self._users[record.tariff_id])
        return Note(" ".join(warnings), warning=True) if warnings else None

    @cached_property
    def _users(self) -> dict[int, Users]:
        return {}

    def written(self, record: Rate) -> dict[str, Any]:
        return super().written(record) | {"rate": MIRROR if record.mirrors_interstate else record.rate}


TABLES = [Rates]
