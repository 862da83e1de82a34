from django.urls import reverse

from backoffice.filings.models import Reminder
from backoffice.filings.operations import reminders_owed, send_reminder
from common.jobs.models import Job
from common.jobs.registry import JobKind, Repeat, Result
from common.mail import mail_each
from common.vocabulary import counted
from factors.carriers.models import Company


def remind(job: Job, company: int, day: str = "") -> Result:
    """As of today, even for a run that was missed, since a customer may have filed in between."""
    owner = Company.objects.get(pk=company)
    rows, sent, warnings = {}, [], []
    owed = list(reminders_owed(owner, owner.local_date()))
    for row, reminder in owed:
        rows[row.account.pk] = row
        if not reminder.sent_to:
            warnings.append(f"The PIU of {row.account} is {row.status}, but it has no contact email.")

    def send(reminder: Reminder) -> None:
        if send_reminder(rows[reminder.account_id], reminder):
            sent.append(reminder)

    failures = mail_each([reminder for _, reminder in owed if reminder.sent_to], send, job.progress)
    if kept := sum(reminder.outbox_only for reminder in sent):
        warnings.append(f"No mail server is set, so {kept} went to the outbox folder and not to customers.")
    count = len(sent) - kept
    link = reverse("admin:desk_reminder_changelist")
    return Result(f"Emailed {counted(count, 'reminder')}.", warnings, failures, link)


JOBS = [
    JobKind("remind_filers", "Email filing reminders", remind, "filings.add_filing", Repeat.DAILY, per_company=True)
]
