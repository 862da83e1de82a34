"""Money received: payments, advance payments and checks that come back."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction

from common.models import Actor
from common.money import ZERO, cents, dollars
from common.refusals import Refusal
from common.vocabulary import Jurisdiction, Unit
from factors.carriers.models import Account
from factors.tariffs.queries import cite, terms_on
from rating.rates.queries import winning_rate
from rating.receivables import remittances
from rating.receivables.allocation import standing_of
from rating.receivables.faces import total
from rating.receivables.models import PAYMENTS, Entry, Kind
from rating.receivables.posting import check_amount, locked_ledger, post
from rating.receivables.queries import bill_entry
from rating.receivables.remittances import Share
from rating.receivables.terms import tariff_on


def same_payment(entries: Sequence[Entry], reference: str, received: date, amount: Decimal) -> Entry | None:
    """The payment with that reference within a week of the date, reversed or not: the likest, and then the last."""
    wanted = remittances.plain_reference(reference)
    found = [
        entry
        for entry in reversed(entries)
        if entry.kind in PAYMENTS
        and not entry.reverses_id
        and abs(entry.date - received) <= remittances.SAME_PAYMENT_WITHIN
        and remittances.plain_reference(entry.reference) == wanted
    ]
    return min(found, key=lambda entry: (abs(entry.date - received), entry.amount != -amount), default=None)


def _check_no_repeat(entries: Sequence[Entry], reference: str, received: date, amount: Decimal) -> None:
    if before := same_payment(standing_of(entries, *PAYMENTS), reference, received, amount):
        raise Refusal(f"{before}, of {before.date}, is on this account already.")


def _record(share: Share, received: date, reference: str, actor: Actor, kind: str, memo: str = "") -> Entry:
    remittance = remittances.record_remittance(
        received=received, reference=reference, total=share.amount, shares=[share], actor=actor, kind=kind, memo=memo
    )
    return remittance.parts.get().entry


@transaction.atomic
def record_payment(
    account: Account, *, received: date, amount: Decimal, reference: str, actor: Actor, invoice: str = ""
) -> Entry:
    """A remittance of one part. `invoice` is an invoice's number or an opening balance's reference."""
    check_amount(amount)
    entries = locked_ledger(account)
    _check_no_repeat(entries, reference, received, amount)
    named = bill_entry(account, entries, invoice) if invoice else None
    return _record(Share(account, amount, named), received, reference, actor, Kind.PAYMENT)


@transaction.atomic
def revise_payment(
    payment: Entry, *, received: date, amount: Decimal, reason: str, actor: Actor, invoice: str = ""
) -> Entry:
    """Reverse it, unless that has been done, and enter it anew. The rest of its remittance takes the same date."""
    account, remittance = payment.account, remittances.remittance_of(payment)
    if remittance is None:
        raise Refusal(f"{payment}, is not a payment.")
    others = [remittances.share_of(part) for part in remittances.lock_parts(remittance) if part != payment]
    share = Share(account, amount, bill_entry(account, locked_ledger(account), invoice) if invoice else None)
    remittances.revise_remittance(remittance, received=received, shares=[*others, share], reason=reason, actor=actor)
    return next(part for part in reversed(remittances.parts_of(remittance)) if remittances.share_of(part) == share)


@transaction.atomic
def record_advance(
    account: Account,
    *,
    received: date,
    amount: Decimal,
    reference: str,
    monthly: Decimal,
    nonrecurring: Decimal,
    actor: Actor,
) -> Entry:
    """At most the service's nonrecurring and fixed charges. The next bill credits it whole (cbeyond-md 2.5.3)."""
    check_amount(amount)
    tariff = tariff_on(account, received)
    months = terms_on(tariff, received).advance_payment_months
    if months is None:
        raise Refusal(f"{tariff} has no advance payments. Record money sent early as a payment.")
    entries = locked_ledger(account)
    _check_no_repeat(entries, reference, received, amount)
    last_bill = max((entry.pk for entry in entries if entry.kind == Kind.INVOICE), default=0)
    waiting = -total(entry for entry in standing_of(entries, Kind.ADVANCE) if entry.pk > last_bill)
    limit = nonrecurring + months * monthly
    if amount + waiting > limit:
        raise Refusal(
            f"Advance payments may not exceed {dollars(limit)} for this service "
            f"({cite(tariff, 'advance_payment_months', received)}). With this one they are {dollars(amount + waiting)}."
        )
    memo = f"against {dollars(nonrecurring)} nonrecurring and {dollars(monthly)} a month"
    return _record(Share(account, amount), received, reference, actor, Kind.ADVANCE, memo)


def returned_check_price(account: Account, day: date) -> Decimal:
    """The intrastate price in force, a contract's before the tariff's. A tariff that prints none has no charge."""
    row = winning_rate(account, Jurisdiction.INTRASTATE, "returned_check", Unit.EACH, day)
    if row is None:
        return ZERO
    if row.rate is None:
        raise Refusal(f"'{row}' has no price of its own. Give it one, as a returned check has no jurisdiction.")
    return cents(row.rate)


@transaction.atomic
def return_check(payment: Entry, *, day: date, actor: Actor, reason: str = "") -> Entry:
    """The whole remittance is owed again, as if never received, with one charge (deltacom-tx 2.7.2)."""
    account, remittance = payment.account, remittances.remittance_of(payment)
    parts = remittances.lock_parts(remittance) if remittance else [payment]
    if not is_returnable(payment, locked_ledger(account)):
        raise Refusal(f"{payment}, is not a payment that stands, so it cannot be returned.")
    if day < payment.date:
        raise ValidationError({"day": f"The payment was not received until {payment.date}."})
    returned = _void(payment, day, reason, actor)
    for part in parts:
        if is_returnable(part, locked_ledger(part.account)):
            _void(part, day, reason, actor)
    if price := returned_check_price(account, day):
        charge = Entry(
            kind=Kind.RETURNED_CHECK_CHARGE,
            date=day,
            due_date=terms_on(tariff_on(account, day), day).due_date(day, account.on(day).service),
            amount=price,
            reference=payment.reference,
            applies_to=returned,
            automatic=True,
        )
        post(account, charge, actor)
    remittances.rebalance_all((part.account for part in parts), actor)
    return returned


def _void(part: Entry, day: date, reason: str, actor: Actor) -> Entry:
    entry = Entry(kind=Kind.RETURNED_CHECK, date=day, amount=-part.amount, reference=part.reference, memo=reason)
    entry.applies_to = part
    return post(part.account, entry, actor)


def is_returnable(entry: Entry, entries: Sequence[Entry]) -> bool:
    return (
        entry.kind in PAYMENTS
        and entry in standing_of(entries, *PAYMENTS)
        and not standing_of(entries, Kind.RETURNED_CHECK, applied_to=entry)
    )
