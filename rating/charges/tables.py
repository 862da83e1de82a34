from typing import Any

from common.changes.tables import EFFECTIVE_COLUMN, DatedTable, is_change
from common.tables import cells
from common.tables.table import NONE, Column, Note, Row, Table
from common.vocabulary import Jurisdiction
from factors.carriers.columns import CODE_COLUMNS, carrier_code, code_cells
from rating.charges.models import Discount, ElementCharge, Facility, LocalTax, OneTimeCharge, OtherCharge
from rating.charges.queries import discount_warning, warnings_of
from rating.rates.models import element_name

_BAN = Column("ban", cells.identifier, "account__ban", key=True)
_CODES = [Column(name, cells.code, optional=True, help="Decides which filings apply.") for name in CODE_COLUMNS]
_DATED_PERCENTAGE = [
    Column("name", key=True),
    Column("percent", cells.percent),
    Column("first_period", cells.period, key=True),
    Column("last_period", cells.period, optional=True),
]


class ElementCharges(Table):
    blame = {"code": "cic"}

    def fields(self, row: Row) -> dict[str, Any]:
        fields, code = super().fields(row), carrier_code(row)
        stored = None if code else self.find(fields)
        # A blank `cic` says nothing of a stored OCN, nor the other way round.
        cleared = stored and any(code_cells(stored.code)[name] for name in CODE_COLUMNS if name in row.values)
        return fields | {"code": code} if code or cleared else fields

    def records(self) -> Any:
        return self.model._default_manager.select_related("account", "code")

    def written(self, record: ElementCharge) -> dict[str, Any]:
        return super().written(record) | code_cells(record.code)


class Facilities(DatedTable, ElementCharges):
    name = "facilities"
    description = "Circuits that are billed by the month, with a row for each element."
    model = Facility
    change_needs = ("circuit",)
    columns = [
        Column("ban", cells.identifier, "account__ban"),
        Column("circuit", cells.identifier, key=True),
        Column("element", element_name),
        Column("quantity", cells.number),
        Column("start", cells.day),
        Column("end", cells.day, optional=True),
        *_CODES,
        Column("usoc", cells.upper, key=True, optional=True),
        Column("piu", cells.whole_percent, optional=True),
        Column("miles", cells.whole, optional=True),
        Column("billing_percentage", cells.percent, optional=True),
        EFFECTIVE_COLUMN,
    ]

    def fields(self, row: Row) -> dict[str, Any]:
        fields = super().fields(row)
        if is_change(row) and row.values.keys() & CODE_COLUMNS.keys():
            fields["code"] = carrier_code(row)
        return fields

    def changed_cells(self, state: Facility, field: str) -> dict[str, Any]:
        if field != "code":
            return super().changed_cells(state, field)
        return {name: cell for name, cell in code_cells(state.code).items() if cell} or {"cic": NONE}

    def save(self, record: Facility, reason: str) -> Note | None:
        super().save(record, reason)
        return self.note_on(record)

    def note_on(self, record: Facility) -> Note | None:
        found = warnings_of(record)
        return Note(" ".join(found), warning=True) if found else None


class OneTimeCharges(ElementCharges):
    name = "one_time_charges"
    description = "Installations, orders and other charges from the tariff's price list."
    model = OneTimeCharge
    columns = [
        _BAN,
        Column("reference", cells.identifier, key=True),
        Column("element", element_name, key=True),
        Column("date", cells.day),
        Column("quantity", cells.whole, optional=True),
        *_CODES,
    ]


class OtherCharges(Table):
    name = "other_charges"
    description = "Charges and credits with an amount and a reason."
    model = OtherCharge
    columns = [
        _BAN,
        Column("reference", cells.identifier, key=True),
        Column("date", cells.day),
        Column("amount", cells.number),
        Column("reason"),
        Column("kind", cells.one_of(OtherCharge.Kind), optional=True),
    ]


class Discounts(Table):
    name = "discounts"
    description = "A contract's percentage off."
    model = Discount
    columns = [
        _BAN,
        *_DATED_PERCENTAGE,
        Column("jurisdiction", cells.one_of(Jurisdiction), optional=True),
        Column("element", element_name, optional=True),
    ]

    def save(self, record: Discount, reason: str) -> Note | None:
        super().save(record, reason)
        return Note(text, warning=True) if (text := discount_warning(record)) else None


class LocalTaxes(Table):
    name = "local_taxes"
    description = "Local taxes and fees, each billed as a line of its own."
    model = LocalTax
    columns = [
        Column("ocn", cells.code, "company__ocn", key=True, help="The company's."),
        *_DATED_PERCENTAGE,
        Column("on_interstate", cells.yes_no, optional=True),
    ]


TABLES = [Facilities, OneTimeCharges, OtherCharges, Discounts, LocalTaxes]
