from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Model

from common.changes.dated import with_changes
from common.changes.tables import EFFECTIVE_COLUMN, DatedTable, is_change
from common.models import Record
from common.tables import cells
from common.tables.table import EFFECTIVE, Column, Outcome, Result, Row, permission
from common.vocabulary import Service
from factors.carriers.columns import time_zone
from factors.carriers.models import Account, Acna, CarrierCode, Company, Customer, Office

# Stands in the `cic` column for an ACNA that has no code, such as one that buys only facilities.
NO_CODE = "NONE"


class Companies(DatedTable):
    name = "companies"
    description = "The local exchange carriers (LECs) that send the bills."
    model = Company
    change_needs = ("ocn",)
    columns = [
        Column("ocn", cells.code, key=True),
        Column("name"),
        Column("state", cells.upper, help="Two letters, such as TX."),
        Column("time_zone", time_zone),
        Column("tariff", cells.lower, "tariff__code", help="Such as deltacom-tx."),
        Column("ip_call_detail", cells.yes_no, optional=True),
        Column("piu_only", cells.yes_no, optional=True),
        Column("regulation", cells.one_of(Company.Regulation), optional=True),
        Column("revenue_sharing", cells.yes_no, optional=True),
        Column("auto_issue", cells.yes_no, optional=True),
        Column("address", optional=True),
        Column("email", optional=True),
        Column("federal_tariff", cells.lower, "federal_tariff__code", optional=True),
        Column("remit_to", optional=True),
        Column("phone", optional=True),
        EFFECTIVE_COLUMN,
    ]


class Carriers(DatedTable):
    """One row is up to four records: a customer, its ACNA, a CIC and an OCN."""

    name = "carriers"
    description = "Customers (IXCs and other carriers), with their ACNAs and a row for each CIC or OCN."
    model = CarrierCode
    change_needs = ("customer", "acna")
    columns = [
        Column("customer", help="The carrier's name."),
        Column("acna", cells.upper, "owner", help="Three letters or digits."),
        Column("cic", cells.code, key=True, optional=True, help="This or ocn. Write none for an ACNA with no code."),
        Column("ocn", cells.code, key=True, optional=True, help="The carrier's own."),
        Column("address", optional=True, help="The customer's. It need be on only one of its rows."),
        EFFECTIVE_COLUMN,
    ]

    @classmethod
    def permissions(cls) -> list[str]:
        return [permission(model, action) for model in (Customer, Acna, CarrierCode) for action in ("add", "change")]

    def claims(self, row: Row) -> dict[Hashable, dict[str, Any]]:
        values = row.values
        owned = ((code, values.get(EFFECTIVE)) for code in self._codes(row))
        claims: dict[Hashable, dict[str, Any]] = {key: {"acna": values["acna"]} for key in owned}
        claims["acna", values["acna"]] = {"customer": values["customer"]}
        if values.get("address"):
            claims["customer", values["customer"]] = {"address": values["address"]}
        return claims

    def defines(self, row: Row) -> list[tuple[type[Model], Any]]:
        codes = [] if is_change(row) else self._codes(row)
        return [(Acna, row.values.get("acna")), *((CarrierCode, code) for _, code in codes)]

    def arrange(self, rows: list[Row]) -> list[Row]:
        self.names = {row.values["acna"]: row.values["customer"] for row in rows}
        self.addresses: dict[str, str] = defaultdict(str)
        for row in rows:
            if row.values.get("address") or "address" in row.values and not is_change(row):
                name = row.values["customer"]
                self.addresses[name] = self.addresses[name] or row.values["address"] or ""
        return super().arrange(rows)

    def load(self, row: Row) -> Result:
        values = row.values
        if not (values.get("cic") or values.get("ocn")):
            raise ValidationError({"cic": "Give a CIC or the carrier's OCN. Write none if this ACNA has neither."})
        self.added, self.changes = False, list[str]()
        name = values["customer"]
        acna = Acna.objects.filter(code=values["acna"]).first() or Acna(code=values["acna"])
        if is_change(row):
            self._check_sale(row, acna)
        customer = Customer.objects.filter(name=name).first() or self._renamed(acna, name) or Customer()
        self._put(customer, row, "customer", name=name, address=self.addresses.get(name, customer.address))
        self._put(acna, row, "acna", customer=customer)
        sales: list[str] = []
        for kind, code in self._codes(row):
            found = CarrierCode.objects.filter(kind=kind, code=code).first()
            if not is_change(row):
                self._put(found or CarrierCode(kind=kind, code=code), row, kind, acna=acna)
            elif found:
                sale = self.change(found, row, {"acna": acna})
                self.added |= sale.outcome == Outcome.ADDED
                self.changes += sale.changes if sale.outcome == Outcome.REVISED else ()
                sales += sale.changes
            else:
                raise ValidationError({kind: self.no_start(code, kind.upper())})
        outcome = Outcome.REVISED if self.changes else Outcome.ADDED if self.added else Outcome.UNCHANGED
        label = ", ".join([name, acna.code, *(f"{kind.upper()} {code}" for kind, code in self._codes(row))])
        return Result(outcome, label, list(dict.fromkeys(self.changes + sales)))

    def _check_sale(self, row: Row, buyer: Acna) -> None:
        if not self._codes(row):
            raise ValidationError({"cic": "Give the CIC or OCN that changes owner on that date."})
        if buyer.pk and buyer.customer.name != row.values["customer"]:
            text = f"ACNA {buyer} belongs to {buyer.customer}. To change that, use a row with no effective date."
            raise ValidationError({"customer": text})

    def _codes(self, row: Row) -> list[tuple[str, str]]:
        return [(kind, row.values[kind]) for kind in ("cic", "ocn") if row.values.get(kind) not in (None, NO_CODE)]

    def _renamed(self, acna: Acna, name: str) -> Customer | None:
        """A customer all of whose ACNAs come under one new name has been renamed."""
        if not acna.pk or acna.customer.name in self.names.values():
            return None
        return acna.customer if all(self.names.get(own.code) == name for own in acna.customer.acnas.all()) else None

    def _put(self, record: Record, row: Row, column: str, **fields: Any) -> None:
        is_new = record.pk is None
        changed = (
            fields if is_new else {name: value for name, value in fields.items() if getattr(record, name) != value}
        )
        if not changed:
            return
        if not is_new:
            self.changes += [
                f"{name}: {getattr(record, name) or 'blank'} → {new or 'blank'}" for name, new in changed.items()
            ]
        self.added |= is_new
        self.assign(record, changed)
        try:
            record.store(self.actor, self.why(row, is_new))
        except ValidationError as error:
            raise ValidationError({column: error.messages[-1]}) from None

    def export(self) -> Iterator[dict[str, Any]]:
        for acna in Acna.objects.select_related("customer").prefetch_related("codes"):
            owner = {"customer": acna.customer.name, "acna": acna.code, "address": acna.customer.address}
            for code in [{code.kind: code.code} for code in acna.codes.all()] or [{"cic": NO_CODE.lower()}]:
                yield owner | code
        for sold in with_changes(CarrierCode.objects.all()):
            for day, state in sold.timeline().steps[1:]:
                buyer = state.acna.customer
                yield {"customer": buyer.name, "acna": state.acna.code, sold.kind: sold.code, EFFECTIVE: day}


