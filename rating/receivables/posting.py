"""The one way into the ledger."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from common.models import Actor
from common.periods import next_period
from common.prepared import Slot, prepared
from common.refusals import Refusal
from factors.carriers.locks import lock_account
from factors.carriers.models import Account
from rating.receivables.allocation import standing_of
from rating.receivables.models import BillCredit, Entry, JournalClose, Kind
from rating.seals.chain import seal


def with_credits(entries: Iterable[Entry]) -> list[Entry]:
    """One account's entries, each knowing which bills it credits."""
    entries = list(entries)
    # A first invoice has nothing to correct.
    if sum(entry.kind == Kind.INVOICE for entry in entries) > 1 or any(entry.kind == Kind.CREDIT for entry in entries):
        credits = defaultdict(list)
        for credit in BillCredit.objects.filter(entry__account=entries[0].account_id):
            credits[credit.entry_id].append(credit)
        for entry in entries:
            entry.credits = credits.get(entry.pk, ())
    return entries


def supposing(entries: Sequence[Entry], unsaved: Iterable[Entry]) -> list[Entry]:
    """The ledger as it would be with these posted too. They are copied, and given keys of their own."""
    supposed = list(entries)
    for key, entry in enumerate(map(copy, unsaved), max((entry.pk for entry in entries), default=0) + 1):
        entry.pk = key
        supposed.append(entry)
    return supposed


@prepared
def _entries(account: Slot) -> QuerySet[Entry]:
    # No rule reads these two, and parsing them is slow over a long ledger.
    return Entry.objects.filter(account=account).defer("posted_at", "booked")


def locked_ledger(account: Account) -> list[Entry]:
    """The account's entries, which nobody else can add to until this transaction ends."""
    lock_account(account)
    return with_credits(_entries(account.pk))


def check_amount(amount: Decimal) -> None:
    if amount <= 0:
        raise ValidationError({"amount": "This must be more than zero."})


def check_new(entries: Sequence[Entry], reference: str, *kinds: str) -> None:
    """So that a form sent twice, or a check keyed by two people, counts once."""
    if not reference.strip():
        raise ValidationError({"reference": "Give a reference, so that this counts once."})
    for entry in standing_of(entries, *kinds):
        if entry.reference.casefold() == reference.strip().casefold():
            raise Refusal(f"{entry}, of {entry.date}, is on this account already.")


@prepared
def _last_close(company: Slot) -> QuerySet[JournalClose]:
    return JournalClose.objects.filter(company=company).order_by("-period").only("period")[:1]


def post_all(account: Account, entries: list[Entry], actor: Actor) -> list[Entry]:
    """Validate and append in order, with the ledger locked."""
    first_open = max((next_period(close.period) for close in _last_close(account.company_id)), default=date.min)
    for entry in entries:
        entry.account, entry.actor = account, actor
        entry.booked = max(entry.date, first_open)
        entry.clean_fields(exclude=["account", "actor", "applies_to", "reverses", "booked"])
    seal(account.pk, Entry.objects.bulk_create(entries))
    credits = [
        BillCredit(entry=entry, bill_id=credit.bill_id, amount=credit.amount, taxes=credit.taxes)
        for entry in entries
        for credit in entry.credits
    ]
    BillCredit.objects.bulk_create(credits)
    return entries


def post(account: Account, entry: Entry, actor: Actor) -> Entry:
    return post_all(account, [entry], actor)[0]


def reversal_of(entry: Entry, reason: str, automatic: bool = False) -> Entry:
    """It has the entry's own date, so that no day's balance keeps the mistake."""
    return Entry(
        account_id=entry.account_id,
        kind=entry.kind,
        date=entry.date,
        amount=-entry.amount,
        deposit=-entry.deposit,
        reference=entry.reference,
        memo=reason,
        applies_to_id=entry.applies_to_id,
        fell=entry.fell,
        reverses=entry,
        automatic=automatic,
        source_ref=entry.source_ref,
    )
