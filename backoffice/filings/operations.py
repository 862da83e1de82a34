from collections.abc import Iterator
from datetime import date, timedelta
from smtplib import SMTPServerDisconnected

from backoffice.filings.board import Standing, Status, standings
from backoffice.filings.models import Reminder
from common.mail import send_mail
from common.money import plain
from common.vocabulary import Factor
from factors.carriers.models import Company
from factors.filings.schedule import quarter_name
from factors.tariffs.queries import terms_on

LAST_WEEK = timedelta(days=7)


def reminders_owed(company: Company, today: date) -> Iterator[tuple[Standing, Reminder]]:
    """Only the stage that each account has reached, so a schedule that was off sends no backlog."""
    quarter = quarter_name(today)
    sent = set(Reminder.objects.filter(account__company=company, quarter=quarter).values_list("account", "stage"))
    for row in standings(company, today, Factor.PIU):
        early = Reminder.Stage.FINAL if row.deadline - today <= LAST_WEEK else Reminder.Stage.DUE
        stage = {Status.DUE: early, Status.LATE: Reminder.Stage.LATE}.get(row.status)
        if stage and (row.account.pk, stage) not in sent:
            to = row.account.contact_email
            yield row, Reminder(account=row.account, quarter=quarter, stage=stage, sent_to=to, sent_on=today)


def send_reminder(row: Standing, reminder: Reminder) -> bool:
    """False if another job took it first. It is recorded before it is sent, so a crash can never send it twice."""
    key = {"account": reminder.account, "quarter": reminder.quarter, "stage": reminder.stage}
    values = {"sent_to": reminder.sent_to, "sent_on": reminder.sent_on}
    record, new = Reminder.objects.get_or_create(**key, defaults=values)
    if not new:
        return False
    company = row.account.company
    due = f"{'was' if row.status is Status.LATE else 'is'} due by {row.deadline}"
    try:
        sent = send_mail(
            [record.sent_to], f"Your PIU for {row.account} {due}", _letter(row, due), reply_to=company.email
        )
    except SMTPServerDisconnected:
        # The server may have taken it before it hung up.
        raise
    except Exception:
        record.delete()
        raise
    reminder.outbox_only = record.outbox_only = not sent
    record.save()
    return True


def _letter(row: Standing, due: str) -> str:
    account, company = row.account, row.account.company
    default = terms_on(company.on(row.day).tariff, row.day).default_piu
    lines = [
        f"To {account.contact_name or account.acna.customer}:",
        f"We have not received this quarter's percent interstate usage (PIU) for account {account}, "
        f"ACNA {account.acna}. It {due}.",
    ]
    if row.latest:
        lines.append(f"Your last PIU was {plain(row.latest.percent)}%, received on {row.latest.received}.")
    else:
        lines.append(f"We have no PIU from you, so the default of {default}% applies.")
    if row.holds_through:
        lapses = "lapsed" if row.lapsed else "lapses"
        lines.append(f"It {lapses} after {row.holds_through}. Without a new one, the default of {default}% applies.")
    if row.latest:
        lines.append("An update that comes after the deadline counts from the next quarter.")
    return "\n\n".join([*lines, f"{company.name}\n{company.address}".strip()]) + "\n"
