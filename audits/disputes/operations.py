from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction

from audits.disputes.models import Dispute
from audits.disputes.queries import at_stake, correcting_invoices, disputable, last_day_to_claim
from common.models import Actor
from common.money import ZERO, dollars
from common.refusals import Refusal, required_reason
from factors.tariffs.queries import cite
from rating.bills.models import Invoice, InvoiceLine
from rating.receivables import claims
from rating.receivables.faces import total
from rating.receivables.models import Entry
from rating.receivables.posting import check_amount, locked_ledger

# No tariff sets a time for the company's answer, so this is only the date that the queue is sorted by.
ANSWER_WITHIN = timedelta(days=30)


@transaction.atomic
def open_dispute(
    invoice: Invoice,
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
    """`bill_received` is the day on which the customer got the invoice, if later than its date."""
    if not invoice.issued:
        raise Refusal("A draft cannot be disputed.")
    check_amount(amount)
    entries = locked_ledger(invoice.account)
    dispute = Dispute(
        invoice=invoice,
        reference=reference.strip(),
        received=received,
        bill_received=bill_received or invoice.bill_date,
        answer_by=answer_by or received + ANSWER_WITHIN,
        amount=amount,
        withheld=withheld,
        factor=factor,
        grounds=grounds,
    )
    dispute.full_clean()
    _check_dates(dispute)
    _check_room(dispute, lines)
    if withheld:
        _check_withheld(dispute, entries, amount, received)
    else:
        _paid(dispute, entries, amount, received)
    dispute.store(actor, "Claim received")
    dispute.lines.set(lines)
    _note_withheld(dispute, actor)
    return dispute


def _others(dispute: Dispute) -> list[Dispute]:
    return list(dispute.invoice.disputes.exclude(pk=dispute.pk).prefetch_related("lines"))


def _check_dates(dispute: Dispute) -> None:
    invoice = dispute.invoice
    if dispute.received < invoice.bill_date:
        raise ValidationError({"received": f"The invoice is dated {invoice.bill_date}."})
    if not invoice.bill_date <= dispute.bill_received <= dispute.received:
        raise ValidationError({"bill_received": f"This is between the bill date, {invoice.bill_date}, and the claim."})
    if dispute.answer_by < dispute.received:
        raise ValidationError({"answer_by": "This is before the claim."})
    last = last_day_to_claim(invoice, dispute.bill_received)
    if last and dispute.received > last:
        source = cite(invoice.company.tariff, "claim_days", invoice.bill_date)
        raise Refusal(
            f"A claim on a bill received on {dispute.bill_received} had to come by {last} ({source}). "
            "If the customer got the bill later, give that date."
        )


def _check_room(dispute: Dispute, lines: Sequence[InvoiceLine]) -> None:
    """No dollar is claimed twice."""
    invoice, others = dispute.invoice, _others(dispute)
    if any(line.invoice_id != invoice.pk for line in lines):
        raise ValidationError({"lines": f"A line is not on invoice {invoice}."})
    room = disputable(invoice) - sum(map(at_stake, others))
    if chosen := set(lines):
        within = (other for other in others if other.lines.all() and set(other.lines.all()) <= chosen)
        room = min(room, sum((line.amount for line in chosen), ZERO) - sum(map(at_stake, within)))
    if dispute.amount > room:
        what = "these lines" if lines else "this invoice"
        raise ValidationError({"amount": f"Only {dollars(max(room, ZERO))} of {what} is left to dispute."})


def _check_withheld(dispute: Dispute, entries: Sequence[Entry], amount: Decimal, day: date) -> None:
    # Payments that name no invoice go to the oldest, so a withheld sum shows only in the account's balance.
    owed = total(entry for entry in entries if entry.date <= day)
    if amount > owed:
        raise Refusal(
            f"{dispute.invoice.ban} owed {dollars(max(owed, ZERO))} on {day}, so {dollars(amount)} was not withheld. "
            "Enter it as paid, or as two claims if a part was paid."
        )


def _paid(dispute: Dispute, entries: Sequence[Entry], amount: Decimal, day: date) -> claims.Paid:
    """When that sum was paid, by the ledger."""
    invoice = dispute.invoice
    won = sum((other.allowed or ZERO for other in _others(dispute) if not other.withheld), ZERO)
    parts = claims.last_dollars(claims.paid_on(invoice.account, entries, invoice.number, day), amount, won)
    if (paid := sum((part for _, part in parts), ZERO)) < amount:
        raise Refusal(
            f"The ledger shows {dollars(paid)} of this sum as paid by {day}. "
            "Record the payment first, or enter the sum as withheld."
        )
    return parts


def _note_withheld(dispute: Dispute, actor: Actor) -> None:
    if dispute.withheld:
        claims.withhold(dispute.invoice.account, dispute.invoice.number, dispute.amount, dispute.ref, actor)


def _locked(dispute: Dispute, *, is_open: bool = True) -> list[Entry]:
    entries = locked_ledger(dispute.invoice.account)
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
) -> Dispute:
    """The customer wins `allowed` and the company the rest, which keeps any late charge that it has incurred.

    Give `withheld` if the sum has been paid since the claim, or its check has come back.
    """
    entries = _locked(dispute)
    if not ZERO <= allowed <= dispute.amount:
        raise ValidationError({"allowed": f"This is from zero to the {dollars(dispute.amount)} claimed."})
    _close(dispute, Dispute.Status.RESOLVED, day, decision)
    dispute.withheld = dispute.withheld if withheld is None else withheld
    if allowed:
        dispute.allowed, dispute.remedy = allowed, remedy
        dispute.clean_fields()
        _check_remedy(dispute, allowed, day, refund_reference, corrected_by)
        dispute.corrected_by = corrected_by
        _concede(dispute, entries, allowed, day, refund_reference, actor)
    return dispute.store(actor, f"Resolved {dispute.outcome}")