class Offices(DatedTable):
    name = "offices"
    description = "End offices, tandems and serving wire centers."
    model = Office
    change_needs = ("clli",)
    columns = [
        Column("clli", cells.upper, key=True),
        Column("ocn", cells.code, "company__ocn", optional=True, help="The company's. Blank for another carrier's."),
        Column("area", cells.lower, optional=True),
        Column("v", cells.whole, optional=True),
        Column("h", cells.whole, optional=True),
        Column("tandem", cells.upper, "tandem__clli", optional=True, help="A CLLI."),
        Column("billing_percentage", cells.percent, optional=True),
        Column("affiliated", cells.yes_no, optional=True),
        Column("operator", cells.upper, "operator__code", optional=True, help="The ACNA of another carrier's tandem."),
        Column("state", cells.upper, optional=True),
        Column("lata", cells.identifier, optional=True),
        EFFECTIVE_COLUMN,
    ]

    def arrange(self, rows: list[Row]) -> list[Row]:
        self.rows = {row.values["clli"]: row for row in rows if not is_change(row)}
        self.made_early: set[str] = set()
        tandems = {row.values.get("tandem") for row in rows}
        rows = sorted(rows, key=lambda row: (bool(row.values.get("tandem")), row.values["clli"] not in tandems))
        return super().arrange(rows)

    def load(self, row: Row) -> Result:
        if is_change(row):
            return super().load(row)
        # A tandem may name itself, or two may name each other, so that no order of rows would do.
        tandem = self.rows.get(row.values.get("tandem"))
        made = set()
        if tandem and not Office.objects.filter(clli=tandem.values["clli"]).exists():
            with suppress(ValidationError):
                super().load(replace(tandem, values=tandem.values | {"tandem": None}))
                made.add(tandem.values["clli"])
        result = super().load(row)
        self.made_early |= made
        return Result(Outcome.ADDED, result.label) if row.values["clli"] in self.made_early else result


class Accounts(DatedTable):
    name = "accounts"
    description = "Billing accounts, each joining one ACNA to one company."
    model = Account
    change_needs = ("ban",)
    columns = [
        Column("ban", cells.identifier, key=True),
        Column("acna", cells.upper, "acna__code"),
        Column("ocn", cells.code, "company__ocn", help="The company's."),
        Column("start", cells.day),
        Column("voip_rating", cells.yes_no, optional=True),
        Column("billed_through", cells.period, optional=True),
        Column("service", cells.one_of(Service), optional=True),
        Column("bill_and_keep", cells.yes_no, optional=True),
        Column("tax_exempt", cells.yes_no, optional=True),
        Column("serving_wire_center", cells.upper, "serving_wire_center__clli", optional=True, help="A CLLI."),
        Column("contact_name", optional=True),
        Column("contact_email", optional=True),
        Column("end", cells.day, optional=True),
        Column("circuits_billed_ahead", cells.yes_no, optional=True),
        Column("copy_to", optional=True),
        Column("bill_to", optional=True),
        EFFECTIVE_COLUMN,
    ]


TABLES = [Companies, Carriers, Offices, Accounts]
