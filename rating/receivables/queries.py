from collections.abc import Sequence
from datetime import date

from common.refusals import Refusal
from factors.carriers.models import Account
from rating.receivables import late_charges
from rating.receivables.faces import Face, FaceEntry, ItemizedFace, next_face
from rating.receivables.models import Entry, Kind


def ledger(account: Account) -> list[Entry]:
    return list(account.entries.order_by("id"))


def invoice_entry(account: Account, entries: Sequence[Entry], number: str) -> Entry:
    for entry in entries:
        if entry.kind == Kind.INVOICE and entry.reference.casefold() == number.strip().casefold():
            return entry
    raise Refusal(f"Account {account} has no invoice {number}.")


def face(account: Account, bill_date: date) -> Face:
    """What a bill of that date would show, with the late charges that it would assess. Changes nothing."""
    return _draft(account, bill_date).face


def needs_bill(account: Account, bill_date: date) -> bool:
    """There is a balance, or a late charge to assess, even one that has been paid already."""
    entries = ledger(account)
    return bool(late_charges.changes(account, entries, bill_date) or next_face(entries, bill_date).face.carried)


def face_entries(account: Account, number: str | None, bill_date: date) -> list[FaceEntry]:
    """The entries behind an issued invoice's face or, with no number, a draft's."""
    if number is None:
        return _draft(account, bill_date).entries
    entries = ledger(account)
    invoice = invoice_entry(account, entries, str(number))
    return next_face(entries[: entries.index(invoice)], invoice.date).entries


def _draft(account: Account, bill_date: date) -> ItemizedFace:
    entries = ledger(account)
    return next_face([*entries, *late_charges.changes(account, entries, bill_date)], bill_date)
