from smtplib import SMTPRecipientsRefused

from django.urls import reverse

from backoffice.filings.operations import reminders_owed, send_reminder
from common.jobs.models import Job
from common.jobs.registry import JobKind, Repeat, Result
from common.vocabulary import counted
from factors.carriers.models import Company


def remind(job: Job, company: int, day: str = "") -> Result:
    """As of today, even for a run that was missed, since a customer may have filed in between."""
    owner = Company.objects.get(pk=company)
    owed = list(reminders_owed(owner, owner.local_date()))
    sent, warnings, failures = [], [], []
    for done, (row, reminder) in enumerate(owed):
        job.progress(done, len(owed))
        try:
            if not reminder.sent_to:
                warnings.append(f"The PIU of {row.account} is {row.status}, but it has no contact email.")
            elif send_reminder(row, reminder):
                sent.append(reminder)
        except SMTPRecipientsRefused:
            failures.append(f"The mail server refused {reminder.sent_to}, the contact of {row.account}.")
    if kept := sum(reminder.outbox_only for reminder in sent):
        warnings.append(f"No mail server is set, so {kept} went to the outbox folder and not to customers.")
    count = len(sent) - kept
    link = reverse("admin:desk_reminder_changelist")
    return Result(f"Emailed {counted(count, 'reminder')}.", warnings, failures, link)


JOBS = [
    JobKind("remind_filers", "Email filing reminders", remind, "filings.add_filing", Repeat.DAILY, per_company=True)
]