def _check_remedy(
    dispute: Dispute, allowed: Decimal, day: date, refund_reference: str, corrected_by: Invoice | None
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
    if corrected_by and allowed > (credit := correcting_invoices(dispute).get(corrected_by, ZERO)):
        raise ValidationError({"corrected_by": f"It credits {dollars(credit)} for the periods in dispute."})


def _concede(
    dispute: Dispute, entries: Sequence[Entry], allowed: Decimal, day: date, refund_reference: str, actor: Actor
) -> None:
    invoice, account = dispute.invoice, dispute.invoice.account
    corrected = dispute.corrected_by.bill_date if dispute.corrected_by else None
    interest = claims.NO_INTEREST
    if not dispute.withheld:
        credited = corrected or day
        interest = claims.interest_on(account, _paid(dispute, entries, allowed, credited), credited)
    elif corrected:
        claims.withhold(account, invoice.number, allowed, dispute.ref, actor, corrected)
    else:
        _check_withheld(dispute, entries, allowed, day)
    dispute.interest = interest.amount
    claims.concede(
        account,
        invoice.number,
        day=day,
        amount=ZERO if corrected else allowed,
        withheld=dispute.withheld,
        interest=interest,
        reference=dispute.reference,
        source_ref=dispute.ref,
        refund_reference=refund_reference.strip(),
        actor=actor,
    )


@transaction.atomic
def withdraw(dispute: Dispute, *, day: date, decision: str, actor: Actor) -> Dispute:
    """The customer dropped the claim, or it was entered by mistake."""
    _locked(dispute)
    _close(dispute, Dispute.Status.WITHDRAWN, day, decision)
    return dispute.store(actor, "Withdrawn")


@transaction.atomic
def reopen(dispute: Dispute, *, reason: str, actor: Actor) -> Dispute:
    """Reverse all that its resolution posted."""
    reason = required_reason(reason)
    _locked(dispute, is_open=False)
    _check_room(dispute, list(dispute.lines.all()))
    claims.take_back(dispute.invoice.account, dispute.ref, reason, actor)
    dispute.status, dispute.remedy, dispute.decision = Dispute.Status.OPEN, "", ""
    dispute.closed = dispute.allowed = dispute.interest = dispute.corrected_by = None
    _note_withheld(dispute, actor)
    return dispute.store(actor, f"Reopened: {reason}")
