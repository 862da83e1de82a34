from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction

from audits.disputes import amounts
from audits.disputes.amounts import Corrected
from audits.disputes.interest import interest_of, when_paid
from audits.disputes.models import Dispute
from audits.disputes.queries import correcting_invoices, last_day_on
from common.models import Actor
from common.money import ZERO, dollars
from common.refusals import Refusal, required_reason
from factors.tariffs.queries import cite
from rating.bills.models import Invoice, InvoiceLine
from rating.receivables import claims, write_offs
from rating.receivables.allocation import standing_of
from rating.receivables.faces import total
from rating.receivables.models import Entry, Kind
from rating.receivables.posting import check_amount, locked_ledger
from rating.receivables.terms import tariff_on

# No tariff sets a time for the company's answer, so this is only the date that the queue is sorted by.
ANSWER_WITHIN = timedelta(days=30)
DISPUTABLE = (Kind.INVOICE, Kind.OPENING, Kind.LATE_CHARGE)


def draft_claim(against: Invoice | Entry) -> Dispute:
    """Unsaved, and saying only what it is against."""
    if isinstance(against, Invoice):
        return Dispute(account=against.account, invoice=against)
    issued = Invoice.objects.filter(account=against.account_id, status=Invoice.Status.ISSUED)
    if against.kind == Kind.INVOICE:
        return Dispute(account=against.account, invoice=issued.get(number=against.reference))
    carrier = issued.filter(bill_date=against.date).first() if against.kind == Kind.LATE_CHARGE else None
    return Dispute(account=against.account, invoice=carrier, item=against)


@transaction.atomic
def open_dispute(
    invoice: Invoice | Entry,
    *,
    reference: str,
    received: date,
    amount: Decimal,
    withheld: bool,
    grounds: str,
    actor: Actor,
    lines: Sequence[InvoiceLine] = (),
    bill_received: date | None = None,
    answer_by: date | None = None,
    factor: str = "",
) -> Dispute:
    """`invoice` can also be the ledger entry of an opening balance or a late charge.

    `bill_received` is the day on which the customer got the bill, if later than its date.
    """
    if isinstance(invoice, Invoice) and not invoice.issued:
        raise Refusal("A draft cannot be disputed.")
    check_amount(amount)
    entries, lines = locked_ledger(invoice.account), list(lines)
    if isinstance(invoice, Entry) and invoice not in standing_of(entries, *DISPUTABLE):
        raise Refusal("A claim is against an invoice, or an opening balance or late charge that stands.")
    dispute = draft_claim(invoice)
    dispute.reference, dispute.received, dispute.amount = reference.strip(), received, amount
    dispute.withheld, dispute.factor, dispute.grounds = withheld, factor, grounds
    dispute.bill_received = bill_received or dispute.bill_date
    dispute.answer_by = answer_by or received + ANSWER_WITHIN
    dispute.full_clean()
    _check_dates(dispute)
    _check_room(dispute, entries, lines)
    if withheld:
        _check_withheld(dispute, entries, amount, received)
    else:
        when_paid(dispute, entries, amount, received)
    dispute.store(actor, "Claim received")
    dispute.lines.set(lines)
    _note_in_ledger(dispute, entries, actor)
    return dispute


def _check_dates(dispute: Dispute) -> None:
    bill_date = dispute.bill_date
    if dispute.received < bill_date:
        raise ValidationError({"received": f"The {'charge' if dispute.item else 'invoice'} is dated {bill_date}."})
    if not bill_date <= dispute.bill_received <= dispute.received:
        raise ValidationError({"bill_received": f"This is between the bill date, {bill_date}, and the claim."})
    if dispute.answer_by < dispute.received:
        raise ValidationError({"answer_by": "This is before the claim."})
    last = last_day_on(dispute.account, bill_date, dispute.bill_received)
    if last and dispute.received > last:
        source = cite(tariff_on(dispute.account, bill_date), "claim_days", bill_date)
        raise Refusal(
            f"A claim on a bill received on {dispute.bill_received} had to come by {last} ({source}). "
            "If the customer got the bill later, give that date."
        )


