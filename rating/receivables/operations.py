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
from rating.approvals.gate import Act, require_approval
from rating.receivables import credits, remittances, states
from rating.receivables.allocation import allocate, carries, credited_by, standing_of
from rating.receivables.corrections import Correction
from rating.receivables.faces import Face, next_face, total
from rating.receivables.models import BillCredit, Entry, Kind
from rating.receivables.posting import check_amount, check_new, locked_ledger, post, post_all, reversal_of
from rating.receivables.queries import bill_entry
from rating.receivables.upkeep import bill_credits, rebalance, with_bill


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
    corrected: Sequence[Correction] = (),
) -> Face:
    """Assess late charges and post the invoice. `charges` includes `taxes` and `corrections` to earlier periods.

    `corrected` says which bills it credits. A credit that it does not account for goes to the oldest.
    """
    entries = locked_ledger(account)
    brought = with_bill(account, entries, bill_date, due_date, corrected)
    invoice = Entry(
        kind=Kind.INVOICE,
        reference=str(number),
        date=bill_date,
        due_date=due_date,
        amount=charges,
        taxes=taxes,
        credited=max(-corrections, ZERO),
    )
    invoice.credits = bill_credits(account, entries, corrected)
    invoice.credited = credited_by(invoice)
    post_all(account, [*brought, invoice], actor)
    if brought or total(entries) or invoice.credited or charges < 0 or any(each.date >= bill_date for each in entries):
        states.refresh(account, [*entries, *brought, invoice])
    else:
        states.note_first_unpaid(account, invoice)
    return next_face([*entries, *brought], bill_date).face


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
    rebalance(account, actor)
    return entry


@transaction.atomic
def credit(
    account: Account, *, day: date, amount: Decimal, reference: str, reason: str, actor: Actor, invoice: str = ""
) -> Entry:
    """Lower the balance now. A credit that belongs among a month's charges is an "other charge or credit"."""
    entries = locked_ledger(account)
    entry = _lowering(account, entries, Kind.CREDIT, day, amount, reference, reason, invoice)
    if bill := entry.applies_to:
        left = max(credits.left_to_credit(bill, entries), ZERO)
        carried = [charge for charge in standing_of(entries, Kind.LATE_CHARGE) if carries(bill, charge)]
        # What earlier credits gave beyond the bill's own charges went to the late charges that it carried.
        earlier = standing_of(entries, Kind.CREDIT, applied_to=bill)
        beyond = sum(-other.amount - credits.given(other) for other in earlier)
        if amount > (room := left + max(total(carried) - beyond, ZERO)):
            raise ValidationError({"amount": f"Only {dollars(room)} of {bill.label} has not been credited already."})
        entry.credits = [BillCredit(bill=bill, amount=min(amount, left))]
    return _forgive(account, entry, "Credit", actor)


@transaction.atomic
def write_off(
    account: Account, *, day: date, amount: Decimal, reference: str, reason: str, actor: Actor, invoice: str = ""
) -> Entry:
    entries = locked_ledger(account)
    owed = min(total(entries), total(entry for entry in entries if entry.date <= day))
    if invoice:
        bill = bill_entry(account, entries, invoice)
        owed = min(owed, allocate(entries).unpaid_on(bill)) if bill.date <= day else ZERO
    if amount > owed:
        raise Refusal(f"Only {dollars(max(owed, ZERO))} is unpaid on {invoice or account} from {day} on.")
    entry = _lowering(account, entries, Kind.WRITE_OFF, day, amount, reference, reason, invoice)
    return _forgive(account, entry, "Write off", actor)


def _lowering(
    account: Account,
    entries: Sequence[Entry],
    kind: Kind,
    day: date,
    amount: Decimal,
    reference: str,
    reason: str,
    invoice: str,
) -> Entry:
    check_amount(amount)
    reason = required_reason(reason)
    check_new(entries, reference, kind)
    named = bill_entry(account, entries, invoice) if invoice else None
    return Entry(kind=kind, date=day, amount=-amount, reference=reference.strip(), memo=reason, applies_to=named)


def _details(entry: Entry) -> list[str]:
    """For the person who approves it."""
    named = [f"On {entry.applies_to.label}"] if entry.applies_to else []
    return [f"Dated {entry.date}", f"Reference {entry.reference}", *named, f"Reason: {entry.memo}"]


def _forgive(account: Account, entry: Entry, verb: str, actor: Actor) -> Entry:
    summary = f"{verb} {dollars(-entry.amount)} on {account}"
    require_approval(Act.WRITE_OFF, [account.company], summary, _details(entry), actor)
    post(account, entry, actor)
    rebalance(account, actor)
    return entry


