"""What a dispute does to the ledger (deltacom-tx 2.11.1 to 2.11.5). `source_ref` names the dispute."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction

from common.models import Actor
from common.money import ZERO, cents, dollars, plain
from common.refusals import Refusal
from factors.carriers.models import Account
from factors.tariffs.queries import terms_on
from rating.receivables.allocation import allocate, standing
from rating.receivables.late_charges import reverse_unowed
from rating.receivables.models import PAYMENTS, Entry, Kind, Withholding
from rating.receivables.posting import locked_ledger, post, reversal_of
from rating.receivables.queries import invoice_entry

# The parts of an amount, each with the day on which it was paid.
Paid = list[tuple[date, Decimal]]


class Interest(NamedTuple):
    amount: Decimal
    # How it was worked out, for the ledger's memo.
    working: str


NO_INTEREST = Interest(ZERO, "")


def paid_on(account: Account, entries: Sequence[Entry], number: str, day: date) -> Paid:
    """The customer's money that had gone to an invoice by that day, latest first, none dated before the bill."""
    invoice = invoice_entry(account, entries, number)
    item = allocate([entry for entry in entries if entry.date <= day]).items.get(invoice.pk)
    # A credit carried from earlier is as good as money. Forgiving this invoice is not paying it.
    return [
        (max(entry.date, invoice.date), part)
        for entry, part in reversed(item.met_by if item else [])
        if entry.kind in PAYMENTS or not (entry.kind == Kind.WRITE_OFF or entry.applies_to_id == invoice.pk)
    ]


def last_dollars(paid: Paid, amount: Decimal, skip: Decimal = ZERO) -> Paid:
    """A disputed sum is taken to be the last paid, after any that other claims have won."""
    parts = []
    for day, part in paid:
        skipped = min(skip, part)
        taken = min(part - skipped, amount)
        skip, amount = skip - skipped, amount - taken
        if taken:
            parts.append((day, taken))
    return parts


def interest_on(account: Account, paid: Paid, day: date) -> Interest:
    """At the late factor in 30-day months, for each day after payment up to and including that one."""
    terms = terms_on(account.company.tariff, day)
    percent = terms.late_percent
    if not terms.dispute_interest or not percent:
        return NO_INTEREST
    spans = [(part, max((day - received).days, 0)) for received, part in paid]
    working = " and ".join(f"{dollars(part)} for {days} days" for part, days in spans[:6])
    more = ", and earlier parts likewise" if len(spans) > 6 else ""
    interest = cents(sum((part * days for part, days in spans), ZERO) * percent / 3000)
    return Interest(interest, f"{plain(percent)}% a month on {working}{more}")


@transaction.atomic
def withhold(
    account: Account, number: str, amount: Decimal, source_ref: str, actor: Actor, corrected: date | None = None
) -> None:
    """Note a sum as withheld or, with `corrected`, as never owed and taken back by that day's bill."""
    invoice = invoice_entry(account, locked_ledger(account), number)
    Withholding.objects.create(
        account=account, invoice=invoice, amount=amount, source_ref=source_ref, corrected=corrected
    )
    reverse_unowed(account, actor)


def release(source_ref: str) -> None:
    Withholding.objects.filter(source_ref=source_ref).delete()


@transaction.atomic
def concede(
    account: Account,
    number: str,
    *,
    day: date,
    amount: Decimal,
    withheld: bool,
    interest: tuple[Decimal, str],
    reference: str,
    source_ref: str,
    actor: Actor,
    refund_reference: str = "",
) -> None:
    """Credit a sum that the customer has won, with any interest, or refund both by that check."""
    entries = locked_ledger(account)
    invoice = invoice_entry(account, entries, number)
    if day < invoice.date:
        raise Refusal(f"Invoice {number} is dated {invoice.date}, after {day}.")
    interest_amount, working = interest
    # A credit on its way to a refund must pay no bill meanwhile, so the refund is posted first and named.
    named = invoice
    common = {"date": day, "source_ref": source_ref}
    if refund_reference:
        refund = Entry(kind=Kind.REFUND, amount=amount + interest_amount, reference=refund_reference, **common)
        refund.memo = f"claim {reference} on invoice {number}"
        named = post(account, refund, actor)
    if amount:
        credit = Entry(kind=Kind.CREDIT, amount=-amount, reference=reference, applies_to=named, **common)
        credit.memo = f"claim allowed on invoice {number}"
        # A withheld sum was never owed, so replaying the ledger takes back the late charges that it incurred.
        credit.counts_from = invoice.date if withheld else None
        post(account, credit, actor)
    if interest_amount:
        earned = Entry(kind=Kind.INTEREST, amount=-interest_amount, reference=reference, applies_to=named, **common)
        earned.memo = working
        post(account, earned, actor)
    reverse_unowed(account, actor)


@transaction.atomic
def take_back(account: Account, source_ref: str, reason: str, actor: Actor) -> None:
    """Reverse all that a dispute has posted."""
    for entry in standing(locked_ledger(account)):
        if entry.source_ref == source_ref:
            post(account, reversal_of(entry, reason), actor)
    release(source_ref)