def _check_room(dispute: Dispute, entries: Sequence[Entry], lines: Sequence[InvoiceLine]) -> None:
    """No dollar is claimed twice, nor one that has come back already."""
    if any(dispute.item or line.invoice_id != dispute.invoice_id for line in lines):
        raise ValidationError({"lines": f"A line is not on {dispute.subject}."})
    room = amounts.left_to_claim(dispute, entries, lines)
    if amounts.still_claimed(dispute, entries, lines) > room:
        what = "these lines" if lines else "this charge" if dispute.item else "this invoice"
        raise ValidationError({"amount": f"Only {dollars(room)} of {what} is left to dispute."})


def _check_withheld(dispute: Dispute, entries: Sequence[Entry], amount: Decimal, day: date) -> None:
    # Payments that name no invoice go to the oldest, so a withheld sum shows only in the account's balance.
    by_then = [entry for entry in entries if entry.date <= day]
    owed = total(by_then) + write_offs.written_off(by_then).get(amounts.entry_of(dispute, entries).pk, ZERO)
    if amount > owed:
        raise Refusal(
            f"{dispute.account} owed {dollars(max(owed, ZERO))} on {day}, so {dollars(amount)} was not withheld. "
            "Enter it as paid, or as two claims if a part was paid."
        )


def _note_in_ledger(dispute: Dispute, entries: Sequence[Entry], actor: Actor) -> None:
    note = claims.withhold if dispute.withheld else claims.protest
    note(dispute.account, amounts.entry_of(dispute, entries), dispute.amount, dispute.ref, actor)


def _locked(dispute: Dispute, *, is_open: bool = True) -> list[Entry]:
    entries = locked_ledger(dispute.account)
    dispute.refresh_from_db()
    if dispute.is_open != is_open:
        raise Refusal(f"{dispute} is {dispute.status}.")
    return entries


def _close(dispute: Dispute, status: Dispute.Status, day: date, decision: str) -> None:
    if day < dispute.received:
        raise ValidationError({"day": f"The claim was not received until {dispute.received}."})
    if not decision.strip():
        raise ValidationError({"decision": "Say why."})
    dispute.status, dispute.closed, dispute.decision = status, day, decision
    dispute.allowed = dispute.interest = ZERO
    claims.release(dispute.ref)


@transaction.atomic
def resolve(
    dispute: Dispute,
    *,
    day: date,
    allowed: Decimal,
    decision: str,
    actor: Actor,
    remedy: str = Dispute.Remedy.CREDIT,
    withheld: bool | None = None,
    refund_reference: str = "",
    corrected_by: Invoice | None = None,
    other_cause: bool = False,
) -> Dispute:
    """The customer wins `allowed` and the company the rest, which keeps any late charge that it has incurred.

    Give `withheld` if the sum has been paid since the claim, or its check has come back. What corrections have given
    back since the claim counts towards `allowed`, unless they had an `other_cause`.
    """
    entries = _locked(dispute)
    if not ZERO <= allowed <= dispute.amount:
        raise ValidationError({"allowed": f"This is from zero to the {dollars(dispute.amount)} claimed."})
    _close(dispute, Dispute.Status.RESOLVED, day, decision)
    dispute.withheld = dispute.withheld if withheld is None else withheld
    corrections: list[Corrected] = []
    if allowed:
        dispute.allowed, dispute.remedy = allowed, remedy
        dispute.clean_fields()
        _check_remedy(dispute, entries, allowed, day, refund_reference, corrected_by)
        if corrected_by:
            corrections = [Corrected(corrected_by.number, corrected_by.bill_date, allowed)]
        elif not other_cause:
            corrections = amounts.first_dollars(amounts.corrected_since(dispute, entries), allowed)
        dispute.corrected = amounts.amount_of(corrections)
        if corrections:
            dispute.corrected_by = Invoice.objects.get(number=corrections[-1].number)
        if dispute.corrected == allowed and remedy == Dispute.Remedy.CREDIT:
            dispute.remedy = Dispute.Remedy.CORRECTION
    _concede(dispute, entries, corrections, day, refund_reference.strip() if allowed else "", actor)
    return dispute.store(actor, f"Resolved {dispute.outcome}")


