"""The `payments` table. Rows of one load with one reference and date are the parts of one remittance."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError

from common.models import Actor
from common.money import ZERO, dollars
from common.refusals import Refusal
from common.tables import cells
from common.tables.table import Column, Note, Outcome, Result, Row, Table
from factors.carriers.locks import lock_accounts
from factors.carriers.models import Account
from rating.receivables import remittances
from rating.receivables.models import BILLS, PAYMENTS, Entry, Kind, Remittance
from rating.receivables.posting import check_amount
from rating.receivables.queries import bill_entry
from rating.receivables.remittances import SAME_PAYMENT_WITHIN, Share, advice_of, plain_reference

# What makes rows the parts of one remittance: the company's key, the reference and the date.
_Key = tuple[int | None, str, date]
_Advice = Iterable[Sequence[Any]]


def _by_item(advice: _Advice, accounts: set[int], named: bool) -> dict[tuple[int, str], Decimal]:
    """Those accounts' parts, for comparing. A file with no `invoice` column says nothing of items."""
    sums: dict[tuple[int, str], Decimal] = defaultdict(Decimal)
    for account, item, amount in advice:
        if account in accounts:
            sums[account, item if named else ""] += Decimal(amount)
    return dict(sums)


def _sum(shares: Iterable[Share]) -> Decimal:
    return sum((share.amount for share in shares), ZERO)


def _in_words(shares: Sequence[Share], received: date) -> str:
    parts = [f"{dollars(each.amount)} to {each.item.label if each.item else each.account}" for each in shares]
    return f"{', '.join(parts) or 'reversed'}, on {received}"


