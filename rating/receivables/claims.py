"""What a dispute does to the ledger (deltacom-tx 2.11.1 to 2.11.5). `source_ref` names the dispute.

`number` is an invoice's, or else the entry of the invoice, opening balance or late charge in dispute.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction

from common.models import Actor
from common.money import ZERO, cents, dollars, plain
from common.refusals import Refusal
from common.wording import uncapitalized
from factors.carriers.models import Account
from factors.tariffs.queries import terms_on
from rating.approvals.gate import Act, require_approval
from rating.receivables import credits, write_offs
from rating.receivables.allocation import allocate, standing, standing_of, successors
from rating.receivables.daily_factor import daily_factor
from rating.receivables.faces import total
from rating.receivables.models import PAYMENTS, BillCredit, Entry, Kind, Protest, Withholding
from rating.receivables.posting import locked_ledger, post, reversal_of
from rating.receivables.queries import invoice_entry
from rating.receivables.terms import tariff_on
from rating.receivables.upkeep import rebalance
from rating.receivables.winnings import held_back

# The parts of an amount, each with the day on which it was paid.
Paid = list[tuple[date, Decimal]]


class Interest(NamedTuple):
    amount: Decimal
    # How it was worked out, for the ledger's memo.
    working: str


NO_INTEREST = Interest(ZERO, "")


def disputed_entry(account: Account, entries: Sequence[Entry], number: str | Entry) -> Entry:
    """A late charge or an opening balance that has been revised gives the entry that now stands for it."""
    if isinstance(number, str):
        return invoice_entry(account, entries, number)
    key = successors(entries).get(number.pk, number.pk)
    return next(entry for entry in entries if entry.pk == key)


def paid_on(
    account: Account, entries: Sequence[Entry], number: str | Entry, day: date, withheld: Decimal = ZERO
) -> Paid:
    """The customer's money that had gone to a bill by that day, latest first, none dated before the bill.

    A sum that was `withheld` at first is not taken to have been paid by the payments of later bills.
    """
    bill = disputed_entry(account, entries, number)
    # A check that came back later was never money.
    void = {entry.applies_to_id for entry in standing_of(entries, Kind.RETURNED_CHECK) if entry.date > day}
    by_then = [entry for entry in entries if entry.date <= day and entry.pk not in void]
    item = (held_back(by_then, bill, withheld) if withheld else allocate(by_then)).items.get(bill.pk)

    # A credit carried from earlier is as good as money. Forgiving or correcting this bill is not paying it.
    def is_money(entry: Entry) -> bool:
        for_this_bill = bill.pk in (entry.applies_to_id, *(credit.bill_id for credit in entry.credits))
        return entry.kind in PAYMENTS or not (entry.kind == Kind.WRITE_OFF or for_this_bill)

    met_by = item.met_by if item else []
    return [(max(entry.date, bill.date), part) for entry, part in reversed(met_by) if is_money(entry)]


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


def interest_on(
    account: Account, paid: Paid, day: date, bill_date: date | None = None, returned: Paid | None = None
) -> Interest:
    """At the late factor, for each day after payment up to and including that one. A month is 30 days.

    `returned` has any parts that came back sooner, each with its day.
    """
    terms = terms_on(tariff_on(account, bill_date or day), day)
    percent, daily = terms.late_percent, daily_factor(terms)
    spans, skip = [], ZERO
    for back, amount in (*(returned or ()), (day, sum((part for _, part in paid), ZERO))):
        spans += [(part, max((back - received).days, 0)) for received, part in last_dollars(paid, amount, skip)]
        skip += amount
    spans = [(part, days) for part, days in spans if days]
    if not terms.dispute_interest:
        return NO_INTEREST
    if daily is not None:
        interest = sum((part * ((1 + daily) ** days - 1) for part, days in spans), ZERO)
        factor = f"{plain(daily)} a day, compounded,"
    elif percent:
        interest = sum((part * days for part, days in spans), ZERO) * percent / 3000
        factor = f"{plain(percent)}% a month"
    else:
        return NO_INTEREST
    working = " and ".join(f"{dollars(part)} for {days} days" for part, days in spans[:6])
    more = ", and earlier parts likewise" if len(spans) > 6 else ""
    return Interest(cents(interest), f"{factor} on {working}{more}")


@transaction.atomic
def withhold(
    account: Account, number: str | Entry, amount: Decimal, source_ref: str, actor: Actor, corrected: date | None = None
) -> None:
    """Note a sum as withheld or, with `corrected`, as never owed and taken back by that day's bill."""
    bill = disputed_entry(account, locked_ledger(account), number)
    Withholding.objects.create(account=account, invoice=bill, amount=amount, source_ref=source_ref, corrected=corrected)
    rebalance(account, actor)