def _check_remedy(
    dispute: Dispute,
    entries: Sequence[Entry],
    allowed: Decimal,
    day: date,
    refund_reference: str,
    corrected_by: Invoice | None,
) -> None:
    refund, correction = dispute.remedy == Dispute.Remedy.REFUND, dispute.remedy == Dispute.Remedy.CORRECTION
    if refund and dispute.withheld:
        raise ValidationError({"remedy": "A sum that was withheld is credited, as there is nothing to refund."})
    if refund != bool(refund_reference.strip()):
        raise ValidationError({"refund_reference": "Give the check or wire number for a refund, and only then."})
    if correction != bool(corrected_by):
        raise ValidationError({"corrected_by": "Name the invoice if one has corrected this, and only then."})
    if corrected_by and corrected_by.bill_date > day:
        raise ValidationError({"day": f"Invoice {corrected_by} is dated {corrected_by.bill_date}."})
    if corrected_by and allowed > (credit := correcting_invoices(dispute, entries).get(corrected_by, ZERO)):
        raise ValidationError({"corrected_by": f"It gives back {dollars(credit)} of the invoice in dispute."})


def _concede(
    dispute: Dispute,
    entries: Sequence[Entry],
    corrections: Sequence[Corrected],
    day: date,
    refund_reference: str,
    actor: Actor,
) -> None:
    """Also when nothing is allowed, as the interest in an earlier refund is then owed back."""
    account, bill = dispute.account, amounts.entry_of(dispute, entries)
    credit, interest = (dispute.allowed or ZERO) - dispute.corrected, claims.NO_INTEREST
    if dispute.allowed and not dispute.withheld:
        interest = interest_of(dispute, entries, corrections, day)
    elif credit:
        _check_withheld(dispute, entries, credit, day)
    if corrections and dispute.withheld:
        claims.withhold(account, bill, dispute.corrected, dispute.ref, actor, corrections[-1].day)
    if corrections and refund_reference and not claims.posted_for(entries, dispute.ref, Kind.REFUND):
        raise Refusal(
            f"Invoice {dispute.corrected_by} has credited {dollars(dispute.corrected)} of this to the account. "
            "Give the sum as a credit, and then refund any credit balance."
        )
    dispute.interest = interest.amount
    claims.concede(
        account,
        bill,
        day=day,
        amount=credit,
        withheld=dispute.withheld,
        interest=interest,
        reference=dispute.reference,
        source_ref=dispute.ref,
        refund_reference=refund_reference,
        actor=actor,
    )


@transaction.atomic
def withdraw(dispute: Dispute, *, day: date, decision: str, actor: Actor) -> Dispute:
    """The customer dropped the claim, or it was entered by mistake."""
    entries = _locked(dispute)
    _close(dispute, Dispute.Status.WITHDRAWN, day, decision)
    _concede(dispute, entries, [], day, "", actor)
    return dispute.store(actor, "Withdrawn")


@transaction.atomic
def reopen(dispute: Dispute, *, reason: str, actor: Actor) -> Dispute:
    """Reverse the credit and the interest that its resolution posted. A refund stays."""
    reason = required_reason(reason)
    _locked(dispute, is_open=False)
    claims.take_back(dispute.account, dispute.ref, reason, actor)
    entries = locked_ledger(dispute.account)
    # A claim that named an earlier correction as its remedy keeps its hold on that correction.
    if dispute.corrected < dispute.amount:
        _check_room(dispute, entries, list(dispute.lines.all()))
    dispute.status, dispute.remedy, dispute.decision, dispute.corrected = Dispute.Status.OPEN, "", "", ZERO
    dispute.closed = dispute.allowed = dispute.interest = dispute.corrected_by = None
    _note_in_ledger(dispute, entries, actor)
    return dispute.store(actor, f"Reopened: {reason}")
