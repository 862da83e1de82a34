"""Past-due reminders, in three stages. They are a courtesy that no tariff requires, and charge nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction

from common.letters.models import Letter
from common.models import Actor
from common.money import ZERO, dollars
from common.refusals import Refusal
from factors.carriers.models import Account
from rating.receivables.aging import overdue
from rating.receivables.allocation import Item
from rating.receivables.letters import keep_letter
from rating.receivables.models import Entry, Reminder, Withholding
from rating.receivables.notices import undisputed
from rating.receivables.posting import locked_ledger
from rating.receivables.queries import ledger

# A payment that was made on the due date may take this long to be keyed.
FIRST_AFTER = timedelta(days=5)
NEXT_AFTER = timedelta(days=14)


@dataclass(frozen=True, slots=True)
class Arrears:
    """What an account owes past due and beyond dispute, and how far its reminders have got."""

    account: Account
    items: Sequence[Item]
    # The latest reminder, if anything that it listed is still unpaid.
    last: Reminder | None

    @property
    def amount(self) -> Decimal:
        return sum((item.unpaid for item in self.items), ZERO)

    @property
    def since(self) -> date:
        return min(item.due for item in self.items)

    @property
    def next_stage(self) -> Reminder.Stage | None:
        if self.last is None:
            return Reminder.Stage.FIRST
        return None if self.last.stage == Reminder.Stage.FINAL else Reminder.Stage(self.last.stage + 1)

    @property
    def next_date(self) -> date:
        return self.last.date + NEXT_AFTER if self.last else self.since + FIRST_AFTER


def _arrears(account: Account, items: Sequence[Item], last: Reminder | None, day: date) -> Arrears:
    past_due = [item for item in items if item.due < day]
    stands = last and any(item.entry.pk in last.items for item in past_due)
    return Arrears(account, past_due, last if stands else None)


def arrears_of(account: Account, entries: Sequence[Entry], day: date) -> Arrears:
    items = undisputed(account, [entry for entry in entries if entry.date <= day])
    return _arrears(account, items, account.past_due_reminders.first(), day)


def in_arrears(today: date) -> list[Arrears]:
    """Every such account, largest first. Only one with a claim has its ledger read on its own."""
    latest = {reminder.account_id: reminder for reminder in Reminder.objects.order_by("date")}
    claiming = set(Withholding.objects.filter(corrected=None).values_list("account", flat=True))
    found = [
        arrears_of(row.account, ledger(row.account), today)
        if row.account.pk in claiming
        else _arrears(row.account, row.items, latest.get(row.account.pk), today)
        for row in overdue(today)
    ]
    return [arrears for arrears in found if arrears.items]


@transaction.atomic
def remind(account: Account, *, day: date, actor: Actor, stage: int | None = None) -> Letter:
    """Write the reminder and keep it. With no `stage`, it is the one after the last."""
    from rating.receivables.pdf import reminder_pdf

    arrears = arrears_of(account, locked_ledger(account), day)
    if not arrears.items:
        raise Refusal(f"{account} has no undisputed sum past due on {day}.")
    if later := account.past_due_reminders.filter(date__gte=day).first():
        raise Refusal(f"{account} was reminded on {later.date} already.")
    if (stage := stage or arrears.next_stage) is None:
        raise Refusal(f"{account} has had its final reminder. The next step is a notice of discontinuance.")
    items = [item.entry.pk for item in arrears.items]
    reminder = Reminder.objects.create(
        account=account, date=day, stage=stage, amount=arrears.amount, items=items, actor=actor
    )
    return keep_letter(
        account,
        reminder_pdf(reminder, arrears.items, arrears.last),
        subject=reminder,
        kind="payment-reminder",
        title=f"{reminder.get_stage_display()}: {dollars(arrears.amount)} is past due on BAN {account.ban}",
        day=day,
        permission="receivables.add_reminder",
        actor=actor,
    )
