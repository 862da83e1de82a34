"""Notices of discontinuance (deltacom-tx 2.7.2)."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction

from common.models import Actor
from common.money import ZERO, dollars
from common.periods import DAY
from common.refusals import Refusal
from factors.carriers.models import Account
from factors.tariffs.queries import cite, terms_on
from rating.receivables.allocation import Item, allocate, standing_of
from rating.receivables.letters import keep_letter
from rating.receivables.models import Entry, Kind, Notice
from rating.receivables.posting import locked_ledger
from rating.receivables.queries import ledger
from rating.receivables.terms import tariff_on


def undisputed(account: Account, entries: Sequence[Entry]) -> list[Item]:
    return allocate(entries, [held for held in account.withholdings.all() if not held.corrected]).open_items


def grounds(account: Account, entries: Sequence[Entry], day: date, returned_check: bool = False) -> list[Item]:
    """The sums that a notice of that day could name. One withheld under an open claim is not among them."""
    terms = terms_on(tariff_on(account, day), day)
    if terms.discontinuance_past_due_days is None or terms.discontinuance_notice_days is None:
        return []
    entries = [entry for entry in entries if entry.date <= day]
    returns = standing_of(entries, Kind.RETURNED_CHECK) if returned_check else []
    returned = max((entry.date for entry in returns), default=date.min)
    return [
        item
        for item in undisputed(account, entries)
        if (day - item.due).days >= terms.discontinuance_past_due_days or item.entry.date <= returned
    ]


@transaction.atomic
def give_notice(account: Account, *, day: date, actor: Actor, returned_check: bool = False) -> Notice:
    """With `returned_check`, a check has come back twice, and what it left unpaid need not be long past due."""
    from rating.receivables.pdf import notice_pdf

    tariff = tariff_on(account, day)
    terms = terms_on(tariff, day)
    if terms.discontinuance_past_due_days is None or terms.discontinuance_notice_days is None:
        raise Refusal(f"{tariff} sets no terms for discontinuing service. An administrator can enter them.")
    source = cite(tariff, "discontinuance_notice_days", day)
    items = grounds(account, locked_ledger(account), day, returned_check)
    if not items:
        days = terms.discontinuance_past_due_days
        raise Refusal(f"{account} has no undisputed sum {days} days past due on {day} ({source}).")
    if Notice.objects.filter(account=account, date=day).exists():
        raise Refusal(f"{account} was given notice on {day} already.")
    notice = Notice.objects.create(
        account=account,
        date=day,
        earliest=day + DAY * terms.discontinuance_notice_days,
        amount=sum(item.unpaid for item in items),
        items=[
            {"entry": item.entry.pk, "title": item.entry.printed, "due": str(item.due), "unpaid": str(item.unpaid)}
            for item in items
        ],
        citation=source,
        actor=actor,
    )
    keep_letter(
        account,
        notice_pdf(notice),
        subject=notice,
        kind="notice-of-discontinuance",
        title=f"Notice of discontinuance: {dollars(notice.amount)} is unpaid on BAN {account.ban}",
        day=day,
        permission="receivables.add_notice",
        actor=actor,
    )
    return notice


def still_unpaid(notice: Notice) -> Decimal:
    """Of the sums that it named. Once this is zero the notice is spent."""
    named = {item["entry"]: Decimal(item["unpaid"]) for item in notice.items}
    items = undisputed(notice.account, ledger(notice.account))
    return sum((min(item.unpaid, named.get(item.entry.pk, ZERO)) for item in items), ZERO)
