"""The entries that follow from others: late charges, credits that a correction replaces, and reduced write-offs."""

from collections.abc import Sequence
from datetime import date

from common.discovery import declared
from common.models import Actor
from common.refusals import Refusal
from factors.carriers.models import Account
from rating.receivables import credits, late_charges, states, write_offs
from rating.receivables.corrections import Correction
from rating.receivables.models import BillCredit, Entry, Kind, voids_payment
from rating.receivables.posting import locked_ledger, post_all, supposing


def bill_credits(account: Account, entries: Sequence[Entry], corrections: Sequence[Correction]) -> list[BillCredit]:
    keys = {entry.reference: entry.pk for entry in entries if entry.kind == Kind.INVOICE}
    if unknown := [each.bill for each in corrections if each.bill not in keys]:
        raise Refusal(f"Account {account} has no invoice {unknown[0]} to correct.")
    return [BillCredit(bill_id=keys[each.bill], amount=each.amount, taxes=each.taxes) for each in corrections]


def with_bill(
    account: Account,
    entries: Sequence[Entry],
    bill_date: date,
    due_date: date | None = None,
    corrections: Sequence[Correction] = (),
) -> list[Entry]:
    """The unsaved entries that an invoice of that date brings with it. They go on its face."""
    found = []
    if corrections:
        # Only its credits bear on earlier bills, so a draft and the invoice itself come to the same entries.
        credited = sum(each.amount for each in corrections if each.amount > 0)
        invoice = Entry(kind=Kind.INVOICE, date=bill_date, amount=-credited)
        invoice.credits = bill_credits(account, entries, corrections)
        found = credits.replaced_by(corrections, entries, bill_date)
        entries = supposing(entries, [*found, invoice])
    return found + _following(account, entries, bill_date, due_date)


def _following(
    account: Account, entries: Sequence[Entry], bill_date: date | None = None, due_date: date | None = None
) -> list[Entry]:
    found = late_charges.changes(account, entries, bill_date, due_date)
    for changes in (credits.changes, write_offs.changes):
        found += changes(supposing(entries, found) if found else entries)
    # An offset may name a late charge that is itself new, and has no key yet.
    saved = {entry.pk for entry in entries if not entry._state.adding}
    for entry in found:
        if entry.applies_to_id not in saved:
            entry.applies_to_id = None
    return found


def rebalance(account: Account, actor: Actor) -> None:
    """After any change to the ledger or to a claim: post what follows from it, and note each invoice's state."""
    _catch_up(account, locked_ledger(account), actor)


def rebalance_after_payments(account: Account, actor: Actor) -> None:
    """Interest on a claim follows the payments too. A higher layer knows the claims."""
    entries = locked_ledger(account)
    if any(entry.kind == Kind.INTEREST for entry in entries) and any(map(voids_payment, entries)):
        for revise in declared("upkeep", "AFTER_PAYMENTS"):
            revise(account, entries, actor)
        entries = locked_ledger(account)
    _catch_up(account, entries, actor)


def _catch_up(account: Account, entries: list[Entry], actor: Actor) -> None:
    if found := _following(account, entries):
        entries += post_all(account, found, actor)
    states.refresh(account, entries)
