"""Money received: payments, advance payments and checks that come back."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q

from common.models import Actor
from common.money import ZERO, cents, dollars
from common.refusals import Refusal
from common.vocabulary import Jurisdiction, Unit
from factors.carriers.models import Account
from factors.tariffs.queries import cite, terms_on
from rating.rates.models import Rate
from rating.receivables.allocation import standing_of
from rating.receivables.faces import total
from rating.receivables.late_charges import reverse_unowed
from rating.receivables.models import PAYMENTS, Entry, Kind
from rating.receivables.posting import check_amount, check_new, locked_ledger, post, reversal_of
from rating.receivables.queries import invoice_entry


def same_payment(entries: Sequence[Entry], reference: str, received: date, amount: Decimal) -> Entry | None:
    """The last with that reference, reversed or not. A spreadsheet may have dropped its leading zeros."""
    wanted = reference.strip().casefold()
    payments = [entry for entry in reversed(entries) if entry.kind in PAYMENTS and not entry.reverses_id]
    exact = [entry for entry in payments if entry.reference.casefold() == wanted]
    alike = [
        entry
        for entry in payments
        if (entry.reference.casefold().lstrip("0"), entry.date, -entry.amount) == (wanted.lstrip("0"), received, amount)
    ]
    return next(iter(exact or alike), None)


@transaction.atomic
def record_payment(
    account: Account, *, received: date, amount: Decimal, reference: str, actor: Actor, invoice: str = ""
) -> Entry:
    """`received` is the day on which the funds were available (deltacom-tx 2.10.3.2)."""
    check_amount(amount)
    entries = locked_ledger(account)
    before = same_payment(entries, reference, received, amount)
    check_new(entries, before.reference if before else reference, *PAYMENTS)
    named = invoice_entry(account, entries, invoice) if invoice else None
    entry = Entry(kind=Kind.PAYMENT, date=received, amount=-amount, reference=reference.strip(), applies_to=named)
    post(account, entry, actor)
    reverse_unowed(account, actor)
    return entry


@transaction.atomic
def revise_payment(
    payment: Entry, *, received: date, amount: Decimal, reason: str, actor: Actor, invoice: str = ""
) -> Entry:
    """Reverse it, unless that has been done, and enter it anew."""
    account = payment.account
    entries = locked_ledger(account)
    if standing_of(entries, Kind.RETURNED_CHECK, applied_to=payment):
        raise Refusal(f"{payment}, was returned unpaid. Give the payment that replaces it a reference of its own.")
    if payment in standing_of(entries, Kind.ADVANCE):
        raise Refusal(f"{payment}, has this reference. Reverse it first, or use another.")
    if payment in standing_of(entries, Kind.PAYMENT):
        post(account, reversal_of(payment, reason), actor)
    return record_payment(
        account, received=received, amount=amount, reference=payment.reference, invoice=invoice, actor=actor
    )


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
    tariff = account.company.tariff
    months = terms_on(tariff, received).advance_payment_months
    if months is None:
        raise Refusal(f"{tariff} has no advance payments. Record money sent early as a payment.")
    entries = locked_ledger(account)
    check_new(entries, reference, *PAYMENTS)
    last_bill = max((entry.pk for entry in entries if entry.kind == Kind.INVOICE), default=0)
    waiting = -total(entry for entry in standing_of(entries, Kind.ADVANCE) if entry.pk > last_bill)
    limit = nonrecurring + months * monthly
    if amount + waiting > limit:
        raise Refusal(
            f"Advance payments may not exceed {dollars(limit)} for this service "
            f"({cite(tariff, 'advance_payment_months', received)}). With this one they are {dollars(amount + waiting)}."
        )
    memo = f"against {dollars(nonrecurring)} nonrecurring and {dollars(monthly)} a month"
    entry = Entry(kind=Kind.ADVANCE, date=received, amount=-amount, reference=reference.strip(), memo=memo)
    post(account, entry, actor)
    reverse_unowed(account, actor)
    return entry


def returned_check_price(account: Account, day: date) -> Decimal:
    """The intrastate price in force, a contract's before the tariff's. A tariff that prints none has no charge."""
    rows = Rate.objects.filter(
        Q(account=None) | Q(account=account),
        tariff=account.company.tariff_id,
        jurisdiction=Jurisdiction.INTRASTATE,
        element="returned_check",
        unit=Unit.EACH,
        effective__lte=day,
    )
    latest = {row.account_id: row for row in rows.order_by("effective")}
    for row in (latest.get(account.pk), latest.get(None)):
        if row and (row.through or day) >= day:
            if row.rate is None:
                raise Refusal(f"'{row}' has no price of its own. Give it one, as a returned check has no jurisdiction.")
            return cents(row.rate)
    return ZERO


@transaction.atomic
def return_check(payment: Entry, *, day: date, actor: Actor, reason: str = "") -> Entry:
    """The payment is owed again, as if never received, with the tariff's charge (deltacom-tx 2.7.2)."""
    account = payment.account
    entries = locked_ledger(account)
    if not is_returnable(payment, entries):
        raise Refusal(f"{payment}, is not a payment that stands, so it cannot be returned.")
    if day < payment.date:
        raise ValidationError({"day": f"The payment was not received until {payment.date}."})
    returned = Entry(
        kind=Kind.RETURNED_CHECK,
        date=day,
        amount=-payment.amount,
        reference=payment.reference,
        memo=reason,
        applies_to=payment,
    )
    post(account, returned, actor)
    if price := returned_check_price(account, day):
        charge = Entry(
            kind=Kind.RETURNED_CHECK_CHARGE,
            date=day,
            due_date=terms_on(account.company.tariff, day).due_date(day, account.service),
            amount=price,
            reference=payment.reference,
            applies_to=returned,
            automatic=True,
        )
        post(account, charge, actor)
    return returned


def is_returnable(entry: Entry, entries: Sequence[Entry]) -> bool:
    return (
        entry.kind in PAYMENTS
        and entry in standing_of(entries, *PAYMENTS)
        and not standing_of(entries, Kind.RETURNED_CHECK, applied_to=entry)
    )