@transaction.atomic
def protest(account: Account, number: str | Entry, amount: Decimal, source_ref: str, actor: Actor) -> None:
    """Note a sum as paid, and in dispute."""
    bill = disputed_entry(account, locked_ledger(account), number)
    Protest.objects.create(account=account, invoice=bill, amount=amount, source_ref=source_ref)
    rebalance(account, actor)


def release(source_ref: str) -> None:
    Withholding.objects.filter(source_ref=source_ref).delete()
    Protest.objects.filter(source_ref=source_ref).delete()


def posted_for(entries: Sequence[Entry], source_ref: str, kind: Kind) -> list[Entry]:
    return [entry for entry in standing_of(entries, kind) if entry.source_ref == source_ref]


@transaction.atomic
def concede(
    account: Account,
    number: str | Entry,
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
    """Credit a sum that the customer has won, with any interest, or refund both by that check.

    A refund from before the claim was reopened counts towards it, and so does the interest in that refund.
    """
    entries = locked_ledger(account)
    bill = disputed_entry(account, entries, number)
    name = f"invoice {bill.reference}" if bill.kind == Kind.INVOICE else f"the {uncapitalized(bill.label)}"
    if day < bill.date:
        raise Refusal(f"{bill.label} is dated {bill.date}, after {day}.")
    if amount > (left := max(credits.left_to_credit(bill, entries), ZERO)):
        raise Refusal(f"Only {dollars(left)} of {name} has not been credited or corrected already.")
    interest_amount, working = interest
    refunds, earned = (posted_for(entries, source_ref, kind) for kind in (Kind.REFUND, Kind.INTEREST))
    cash = max(amount + interest_amount - total(refunds), ZERO) if refund_reference else ZERO
    details = [f"Dated {day}", f"Claim {reference} on {name}", f"With {dollars(interest_amount)} of interest"]
    common = {"date": day, "source_ref": source_ref}
    if cash:
        _check_refund(account, entries, bill, cash - interest_amount - total(earned))
        require_approval(Act.REFUND, [account.company], f"Refund {dollars(cash)} to {account}", details, actor)
        # A credit on its way to a refund must pay no bill meanwhile, so the refund is posted first and named.
        refund = Entry(kind=Kind.REFUND, amount=cash, reference=refund_reference, **common)
        refund.memo = f"claim {reference} on {name}"
        refunds.append(post(account, refund, actor))
    elif amount:
        require_approval(Act.WRITE_OFF, [account.company], f"Credit {dollars(amount)} on {account}", details, actor)
    named = refunds[-1] if refunds and not withheld else bill
    if amount:
        credit = Entry(kind=Kind.CREDIT, amount=-amount, reference=reference, applies_to=named, **common)
        credit.memo, credit.credits = f"claim allowed on {name}", [BillCredit(bill=bill, amount=amount)]
        # A withheld sum was never owed.
        credit.counts_from = bill.date if withheld else None
        post(account, credit, actor)
    if interest_amount != -total(earned):
        for entry in earned:
            post(account, reversal_of(entry, "the claim was decided again", automatic=True), actor)
        if interest_amount:
            entry = Entry(kind=Kind.INTEREST, amount=-interest_amount, reference=reference, applies_to=named, **common)
            entry.memo = working
            post(account, entry, actor)
    rebalance(account, actor)


def replace_interest(
    account: Account, entries: Sequence[Entry], award: Entry, interest: Interest, actor: Actor
) -> None:
    """Put this in place of a claim's interest, which was first posted as `award`. The caller rebalances."""
    for entry in posted_for(entries, award.source_ref, Kind.INTEREST):
        post(account, reversal_of(entry, "the payment that earned it has changed", automatic=True), actor)
    if interest.amount:
        entry = Entry(kind=Kind.INTEREST, date=award.date, amount=-interest.amount, memo=interest.working)
        entry.reference, entry.source_ref, entry.applies_to_id = award.reference, award.source_ref, award.applies_to_id
        entry.automatic = True
        post(account, entry, actor)


def _check_refund(account: Account, entries: Sequence[Entry], bill: Entry, principal: Decimal) -> None:
    if forgiven := write_offs.written_off(entries).get(bill.pk):
        raise Refusal(
            f"{dollars(forgiven)} of {bill.label} was written off, and what the customer wins reduces that first. "
            "Give it as a credit, and then refund any credit balance."
        )
    if principal > (paid := credits.refundable(entries)):
        raise Refusal(f"{account} has paid {dollars(paid)} that has not been refunded. Give the sum as a credit.")


@transaction.atomic
def take_back(account: Account, source_ref: str, reason: str, actor: Actor) -> None:
    """Reverse what a dispute has posted. A refund has left the bank, so it stays, with the interest in it."""
    entries = locked_ledger(account)
    refunded = bool(posted_for(entries, source_ref, Kind.REFUND))
    for entry in standing(entries):
        if entry.source_ref == source_ref and not (refunded and entry.kind in (Kind.REFUND, Kind.INTEREST)):
            post(account, reversal_of(entry, reason), actor)
    release(source_ref)
    rebalance(account, actor)
