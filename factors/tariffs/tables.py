from contextlib import suppress
from typing import Any

from common.tables import cells
from common.tables.table import Column, Table
from factors.tariffs.models import Tariff, Term
from factors.tariffs.terms import LABELS
from factors.tariffs.typed import as_stored, same_value


class Tariffs(Table):
    name = "tariffs"
    description = "Tariffs of your own, beside the five that are shipped."
    model = Tariff
    columns = [
        Column("tariff", cells.lower, "code", key=True),
        Column("name"),
        Column("effective", cells.day),
        Column("description", optional=True),
        Column("concurs_in", cells.lower, "concurs_in__code", optional=True),
    ]


class Terms(Table):
    name = "terms"
    description = "A tariff's dated terms."
    model = Term
    columns = [
        Column("tariff", cells.lower, "tariff__code", key=True),
        Column("term", cells.one_of(LABELS), "name", key=True),
        Column("effective", cells.day, key=True, optional=True),
        Column("value"),
        Column("source", cells.one_of(Term.Source), optional=True),
        Column("citation", optional=True),
    ]

    def assign(self, record: Term, fields: dict[str, Any]) -> None:
        name, text = fields["name"], fields["value"]
        # The model says what is wrong with a value that does not fit.
        with suppress(ValueError):
            text = as_stored(name, text)
        super().assign(record, fields | {"value": record.value if same_value(name, text, record.value) else text})


TABLES = [Tariffs, Terms]
