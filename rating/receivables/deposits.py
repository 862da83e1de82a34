"""Deposits (deltacom-tx 2.12). They are held apart from the balance until they are returned."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models, transaction

from common.changes.dated import with_changes
from common.models import Actor
from common.money import ZERO, cents, dollars, plain
from common.periods import DAY, add_months
from common.refusals import Refusal
from factors.carriers.models import Account
from factors.tariffs.queries import cite, term_history, terms_on
from rating.approvals.gate import Act, require_approval
from rating.receivables.allocation import allocate, standing_of
from rating.receivables.faces import total
from rating.receivables.models import BILLS, Entry, Kind
from rating.receivables.posting import check_amount, check_new, locked_ledger, post
from rating.receivables.terms import tariff_on
from rating.receivables.upkeep import rebalance

RETURNS = (Kind.DEPOSIT_CREDITED, Kind.DEPOSIT_REFUNDED)


class Ground(models.TextChoices):
    LATE_PAYER = "late_payer", "A history of late payments"
    NO_CREDIT = "no_credit", "No established credit"


def held(entries: Sequence[Entry]) -> list[Entry]:
    returned = {entry.applies_to_id for entry in standing_of(entries, *RETURNS)}
    return [entry for entry in standing_of(entries, Kind.DEPOSIT) if entry.pk not in returned]


def last_late(entries: Sequence[Entry], today: date) -> date | None:
    """The last day on which a bill was overdue."""
    days = []
    for item in allocate([entry for entry in entries if entry.date <= today]).items.values():
        if item.entry.kind in BILLS and item.entry.due_date:
            met = [entry.counts_from or entry.date for entry, _ in item.met_by]
            days += [day for day in ([today] if item.unpaid else met) if day > item.due]
    return max(days, default=None)


def return_due(deposit: Entry, entries: Sequence[Entry], today: date) -> date | None:
    """At the end of service, or sooner after long enough with no bill paid late (2.12.3)."""
    account = deposit.account
    months = terms_on(tariff_on(account, deposit.date), today).deposit_return_months
    if months is None:
        return account.end
    earned = add_months(max(deposit.date, last_late(entries, today) or date.min), months)
    return min(earned, account.end or date.max)


@transaction.atomic
def take_deposit(
    account: Account,
    *,
    received: date,
    amount: Decimal,
    reference: str,
    ground: str,
    actor: Actor,
    monthly: Decimal | None = None,
) -> Entry:
    """`monthly` is an estimate of a month's charges. Without it the latest invoices set the limit."""
    check_amount(amount)
    tariff = tariff_on(account, received)
    months = terms_on(tariff, received).deposit_months
    if months is None:
        raise Refusal(f"{tariff} has no deposits.")
    source = cite(tariff, "deposit_months", received)
    entries = locked_ledger(account)
    check_new(entries, reference, Kind.DEPOSIT)
    if Ground(ground) == Ground.LATE_PAYER and last_late(entries, received) is None:
        raise Refusal(f"{account} had paid no bill late by {received}.")
    if monthly is None:
        latest = [entry for entry in standing_of(entries, Kind.INVOICE) if entry.date <= received][-max(months, 1) :]
        if not latest:
            raise ValidationError({"monthly": f"{account} has no invoices yet. Estimate a month's charges."})
        limit, basis = cents(total(latest) * months / len(latest)), "actual"
    else:
        limit, basis = monthly * months, "estimated"
    in_all = amount + sum(entry.deposit for entry in held(entries))
    if in_all > limit:
        raise Refusal(
            f"Deposits may not exceed {months} months' {basis} charges, which is {dollars(limit)} ({source}). "
            f"With this one they are {dollars(in_all)}."
        )
    memo = f"{Ground(ground).label.lower()}; at most {dollars(limit)} on {basis} charges"
    entry = Entry(kind=Kind.DEPOSIT, date=received, deposit=amount, reference=reference.strip(), memo=memo)
    return post(account, entry, actor)


def _interest(deposit: Entry, day: date, percent: Decimal | None) -> tuple[Decimal, str]:
    """Simple, for each day after its receipt up to and including this one, at that day's rate (2.12.4)."""
    tariff = tariff_on(deposit.account, deposit.date)
    history, days = term_history(tariff), (day - deposit.date).days
    rates = []
    for number in range(1, days + 1):
        rate = history.on(deposit.date + DAY * number).deposit_interest_percent
        if rate is None and (rate := percent) is None:
            raise ValidationError({"percent": f"A deposit earns interest, and {tariff} sets no rate. Give the rate."})
        rates.append(rate)
    shown = " and ".join(f"{plain(rate)}%" for rate in dict.fromkeys(rates))
    return cents(
        deposit.deposit * sum(rates, ZERO) / 36500
    ), f"{shown} a year on {dollars(deposit.deposit)}, {days} days"


@transaction.atomic
def return_deposit(
    deposit: Entry, *, day: date, actor: Actor, refund_reference: str = "", percent: Decimal | None = None
) -> Entry:
    """Credit it with its interest, or refund both by that check. `percent` serves where the tariff sets no rate."""
    account = deposit.account
    if deposit not in held(locked_ledger(account)):
        raise Refusal(f"{deposit}, is not a deposit that is held.")
    if day < deposit.date:
        raise ValidationError({"day": f"The deposit was not received until {deposit.date}."})
    interest, working = _interest(deposit, day, percent)
    whole = deposit.deposit + interest
    if refund_reference:
        summary = f"Refund a deposit with interest, {dollars(whole)}, to {account}"
        require_approval(
            Act.REFUND, [account.company], summary, [f"Dated {day}", f"Reference {refund_reference}"], actor
        )
    entry = Entry(
        kind=Kind.DEPOSIT_REFUNDED if refund_reference else Kind.DEPOSIT_CREDITED,
        date=day,
        amount=ZERO if refund_reference else -whole,
        deposit=-whole,
        reference=refund_reference or deposit.reference,
        memo=f"{dollars(deposit.deposit)} held from {deposit.date}, with {dollars(interest)} of interest",
        applies_to=deposit,
    )
    post(account, entry, actor)
    if interest:
        earned = Entry(
            kind=Kind.DEPOSIT_INTEREST, date=day, deposit=interest, memo=working, applies_to=entry, automatic=True
        )
        post(account, earned, actor)
    rebalance(account, actor)
    return entry


def due_for_return(today: date) -> list[Entry]:
    """Deposits whose customers have paid promptly for long enough, or whose service has ended."""
    holders = Entry.objects.filter(kind=Kind.DEPOSIT).values("account")
    accounts = Account.objects.filter(pk__in=holders).select_related("company__tariff")
    due = []
    listed = list(accounts.prefetch_related("entries", "company__tariff__terms"))
    with_changes(account.company for account in listed)
    for account in listed:
        entries = list(account.entries.all())
        due += [deposit for deposit in held(entries) if (return_due(deposit, entries, today) or date.max) <= today]
    return due