class Payments(Table):
    name = "payments"
    description = (
        "Payments received, as on a remittance advice. Rows with one reference and date are one check or transfer."
    )
    model = Entry
    columns = [
        Column("ban", cells.identifier, "account__ban", key=True),
        Column("received", cells.day, "date", happened=True, help="The day on which the funds were available."),
        Column("amount", cells.number, help="What the customer paid, above zero. It lowers the balance."),
        Column(
            "reference",
            cells.identifier,
            key=True,
            help="The check or transfer number. If the BAN has it within seven days of the date, the rows revise it.",
        ),
        Column(
            "invoice",
            cells.identifier,
            optional=True,
            help="An invoice's number or an opening balance's reference. Left blank, it pays the oldest charges.",
        ),
    ]

    def __init__(self, actor: Actor = None, reason: str = "") -> None:
        super().__init__(actor, reason)
        self._companies: dict[str, int] = {}
        self._groups: dict[_Key, list[Row]] = defaultdict(list)
        self._results: dict[_Key, Result] = {}

    @classmethod
    def permissions(cls) -> list[str]:
        return ["receivables.enter_payment"]

    def claims(self, row: Row) -> dict[Any, dict[str, Any]]:
        """No two rows contradict each other: they are parts of one remittance, or two remittances."""
        return {}

    def arrange(self, rows: list[Row]) -> list[Row]:
        self._companies = dict(Account.objects.values_list("ban", "company"))
        for row in rows:
            self._groups[self._key(row)].append(row)
        return rows

    def _key(self, row: Row) -> _Key:
        values = row.values
        return self._companies.get(values["ban"]), plain_reference(values["reference"]), values["received"]

    def _share(self, row: Row) -> Share:
        fields = self.fields(row)
        account, amount, name = fields["account"], fields["amount"], row.values.get("invoice")
        check_amount(amount)
        Entry(kind=Kind.PAYMENT, **fields).clean_fields(exclude=["account", "booked"])
        bills = list(account.entries.filter(kind__in=BILLS)) if name else []
        return Share(account, amount, bill_entry(account, bills, name) if name else None)

    def load(self, row: Row) -> Result:
        """A remittance is saved with its first row, which carries its warnings."""
        share, key = self._share(row), self._key(row)
        label = f"Payment {row.values['reference']}, {dollars(share.amount)}"
        if key in self._results:
            return Result(self._results[key].outcome, label)
        try:
            shares = [self._share(each) for each in self._groups.get(key, [row])]
        except (Refusal, ValidationError):
            # That row is refused in its turn, and nothing is kept.
            return Result(Outcome.UNCHANGED, label)
        outcome, changes, warnings = self._save(row, list(dict.fromkeys(shares)))
        if len(set(shares)) < len(shares):
            warnings.append("A row is repeated exactly, and counts once. If both were paid, put their sum in one row.")
        bans = ", ".join(dict.fromkeys(each.account.ban for each in shares))
        whole = [f"One remittance of {dollars(_sum(set(shares)))}, to {bans}."] if len(set(shares)) > 1 else []
        text = " ".join([*whole, *warnings])
        result = Result(outcome, label, changes, Note(text, warning=bool(warnings)) if text else None)
        if key in self._groups:
            self._results[key] = result
        return result

    def _on_file(self, account: Account, reference: str) -> list[Remittance]:
        payments = account.entries.filter(kind__in=PAYMENTS, reverses=None).values_list("reference", "part__remittance")
        keys = [key for other, key in payments if plain_reference(other) == plain_reference(reference)]
        return list(Remittance.objects.filter(pk__in=keys)) if keys else []

    def _revised_by(self, account: Account, row: Row, on_file: Sequence[Remittance]) -> Remittance | None:
        """The nearest within seven days, unless other rows of this load have its very date and this BAN."""
        company, reference, received = self._key(row)

        def is_free(remittance: Remittance) -> bool:
            others = self._groups.get((company, reference, remittance.received), [])
            return remittance.received == received or all(other.values["ban"] != account.ban for other in others)

        near = [each for each in on_file if abs(each.received - received) <= SAME_PAYMENT_WITHIN and is_free(each)]
        return min(near, key=lambda each: abs(each.received - received), default=None)

    def _save(self, row: Row, shares: list[Share]) -> tuple[Outcome, list[str], list[str]]:
        """Gives what became of the remittance, what changed in it, and the warnings."""
        reference, received = row.values["reference"], row.values["received"]
        accounts = list(dict.fromkeys(share.account for share in shares))
        lock_accounts(pk__in=[account.pk for account in accounts])
        on_file = {account: self._on_file(account, reference) for account in accounts}
        stored = {account: self._revised_by(account, row, found) for account, found in on_file.items()}
        if (first := next(filter(None, stored.values()), None)) is None:
            total, warnings = _sum(shares), []
            # Payments are often loaded ahead of an account's first bill.
            if Entry.objects.filter(account__in=accounts, kind__in=BILLS).exists():
                warnings += remittances.oversized(accounts, total)
            given = {"received": received, "reference": reference, "total": total, "actor": self.actor}
            remittances.record_remittance(shares=shares, **given)
            if earlier := [each.received for found in on_file.values() for each in found]:
                warnings.append(f"This reference was used on {max(earlier)} too. This is taken as a new payment.")
            return Outcome.ADDED, [], warnings

        changes, warnings = [], []
        for remittance in dict.fromkeys(found or first for found in stored.values()):
            own = [share for share in shares if (stored[share.account] or first) == remittance]
            if change := self._revise(remittance, own, received, named="invoice" in row.values):
                changes.append(change)
                warnings.append(f"It revises the payment on file with this reference: {change}.")
            elif not {part.account for part in remittances.parts_of(remittance)} & set(accounts):
                warnings.append("It was reversed or moved, and stays so. To restore it, enter it as a remittance.")
        return Outcome.REVISED if changes else Outcome.UNCHANGED, changes, warnings

    def _revise(self, remittance: Remittance, shares: list[Share], received: date, named: bool) -> str:
        """Says what changed. Rows that match the advice as it first came do not undo a later move or reversal."""
        before = [remittances.share_of(part) for part in remittances.parts_of(remittance)]
        accounts = {share.account.pk for share in shares}
        known = (_by_item(advice, accounts, named) for advice in (remittance.advice, advice_of(before)))
        if received == remittance.received and _by_item(advice_of(shares), accounts, named) in known:
            return ""
        if not named:
            shares = [self._keeping_item(share, before) for share in shares]
        # Another BAN's part stays, unless the rows split the whole sum anew.
        if _sum(shares) != _sum(before):
            shares = [*shares, *(share for share in before if share.account.pk not in accounts)]
        change = f"{_in_words(before, remittance.received)} → {_in_words(shares, received)}"
        reason = self.reason or "corrected"
        remittances.revise_remittance(remittance, received=received, shares=shares, reason=reason, actor=self.actor)
        return change

    def _keeping_item(self, share: Share, before: Sequence[Share]) -> Share:
        own = [each for each in before if each.account == share.account]
        items = [each.item for each in own if len(own) == 1 or each.amount == share.amount]
        return share._replace(item=items[0]) if len(items) == 1 else share

    def records(self) -> Iterable[Entry]:
        standing = Entry.objects.filter(kind=Kind.PAYMENT, reverses=None, reversal=None)
        return standing.select_related("account", "applies_to")

    def written(self, record: Entry) -> dict[str, Any]:
        invoice = remittances.item_name(record.applies_to) or None
        return super().written(record) | {"amount": -record.amount, "invoice": invoice}

    def export(self) -> Any:
        """Parts that would be written alike are added up, as a repeated row would load only once."""
        rows: dict[tuple[Any, ...], dict[str, Any]] = {}
        for row in map(self.written, self.records()):
            key = tuple(value for name, value in row.items() if name != "amount")
            rows[key] = row | {"amount": row["amount"] + rows[key]["amount"]} if key in rows else row
        return iter(rows.values())
