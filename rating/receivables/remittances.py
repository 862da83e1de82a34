"""One check or transfer, applied to any number of items and BANs of one company."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Sum

from common.models import Actor
from common.money import ZERO, dollars
from common.refusals import Refusal, required_reason
from factors.carriers.locks import lock_accounts
from factors.carriers.models import Account
from rating.receivables.allocation import standing_of
from rating.receivables.models import BILLS, PAYMENTS, Entry, Kind, Part, Remittance
from rating.receivables.posting import check_amount, post, reversal_of
from rating.receivables.upkeep import rebalance_after_payments

# A reference that comes again within this time is taken for the same payment. After it, for a new one.
SAME_PAYMENT_WITHIN = timedelta(days=7)
_SMALL_EXCESS = Decimal(10)
PAYABLE = (*BILLS, Kind.LATE_CHARGE, Kind.RETURNED_CHECK_CHARGE)


class Share(NamedTuple):
    """A part of a remittance. With no item, it is a credit on account, which pays the oldest charges."""

    account: Account
    amount: Decimal
    item: Entry | None = None


def plain_reference(reference: str) -> str:
    """For comparing. A spreadsheet may have dropped its leading zeros."""
    return reference.strip().casefold().lstrip("0")


def item_name(item: Entry | None) -> str:
    """As the `payments` table names it. Only a bill has such a name."""
    return item.reference if item and item.kind in BILLS else ""


def advice_of(shares: Iterable[Share]) -> list[tuple[int, str, str]]:
    return [(share.account.pk, item_name(share.item), f"{share.amount:.2f}") for share in shares]


def parts_of(remittance: Remittance) -> list[Entry]:
    """Those that stand, whether or not the check came back."""
    parts = Entry.objects.filter(part__remittance=remittance, reversal=None)
    return list(parts.select_related("account__acna__customer", "account__company", "applies_to"))


def share_of(part: Entry) -> Share:
    return Share(part.account, -part.amount, part.applies_to)


def returns_of(remittance: Remittance) -> list[Entry]:
    """The entries that void it, if it was returned unpaid."""
    returns = Entry.objects.filter(kind=Kind.RETURNED_CHECK, reverses=None, reversal=None)
    return list(returns.filter(applies_to__part__remittance=remittance).select_related("account"))


def remittance_of(payment: Entry) -> Remittance | None:
    return Remittance.objects.filter(parts__entry=payment).first()


def lock_parts(remittance: Remittance, others: Iterable[Account] = ()) -> list[Entry]:
    """Lock every account that it touches, and read its parts as they then stand."""
    keys = remittance.parts.values_list("entry__account", flat=True)
    lock_accounts(pk__in={*keys, *(account.pk for account in others)})
    return parts_of(remittance)


def rebalance_all(accounts: Iterable[Account], actor: Actor) -> None:
    for account in dict.fromkeys(accounts):
        rebalance_after_payments(account, actor)


def _check_shares(company_id: int, shares: Sequence[Share]) -> None:
    for account, amount, item in shares:
        check_amount(amount)
        if account.company_id != company_id:
            raise Refusal(f"A remittance pays one company, and {account} is billed by {account.company}.")
        if item and item not in standing_of(list(account.entries.filter(kind=item.kind)), *PAYABLE):
            raise Refusal(f"{item.label} is not a charge that stands on {account}.")


def _post_part(remittance: Remittance, share: Share, actor: Actor, kind: str = Kind.PAYMENT, memo: str = "") -> Entry:
    entry = Entry(kind=kind, date=remittance.received, amount=-share.amount, reference=remittance.reference, memo=memo)
    entry.applies_to = share.item
    Part.objects.create(entry=post(share.account, entry, actor), remittance=remittance)
    return entry


@transaction.atomic
def record_remittance(
    *,
    received: date,
    reference: str,
    total: Decimal,
    shares: Sequence[Share],
    actor: Actor,
    kind: str = Kind.PAYMENT,
    memo: str = "",
) -> Remittance:
    """`received` is the day on which the funds were available (deltacom-tx 2.10.3.2)."""
    if not reference.strip():
        raise ValidationError({"reference": "Give a reference, so that this counts once."})
    check_amount(total)
    if (applied := sum((share.amount for share in shares), ZERO)) != total:
        raise Refusal(f"The parts add up to {dollars(applied)}, and the remittance is for {dollars(total)}.")
    accounts = [share.account for share in shares]
    _check_shares(accounts[0].company_id, shares)
    lock_accounts(pk__in=[account.pk for account in accounts])
    # So that a form which is sent twice counts once.
    for twin in with_reference(accounts, reference, received):
        if -sum(part.amount for part in parts_of(twin)) == total:
            raise Refusal(f"{twin}, for {dollars(total)}, is on this account already.")
    remittance = Remittance(
        company=accounts[0].company, reference=reference.strip(), received=received, advice=advice_of(shares)
    )
    remittance.clean_fields()
    remittance.save()
    for share in shares:
        _post_part(remittance, share, actor, kind, memo)
    rebalance_all(accounts, actor)
    return remittance


def with_reference(accounts: Iterable[Account], reference: str, received: date) -> list[Remittance]:
    """Those of that day that paid any of these accounts."""
    found = Remittance.objects.filter(received=received, parts__entry__account__in=list(accounts)).distinct()
    return [other for other in found if plain_reference(other.reference) == plain_reference(reference)]


def oversized(accounts: Sequence[Account], total: Decimal) -> list[str]:
    """A warning, if the sum is so far above what the accounts owe that it may be mistyped."""
    owed = max(Entry.objects.filter(account__in=accounts).aggregate(sum=Sum("amount"))["sum"] or ZERO, ZERO)
    if total - owed <= max(owed / 2, _SMALL_EXCESS):
        return []
    return [f"{dollars(total)} is far above the balance of {dollars(owed)}. Check the amount and the payer."]


def likely_repeats(accounts: Sequence[Account], reference: str, received: date, total: Decimal) -> list[str]:
    """A warning for each remittance that has two of these: the same reference, the same sum, a date within a week."""
    paying = Part.objects.filter(entry__account__in=accounts).values("remittance")
    standing = Remittance.objects.filter(pk__in=paying, parts__entry__reversal=None)
    warnings = []
    for other in standing.annotate(paid=Sum("parts__entry__amount")):
        same_reference = plain_reference(other.reference) == plain_reference(reference)
        is_near = abs(other.received - received) <= SAME_PAYMENT_WITHIN
        if same_reference + is_near + (-other.paid == total) >= 2:
            warnings.append(f"This may repeat {other.reference} of {other.received}, for {dollars(-other.paid)}.")
    return warnings[:3]


def _check_changeable(remittance: Remittance, parts: Sequence[Entry]) -> None:
    if returns_of(remittance):
        raise Refusal(f"{remittance} was returned unpaid. Give the payment that replaces it a reference of its own.")
    if advance := next((part for part in parts if part.kind == Kind.ADVANCE), None):
        raise Refusal(f"{advance}, has this reference. Reverse it first, or use another.")


@transaction.atomic
def revise_remittance(
    remittance: Remittance, *, received: date, shares: Sequence[Share], reason: str, actor: Actor
) -> Remittance:
    """Reverse each part that is not among these, and enter those that are new."""
    _check_shares(remittance.company_id, shares)
    parts = lock_parts(remittance, (share.account for share in shares))
    _check_changeable(remittance, parts)
    wanted = Counter(shares)
    for part in parts:
        if part.date == received and wanted[share_of(part)]:
            wanted[share_of(part)] -= 1
        else:
            post(part.account, reversal_of(part, reason), actor)
    remittance.received, remittance.advice = received, advice_of(shares)
    remittance.clean_fields()
    remittance.save()
    for share in wanted.elements():
        _post_part(remittance, share, actor)
    rebalance_all([*(part.account for part in parts), *(share.account for share in shares)], actor)
    return remittance


@transaction.atomic
def move_part(
    part: Entry, *, account: Account, item: Entry | None, reason: str, actor: Actor, amount: Decimal | None = None
) -> Entry:
    """Apply a part, or some of it, to another item. It counts there from the day on which it was received."""
    reason = required_reason(reason)
    remittance = remittance_of(part)
    if remittance is None or part.kind != Kind.PAYMENT or part not in lock_parts(remittance, [account]):
        raise Refusal(f"{part}, is not a payment that stands, so it cannot be moved.")
    if returns_of(remittance):
        raise Refusal(f"{remittance} was returned unpaid.")
    old = share_of(part)
    new = Share(account, old.amount if amount is None else amount, item)
    _check_shares(remittance.company_id, [new])
    if new.amount > old.amount:
        raise ValidationError({"amount": f"This part is {dollars(old.amount)}."})
    if (new.account, new.item) == (old.account, old.item):
        raise ValidationError({"target": "It is applied there now."})
    post(part.account, reversal_of(part, f"moved: {reason}"), actor)
    if rest := old.amount - new.amount:
        _post_part(remittance, old._replace(amount=rest), actor)
    moved = _post_part(
        remittance, new, actor, memo=f"moved from {old.item.label if old.item else old.account}: {reason}"
    )
    rebalance_all([part.account, account], actor)
    return moved


@transaction.atomic
def reverse_remittance(remittance: Remittance, *, reason: str, actor: Actor) -> Remittance:
    """For one that was entered by mistake."""
    reason = required_reason(reason)
    parts = [part for part in lock_parts(remittance) if part.kind in PAYMENTS]
    if not parts or returns_of(remittance):
        raise Refusal(f"{remittance} has been {'returned unpaid' if parts else 'reversed'} already.")
    for part in parts:
        post(part.account, reversal_of(part, reason), actor)
    rebalance_all((part.account for part in parts), actor)
    return remittance
