from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet

from common.prepared import Slot, prepared
from common.refusals import Refusal
from factors.carriers.models import Account
from rating.receivables.allocation import allocate, standing_of
from rating.receivables.corrections import Correction
from rating.receivables.faces import Face, FaceEntry, next_face
from rating.receivables.models import BILLS, Entry, Kind, Protest, Withholding
from rating.receivables.posting import supposing, with_credits
from rating.receivables.upkeep import with_bill


class OpenItem(NamedTuple):
    kind: str
    # Blank for a late charge.
    reference: str
    title: str
    due: date
    date: date
    charged: Decimal
    unpaid: Decimal


class OpenItems(NamedTuple):
    """The items' unpaid sums, less the credit, come to the balance."""

    items: list[OpenItem]
    credit: Decimal


class InDispute(NamedTuple):
    # The invoice's number, or the name of an opening balance or a late charge.
    title: str
    amount: Decimal
    withheld: bool
    # The claim, as a ref.
    source_ref: str


def ledger(account: Account) -> list[Entry]:
    return with_credits(account.entries.order_by("id"))


def invoice_entry(account: Account, entries: Sequence[Entry], number: str) -> Entry:
    for entry in entries:
        if entry.kind == Kind.INVOICE and entry.reference.casefold() == number.strip().casefold():
            return entry
    raise Refusal(f"Account {account} has no invoice {number}.")


def bill_entry(account: Account, entries: Sequence[Entry], name: str) -> Entry:
    """The invoice with that number, or the opening balance with that reference, whose zeros may have been dropped."""
    bills, wanted = sorted(standing_of(entries, *BILLS), key=lambda bill: bill.kind), name.strip().casefold()
    exact = [bill for bill in bills if bill.reference.casefold() == wanted]
    alike = [bill for bill in bills if bill.reference and bill.reference.casefold().lstrip("0") == wanted.lstrip("0")]
    if exact or len(alike) == 1:
        return (exact or alike)[0]
    raise Refusal(f"Account {account} has no invoice {name}, and no opening balance with that reference.")


def face(account: Account, bill_date: date, corrections: Sequence[Correction] = ()) -> Face:
    """What a bill of that date would show, with the late charges that it would assess. Changes nothing."""
    return next_face(_before(account, None, bill_date, corrections), bill_date).face


def needs_bill(account: Account, bill_date: date) -> bool:
    """There is a balance, or a late charge to assess, even one that has been paid already."""
    entries = ledger(account)
    return bool(next_face(entries, bill_date).face.carried or with_bill(account, entries, bill_date))


def face_entries(
    account: Account, number: str | None, bill_date: date, corrections: Sequence[Correction] = ()
) -> list[FaceEntry]:
    """The entries behind an issued invoice's face or, with no number, those of a draft that has these corrections."""
    return next_face(_before(account, number, bill_date, corrections), bill_date).entries


def open_items(
    account: Account, number: str | None, bill_date: date, corrections: Sequence[Correction] = ()
) -> OpenItems:
    """What the face of that invoice or draft carries, item by item, oldest first."""
    entries = _before(account, number, bill_date, corrections)
    through = max([bill_date, *(entry.date for entry in entries if entry.kind == Kind.INVOICE)])
    allocation = allocate([entry for entry in entries if entry.date <= through])
    items = [
        OpenItem(entry.kind, entry.reference, entry.label, item.due, entry.date, item.charged, item.unpaid)
        for item in allocation.open_items
        for entry in [item.entry]
    ]
    return OpenItems(items, allocation.unapplied)


@prepared
def _withheld(account: Slot) -> QuerySet[Withholding]:
    return Withholding.objects.filter(account=account, corrected=None)


@prepared
def _protested(account: Slot) -> QuerySet[Protest]:
    return Protest.objects.filter(account=account)


def in_dispute(account: Account) -> list[InDispute]:
    """The sums under claims that are open now."""
    withheld = {(each.invoice_id, each.amount, each.source_ref) for each in _withheld(account.pk)}
    rows = sorted(withheld | {(each.invoice_id, each.amount, each.source_ref) for each in _protested(account.pk)})
    if not rows:
        return []
    bills, held = Entry.objects.in_bulk([key for key, _, _ in rows]), {ref for _, _, ref in withheld}
    titles = {key: bill.reference if bill.kind == Kind.INVOICE else bill.label for key, bill in bills.items()}
    return [InDispute(titles[key], amount, ref in held, ref) for key, amount, ref in rows]


def _before(account: Account, number: str | None, bill_date: date, corrections: Sequence[Correction]) -> list[Entry]:
    """The ledger just before an invoice was posted, or as it would be just before a draft's."""
    entries = ledger(account)
    if number is None:
        return supposing(entries, with_bill(account, entries, bill_date, corrections=corrections))
    return entries[: entries.index(invoice_entry(account, entries, str(number)))]
