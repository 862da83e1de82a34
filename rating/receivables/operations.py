"""Invoices, opening balances, credits, refunds, write-offs and reversals."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction

from common.models import Actor
from common.money import ZERO, dollars
from common.refusals import Refusal, required_reason
from factors.carriers.models import Account
from rating.receivables import late_charges
from rating.receivables.allocation import allocate, standing_of
from rating.receivables.faces import Face, next_face, total
from rating.receivables.models import Entry, Kind
from rating.receivables.posting import check_amount, check_new, locked_ledger, post, post_all, reversal_of
from rating.receivables.queries import invoice_entry


@transaction.atomic
def post_invoice(
    account: Account,
    *,
    number: str,
    bill_date: date,
    due_date: date,
    charges: Decimal,
    taxes: Decimal,
    actor: Actor,
    corrections: Decimal = ZERO,
) -> Face:
    """Assess late charges and post the invoice. `charges` includes `taxes` and `corrections` to earlier periods."""
    entries = locked_ledger(account)
    assessed = late_charges.changes(account, entries, bill_date, due_date)
    invoice = Entry(
        kind=Kind.INVOICE,
        reference=str(number),
        date=bill_date,
        due_date=due_date,
        amount=charges,
        taxes=taxes,
        credited=max(-corrections, ZERO),
    )
    post_all(account, [*assessed, invoice], actor)
    return next_face([*entries, *assessed], bill_date).face


@transaction.atomic
def set_opening_balance(
    account: Account,
    *,
    day: date,
    amount: Decimal,
    actor: Actor,
    reference: str = "",
    due_date: date | None = None,
    exempt: Decimal = ZERO,
    reason: str = "",
) -> Entry:
    """Bring a balance over from an earlier system, or revise the one with that reference.

    With no due date it incurs no late charge. `exempt` is the taxes and late charges within it.
    """
    if not ZERO <= exempt <= max(amount, ZERO):
        raise ValidationError({"exempt": "This is a part of the balance, so it is between zero and the amount."})
    entries = locked_ledger(account)
    for before in standing_of(entries, Kind.OPENING):
        if before.reference == reference:
            post(account, reversal_of(before, reason or "revised"), actor)
    entry = Entry(kind=Kind.OPENING, reference=reference, date=day, amount=amount, due_date=due_date, taxes=exempt)
    post(account, entry, actor)
    late_charges.reverse_unowed(account, actor)
    return entry


@transaction.atomic
def credit(
    account: Account, *, day: date, amount: Decimal, reference: str, reason: str, actor: Actor, invoice: str = ""
) -> Entry:
    """Lower the balance now. A credit that belongs among a month's charges is an "other charge or credit"."""
    entries = locked_ledger(account)
    return _lower(account, entries, Kind.CREDIT, day, amount, reference, reason, invoice, actor)


@transaction.atomic
def write_off(
    account: Account, *, day: date, amount: Decimal, reference: str, reason: str, actor: Actor, invoice: str = ""
) -> Entry:
    entries = locked_ledger(account)
    owed = min(total(entries), total(entry for entry in entries if entry.date <= day))
    if invoice:
        owed = min(owed, allocate(entries).unpaid_on(invoice_entry(account, entries, invoice)))
    if amount > owed:
        raise Refusal(f"Only {dollars(max(owed, ZERO))} is unpaid on {invoice or account} from {day} on.")
    return _lower(account, entries, Kind.WRITE_OFF, day, amount, reference, reason, invoice, actor)


def _lower(
    account: Account,
    entries: Sequence[Entry],
    kind: Kind,
    day: date,
    amount: Decimal,
    reference: str,
    reason: str,
    invoice: str,
    actor: Actor,
) -> Entry:
    check_amount(amount)
    reason = required_reason(reason)
    check_new(entries, reference, kind)
    named = invoice_entry(account, entries, invoice) if invoice else None
    entry = Entry(kind=kind, date=day, amount=-amount, reference=reference.strip(), memo=reason, applies_to=named)
    post(account, entry, actor)
    late_charges.reverse_unowed(account, actor)
    return entry


@transaction.atomic
def refund(account: Account, *, day: date, amount: Decimal, reference: str, actor: Actor, reason: str = "") -> Entry:
    """Pay back a credit balance."""
    check_amount(amount)
    entries = locked_ledger(account)
    check_new(entries, reference, Kind.REFUND)
    in_credit = -max(total(entries), total(entry for entry in entries if entry.date <= day))
    if amount > in_credit:
        raise Refusal(f"{account} has {dollars(max(in_credit, ZERO))} in credit from {day} on. No more is refunded.")
    entry = Entry(kind=Kind.REFUND, date=day, amount=amount, reference=reference.strip(), memo=reason)
    return post(account, entry, actor)


# Entries that are posted with another, and are reversed with it.
_POSTED_WITH: dict[str, Kind] = {
    Kind.RETURNED_CHECK: Kind.RETURNED_CHECK_CHARGE,
    Kind.DEPOSIT_CREDITED: Kind.DEPOSIT_INTEREST,
    Kind.DEPOSIT_REFUNDED: Kind.DEPOSIT_INTEREST,
}


def why_not_reversible(entry: Entry, entries: Sequence[Entry]) -> str:
    """Blank if it can be reversed."""
    if entry.kind == Kind.INVOICE:
        return "An invoice is not reversed here. Fix its inputs, and the next bill corrects it."
    if entry.reverses_id:
        return "A reversal is not reversed. Enter the original again."
    if any(other.reverses_id == entry.pk for other in entries):
        return "This entry has been reversed already."
    if entry.source_ref:
        return "This entry resolves a dispute. Reopen the dispute to take it back."
    if entry.kind == Kind.DEPOSIT_INTEREST:
        return "This interest goes with the return of a deposit. Reverse that."
    ended = standing_of(entries, *_POSTED_WITH, applied_to=entry)
    return f"Reverse '{ended[0]}' first." if ended else ""


@transaction.atomic
def reverse(entry: Entry, *, reason: str, actor: Actor) -> Entry:
    """Undo a mistake. Reversing a late charge waives it, so that it is not assessed again."""
    reason = required_reason(reason)
    account = entry.account
    entries = locked_ledger(account)
    if why := why_not_reversible(entry, entries):
        raise Refusal(why)
    reversal = post(account, reversal_of(entry, reason), actor)
    if companion := _POSTED_WITH.get(entry.kind):
        for other in standing_of(entries, companion, applied_to=entry):
            post(account, reversal_of(other, reason), actor)
    late_charges.reverse_unowed(account, actor)
    return reversal
