"""Emails that tell staff of a matter's deadline: once when it is near, and once when it has passed."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.contrib.auth.backends import ModelBackend

from audits.matters.models import DeadlineReminder, Matter
from audits.matters.queries import queue
from common.mail import SENDABLE, Message, send_once
from common.models import key_of, model_of
from factors.carriers.models import Company

NEAR = timedelta(days=7)
Stage = DeadlineReminder.Stage


def staff_for(matter: Matter) -> list[str]:
    """Its auditors and administrators. If none has an address, the company's own."""
    label, name = matter._meta.app_label, matter._meta.model_name
    addresses = {
        address
        for verb in ("record", "change")
        for address in ModelBackend()
        .with_perm(f"{label}.{verb}_{name}")
        .filter(is_staff=True)
        .values_list("email", flat=True)
    }
    return sorted(addresses - {""}) or list(filter(None, [matter.company.email]))


def falling_due(company: Company, today: date) -> Iterator[tuple[Matter, str]]:
    """Only the stage that each has reached, so a schedule that was off sends no backlog."""
    for matter in queue(company=company, due__lte=today + NEAR):
        yield matter, Stage.OVERDUE if matter.due < today else Stage.NEAR


def reminder_owed(matter: Matter, stage: str, to: str) -> DeadlineReminder | None:
    """None if it went, or may have gone, before."""
    reminder, _ = DeadlineReminder.objects.get_or_create(
        subject_ref=matter.ref, status=matter.status, due=matter.due, stage=stage, to=to
    )
    return reminder if reminder.state in SENDABLE else None


def send_reminder(reminder: DeadlineReminder) -> None:
    matter = model_of(reminder.subject_ref).objects.get(pk=key_of(reminder.subject_ref))
    due = f"{'Was due' if reminder.stage == Stage.OVERDUE else 'Due'} on {reminder.due}"
    body = (
        f"{matter}\nCustomer: {matter.acna.customer}\nCompany: {matter.company}\n"
        f"Status: {matter.get_status_display()}\n{due}.\n\nOpen it from the audit queue in Meetpoint.\n"
    )
    send_once(DeadlineReminder.objects.filter(pk=reminder.pk), Message([reminder.to], f"{due}: {matter}", body))
    reminder.refresh_from_db()
