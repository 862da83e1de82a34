from collections.abc import Iterable

from django.db.models import QuerySet

from common.money import ZERO
from common.tables import cells
from common.tables.table import Column, Note, Outcome, Result, Row, Table, differences
from rating.receivables.allocation import standing
from rating.receivables.models import Entry, GlCode, Kind, gl_choices
from rating.receivables.operations import set_opening_balance
from rating.receivables.payments_table import Payments as Payments
from rating.receivables.posting import locked_ledger

_BAN = Column("ban", cells.identifier, "account__ban", key=True)


def _standing(kind: Kind) -> QuerySet[Entry]:
    return Entry.objects.filter(kind=kind, reverses=None, reversal=None).select_related("account", "applies_to")


def _unchanged(entry: Entry, entries: list[Entry]) -> Result:
    note = Note("It was reversed, and stays so. To restore it, enter it on the account's page.", warning=True)
    return Result(Outcome.UNCHANGED, str(entry), note=None if entry in standing(entries) else note)


class OpeningBalances(Table):
    name = "opening_balances"
    description = "What each account owed in the earlier system: one row, or one for each unpaid bill."
    model = Entry
    columns = [
        _BAN,
        Column("reference", cells.identifier, key=True, optional=True, help="The earlier system's invoice number."),
        Column("date", cells.day),
        Column("amount", cells.number, help="Negative for a credit balance."),
        Column("due_date", cells.day, optional=True, help="Left blank, it incurs no late charge."),
        Column("exempt", cells.number, "taxes", optional=True, help="Taxes and late charges within the amount."),
    ]

    @classmethod
    def permissions(cls) -> list[str]:
        return ["receivables.adjust_balance"]

    def load(self, row: Row) -> Result:
        fields = self.fields(row)
        entries = locked_ledger(fields["account"])
        stored = (entry for entry in reversed(entries) if entry.kind == Kind.OPENING and not entry.reverses_id)
        before = next((entry for entry in stored if entry.reference == fields["reference"]), None)
        if before and all(getattr(before, name) == value for name, value in fields.items()):
            return _unchanged(before, entries)
        entry = set_opening_balance(
            fields["account"],
            day=fields["date"],
            amount=fields["amount"],
            reference=fields["reference"],
            due_date=fields.get("due_date", before and before.due_date),
            exempt=fields.get("taxes", before.taxes if before else ZERO),
            reason=self.reason,
            actor=self.actor,
        )
        if before is None:
            return Result(Outcome.ADDED, str(entry))
        return Result(Outcome.REVISED, str(entry), differences(self.written(before), self.written(entry)))

    def records(self) -> Iterable[Entry]:
        return _standing(Kind.OPENING)


class GlCodes(Table):
    name = "gl_codes"
    description = "The general ledger's own numbers for the journal's accounts."
    model = GlCode
    columns = [
        Column("ocn", cells.code, "company__ocn", key=True, help="The company's."),
        Column("gl_account", cells.one_of(dict(gl_choices())), key=True),
        Column("code", cells.identifier),
    ]


TABLES = [Payments, OpeningBalances, GlCodes]
