"""No dollar of a bill comes back twice, whether by correction, claim, credit or refund."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from common.money import ZERO
from rating.receivables.allocation import credited_by, identity, standing_of
from rating.receivables.corrections import Correction, Standing
from rating.receivables.faces import total
from rating.receivables.models import PAYMENTS, Entry, Kind
from rating.receivables.posting import reversal_of, supposing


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
    own, sharing = _left_of(bill, entries), _sharing(bill, entries)
    return min(own, _left_of_all(sharing, entries)) if len(sharing) > 1 else own


def _left_of(bill: Entry, entries: Sequence[Entry]) -> Decimal:
    returned = (amount for _, amount in (*corrections_of(bill, entries), *credits_on(bill, entries)))
    return _now_charged(bill, entries) - sum(returned)


def _sharing(bill: Entry, entries: Sequence[Entry]) -> list[Entry]:
    """With the invoices that have the same dollars. One that takes back a correction charges the first's again."""
    links = [{entry.pk, credit.bill_id} for entry in entries for credit in entry.credits if credit.amount < 0]
    keys = {bill.pk}
    while more := {key for link in links if link & keys for key in link} - keys:
        keys |= more
    return [entry for entry in entries if entry.pk in keys]


def _left_of_all(sharing: Sequence[Entry], entries: Sequence[Entry]) -> Decimal:
    twice = (credit.amount for bill in sharing for credit in bill.credits if credit.amount < 0)
    return sum((*(_left_of(bill, entries) for bill in sharing), *twice), ZERO)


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


def replaced_by(corrections: Sequence[Correction], entries: Sequence[Entry], day: date) -> list[Entry]:
    """Unsaved entries by which a new invoice's corrections take the place of earlier credits, or give it back."""
    invoices = {entry.reference: entry for entry in entries if entry.kind == Kind.INVOICE}
    found = []
    for number in dict.fromkeys(correction.bill for correction in corrections):
        bill, own = invoices[number], [correction for correction in corrections if correction.bill == number]
        undoing = [correction for correction in own if correction.undoes]
        undone, restored = -sum((correction.amount for correction in undoing), ZERO), []
        if undoing:
            standing = [(invoices[each.by], each) for each in undoing[0].standing]
            restored = list(_restored(bill, undone, standing, entries))
        now = supposing(entries, restored) if restored else entries
        found += restored
        for correction in own:
            if not correction.undoes:
                parts = _overlaps(correction, bill, now, _left_of(bill, now) + undone)
                found += [_replacement(credit, bill, day, part) for credit, part in parts]
    for sharing in dict.fromkeys(tuple(_sharing(invoices[each.bill], entries)) for each in corrections):
        if len(sharing) > 1:
            found += _beyond_all(sharing, corrections, supposing(entries, found), day)
    return found


def _beyond_all(
    sharing: Sequence[Entry], corrections: Sequence[Correction], entries: Sequence[Entry], day: date
) -> Iterator[Entry]:
    """Invoices that have the same dollars never give back more between them than they charged."""
    numbers = {bill.reference for bill in sharing}
    excess = sum(each.amount for each in corrections if each.bill in numbers) - _left_of_all(sharing, entries)
    for bill in sharing:
        for credit, left in credits_on(bill, entries):
            if (part := min(left, excess)) > 0:
                excess -= part
                yield _replacement(credit, bill, day, part)


def _claims_met(correction: Correction | Standing, credits: Mapping[Entry, Decimal]) -> dict[Entry, Decimal]:
    parts, unused = dict.fromkeys(credits, ZERO), correction.amount
    # A claim that names the corrected lines is surer to share their cause than one against the whole bill.
    for credit in sorted(credits, key=lambda credit: credit.source_ref not in correction.claimed):
        if credit.source_ref:
            parts[credit] = min(credits[credit], unused, correction.claimed.get(credit.source_ref, unused))
            unused -= parts[credit]
    return parts


def _overlaps(
    correction: Correction, bill: Entry, entries: Sequence[Entry], room: Decimal
) -> list[tuple[Entry, Decimal]]:
    """First the claims on the lines corrected. Then any credit, if the bill would return more than it charged."""
    credits = dict(credits_on(bill, entries))
    parts = _claims_met(correction, credits)
    excess = max(correction.amount - sum(parts.values()) - max(room, ZERO), ZERO)
    for credit, left in credits.items():
        part = min(left - parts[credit], excess)
        parts[credit], excess = parts[credit] + part, excess - part
    return [(credit, part) for credit, part in parts.items() if part > 0]


def _could_replace(invoice: Entry, credit: Entry, entries: Sequence[Entry]) -> bool:
    """It came after the credit, and no clerk has said that their causes differ."""
    parted = (entry for entry in entries if entry.kind == Kind.CREDIT_REPLACED and not entry.automatic)
    return credit.pk < invoice.pk and (credit.source_ref, invoice.date) not in {(e.source_ref, e.date) for e in parted}


def _restored(
    bill: Entry, undone: Decimal, standing: Sequence[tuple[Entry, Standing]], entries: Sequence[Entry]
) -> Iterator[Entry]:
    """Each credit stands again as far as the corrections that are left would not have taken its place."""
    now = dict(credits_on(bill, entries))
    due = {credit: given(credit) for credit in now}
    for invoice, correction in sorted(standing, key=lambda pair: pair[0].pk):
        earlier = {credit: left for credit, left in due.items() if _could_replace(invoice, credit, entries)}
        due |= {credit: due[credit] - part for credit, part in _claims_met(correction, earlier).items()}
    room = left_to_credit(bill, entries) + undone
    for credit in reversed(now):
        back = max(min(due[credit] - now[credit], room), ZERO)
        room -= back
        for entry in reversed(_replacements(credit, entries)):
            if back > 0:
                yield reversal_of(entry, "the correction is taken back, so the credit stands again", automatic=True)
                if (back := back - entry.amount) < 0:
                    yield _replacement(credit, bill, entry.date, -back)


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
