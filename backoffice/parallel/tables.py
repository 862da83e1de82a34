from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from decimal import ROUND_HALF_UP
from typing import Any

from django.core.exceptions import ValidationError

from backoffice.parallel.models import OtherBillLine
from common.money import QUANTITY
from common.tables import cells
from common.tables.table import Column, Note, Result, Row, Table
from common.vocabulary import Jurisdiction
from factors.carriers.columns import direction
from rating.rates.models import element_name


class OtherBills(Table):
    name = "other_bills"
    description = "Another system's bill lines, at whatever detail it has, for a parallel run."
    model = OtherBillLine
    columns = [
        Column("ban", cells.identifier, "account__ban", key=True),
        Column("period", cells.period, key=True),
        Column("end_office", cells.upper, key=True, optional=True),
        Column("direction", direction, key=True, optional=True),
        Column("jurisdiction", cells.one_of(Jurisdiction), key=True, optional=True),
        Column("element", element_name, key=True, optional=True),
        Column("quantity", cells.number, optional=True),
        Column("amount", cells.number),
    ]

    def claims(self, row: Row) -> dict[Hashable, dict[str, Any]]:
        # A bill can have finer lines than this table, such as one for each CIC, so rows may share a key.
        return {}

    def arrange(self, rows: list[Row]) -> list[Row]:
        self.alike: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
        for row in rows:
            self.alike[self.key_of(row)].append(row)
        return [first for first, *_ in self.alike.values()]

    def load(self, row: Row) -> Result:
        rows = self.alike[self.key_of(row)]
        if other := next((each for each in rows if each.place != row.place), None):
            raise ValidationError(f"{other} has the same line. Put all of one bill's lines in one file.")
        totals = {"amount": sum(each.values["amount"] for each in rows)}
        if "quantity" in row.values:
            quantities = [each.values["quantity"] for each in rows]
            totals["quantity"] = None if None in quantities else sum(quantities).quantize(QUANTITY, ROUND_HALF_UP)
        result = super().load(replace(row, values=row.values | totals))
        if len(rows) == 1:
            return result
        numbers = ", ".join(str(each.number) for each in rows)
        return replace(result, note=Note(f"Rows {numbers} have the same details, and were added up.", warning=True))


TABLES = [OtherBills]
