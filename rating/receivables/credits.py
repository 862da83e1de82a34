"""No dollar of a bill comes back twice, whether by correction, claim, credit or refund."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from common.money import ZERO
from rating.receivables.allocation import credited_by, identity, standing_of
from rating.receivables.corrections import Correction
from rating.receivables.faces import total
from rating.receivables.models import PAYMENTS, Entry, Kind
from rating.receivables.posting import reversal_of


def charged(bill: Entry) -> Decimal:
    """Before any credit that it gives for earlier bills."""
    return max(bill.amount + credited_by(bill), ZERO)


def corrections_of(bill: Entry, entries: Sequence[Entry]) -> list[tuple[Entry, Decimal]]:
    """Each later invoice that corrects the bill, with what it gives back."""
    invoices = (entry for entry in entries if entry.kind == Kind.INVOICE)
    return [(entry, credit.amount) for entry in invoices for credit in entry.credits if credit.bill_id == bill.pk]


def _same_charge(bill: Entry, entries: Sequence[Entry]) -> set[int]:
    """The keys of the entry and of its earlier revisions."""
    return {entry.pk for entry in entries if entry.kind == bill.kind and identity(entry) == identity(bill)}


def _bill_id(credit: Entry) -> int | None:
    return credit.credits[0].bill_id if credit.credits else credit.applies_to_id


def _replacements(credit: Entry, entries: Sequence[Entry]) -> list[Entry]:
    return [
        entry
        for entry in standing_of(entries, Kind.CREDIT_REPLACED)
        if (entry.applies_to_id, entry.source_ref, entry.reference)
        == (_bill_id(credit), credit.source_ref, credit.reference)
    ]


def given(credit: Entry) -> Decimal:
    return credit.credits[0].amount if credit.credits else -credit.amount


def credits_on(bill: Entry, entries: Sequence[Entry]) -> list[tuple[Entry, Decimal]]:
    """Each credit on the bill, oldest first, with the part that no correction has replaced."""
    keys = _same_charge(bill, entries)
    credits = [credit for credit in standing_of(entries, Kind.CREDIT) if _bill_id(credit) in keys]
    credits.sort(key=lambda credit: credit.date)
    return [(credit, given(credit) - total(_replacements(credit, entries))) for credit in credits]


def left_to_credit(bill: Entry, entries: Sequence[Entry]) -> Decimal:
    """What the bill charged, less all that has come back of it. Below zero, too much has."""
    returned = (amount for _, amount in (*corrections_of(bill, entries), *credits_on(bill, entries)))
    return _now_charged(bill, entries) - sum(returned)


def _now_charged(bill: Entry, entries: Sequence[Entry]) -> Decimal:
    if bill.kind == Kind.INVOICE:
        return charged(bill)
    return total(entry for entry in standing_of(entries, bill.kind) if identity(entry) == identity(bill))


def refundable(entries: Sequence[Entry]) -> Decimal:
    """The customer's own money that the company has had, with the interest that it earned, less refunds."""
    received = (*PAYMENTS, Kind.RETURNED_CHECK, Kind.DEPOSIT_CREDITED, Kind.INTEREST, Kind.REFUND)
    paid_elsewhere = (entry for entry in standing_of(entries, Kind.OPENING) if entry.amount < 0)
    return max(-total(entry for entry in entries if entry.kind in received) - total(paid_elsewhere), ZERO)


def _replacement(credit: Entry, bill: Entry, day: date, amount: Decimal) -> Entry:
    return Entry(
        kind=Kind.CREDIT_REPLACED,
        date=day,
        amount=amount,
        reference=credit.reference,
        memo=f"credited on {credit.date}, and now corrected on {bill.label}",
        applies_to_id=_bill_id(credit),
        source_ref=credit.source_ref,
        automatic=True,
    )


def replaced_by(corrections: Iterable[Correction], entries: Sequence[Entry], day: date) -> list[Entry]:
    """Unsaved entries by which a new invoice's corrections take the place of credits that were given before."""
    invoices = {entry.reference: entry for entry in entries if entry.kind == Kind.INVOICE}
    found = []
    for correction in corrections:
        bill = invoices[correction.bill]
        if correction.undoes:
            undone = standing_of(entries, Kind.CREDIT_REPLACED, applied_to=bill)
            why = "the correction is taken back, so the credit stands again"
            then = invoices[correction.undoes].date
            found += [reversal_of(entry, why, automatic=True) for entry in undone if entry.date == then]
        else:
            found += [_replacement(credit, bill, day, part) for credit, part in _overlaps(correction, bill, entries)]
    return found


def _overlaps(correction: Correction, bill: Entry, entries: Sequence[Entry]) -> list[tuple[Entry, Decimal]]:
    """First the claims on the lines corrected. Then any credit, if the bill would return more than it charged."""
    credits, unused = dict(credits_on(bill, entries)), correction.amount
    parts = dict.fromkeys(credits, ZERO)
    # A claim that names the corrected lines is surer to share their cause than one against the whole bill.
    for credit in sorted(credits, key=lambda credit: credit.source_ref not in correction.claimed):
        if credit.source_ref:
            parts[credit] = min(credits[credit], unused, correction.claimed.get(credit.source_ref, unused))
            unused -= parts[credit]
    excess = max(unused - max(left_to_credit(bill, entries), ZERO), ZERO)
    for credit, left in credits.items():
        part = min(left - parts[credit], excess)
        parts[credit], excess = parts[credit] + part, excess - part
    return [(credit, part) for credit, part in parts.items() if part > 0]


def changes(entries: Sequence[Entry]) -> list[Entry]:
    """Unsaved entries for credits that have been reversed, or whose late charge or opening balance has changed."""
    if not any(entry.kind == Kind.CREDIT for entry in entries):
        return []
    by_key, credits = {entry.pk: entry for entry in entries}, standing_of(entries, Kind.CREDIT)
    kept = {entry.pk for credit in credits for entry in _replacements(credit, entries)}
    orphans = [entry for entry in standing_of(entries, Kind.CREDIT_REPLACED) if entry.pk not in kept]
    found = [reversal_of(entry, "the credit was reversed", automatic=True) for entry in orphans]
    fallen: dict[int, Decimal] = {}
    for credit in credits:
        bill = by_key.get(_bill_id(credit) or 0)
        if bill and bill.kind in (Kind.LATE_CHARGE, Kind.OPENING):
            fallen.setdefault(bill.pk, max(bill.amount - _now_charged(bill, entries), ZERO))
            due, posted = min(given(credit), fallen[bill.pk]), _replacements(credit, entries)
            fallen[bill.pk] -= due
            if due != total(posted):
                found += [reversal_of(entry, "the charge has changed", automatic=True) for entry in posted]
                found += [_replacement(credit, bill, credit.date, due)] if due else []
    return found