@transaction.atomic
def refund(account: Account, *, day: date, amount: Decimal, reference: str, actor: Actor, reason: str = "") -> Entry:
    """Pay back a credit balance, so far as the customer has paid."""
    check_amount(amount)
    entries = locked_ledger(account)
    check_new(entries, reference, Kind.REFUND)
    by_then = [entry for entry in entries if entry.date <= day]
    in_credit = -max(total(entries), total(by_then))
    if amount > in_credit:
        raise Refusal(f"{account} has {dollars(max(in_credit, ZERO))} in credit from {day} on. No more is refunded.")
    if amount > (paid := min(credits.refundable(entries), credits.refundable(by_then))):
        raise Refusal(f"{account} has paid {dollars(paid)} that has not been refunded. The rest stays as a credit.")
    entry = Entry(kind=Kind.REFUND, date=day, amount=amount, reference=reference.strip(), memo=reason)
    require_approval(Act.REFUND, [account.company], f"Refund {dollars(amount)} to {account}", _details(entry), actor)
    post(account, entry, actor)
    rebalance(account, actor)
    return entry


# Entries that are posted with another, and are reversed with it.
_POSTED_WITH: dict[str, Kind] = {
    Kind.RETURNED_CHECK: Kind.RETURNED_CHECK_CHARGE,
    Kind.DEPOSIT_CREDITED: Kind.DEPOSIT_INTEREST,
    Kind.DEPOSIT_REFUNDED: Kind.DEPOSIT_INTEREST,
}
_FORGIVEN_BY_REVERSAL = (Kind.LATE_CHARGE, Kind.RETURNED_CHECK_CHARGE, Kind.OPENING, Kind.CREDIT_REPLACED)


def why_not_reversible(entry: Entry, entries: Sequence[Entry]) -> str:
    """Blank if it can be reversed."""
    if entry.kind == Kind.INVOICE:
        return "An invoice is not reversed here. Fix its inputs, and the next bill corrects it."
    if entry.reverses_id:
        return "A reversal is not reversed. Enter the original again."
    if any(other.reverses_id == entry.pk for other in entries):
        return "This entry has been reversed already."
    if entry.kind == Kind.WRITE_OFF_REDUCED:
        return "This follows from a write-off and a later credit or payment. Reverse one of those."
    if entry.kind == Kind.CREDIT_REPLACED:
        bill = next(other for other in entries if other.pk == entry.applies_to_id)
        fits = bill.kind == Kind.INVOICE and entry.amount <= credits.left_to_credit(bill, entries)
        return "" if fits else f"Without this, {bill.label} would give back more than it charged."
    if entry.source_ref and not _is_left_by_reopening(entry, entries):
        return "This entry resolves a dispute. Reopen the dispute to take it back."
    if entry.kind == Kind.DEPOSIT_INTEREST:
        return "This interest goes with the return of a deposit. Reverse that."
    ended = standing_of(entries, *_POSTED_WITH, applied_to=entry)
    return f"Reverse '{ended[0]}' first." if ended else ""


def _is_left_by_reopening(entry: Entry, entries: Sequence[Entry]) -> bool:
    """A claim's refund stays when the claim is reopened. It can then be reversed, if the check was never cashed."""
    resolved = any(credit.source_ref == entry.source_ref for credit in standing_of(entries, Kind.CREDIT))
    return entry.kind == Kind.REFUND and not resolved


@transaction.atomic
def reverse(entry: Entry, *, reason: str, actor: Actor) -> Entry:
    """Undo a mistake. Reversing a late charge waives it, so that it is not assessed again."""
    reason = required_reason(reason)
    account, others = entry.account, []
    check = entry.applies_to if entry.kind == Kind.RETURNED_CHECK else None
    if check and (remittance := remittances.remittance_of(check)):
        remittances.lock_parts(remittance)
        others = [other for other in remittances.returns_of(remittance) if other != entry]
    if why := why_not_reversible(entry, locked_ledger(account)):
        raise Refusal(why)
    if entry.kind in _FORGIVEN_BY_REVERSAL and entry.amount > 0:
        summary, details = f"Reverse {entry}, on {account}", [f"Dated {entry.date}", entry.memo, f"Reason: {reason}"]
        require_approval(Act.WRITE_OFF, [account.company], summary, details, actor)
    reversal, *_ = [_reverse(each, reason, actor) for each in (entry, *others)]
    remittances.rebalance_all((each.account for each in (entry, *others)), actor)
    return reversal


def _reverse(entry: Entry, reason: str, actor: Actor) -> Entry:
    account = entry.account
    reversal = post(account, reversal_of(entry, reason), actor)
    entries = locked_ledger(account)
    if companion := _POSTED_WITH.get(entry.kind):
        for other in standing_of(entries, companion, applied_to=entry):
            post(account, reversal_of(other, reason), actor)
    if entry.kind == Kind.REFUND:
        for interest in standing_of(entries, Kind.INTEREST, applied_to=entry):
            post(account, reversal_of(interest, reason), actor)
    return reversal
