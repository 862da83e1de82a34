from django.urls import reverse

from audits.matters.reminders import falling_due, reminder_owed, send_reminder, staff_for
from common.jobs.models import Job
from common.jobs.registry import JobKind, Repeat, Result
from common.mail import MailState, mail_each
from common.vocabulary import counted
from factors.carriers.models import Company


def remind_staff(job: Job, company: int, day: str = "") -> Result:
    """As of today, even for a run that was missed, since a matter may have moved on in between."""
    owner = Company.objects.get(pk=company)
    due, owed, warnings = list(falling_due(owner, owner.local_date())), [], []
    for matter, stage in due:
        if not (staff := staff_for(matter)):
            warnings.append(f"The {matter} is due on {matter.due}, but no auditor or administrator has an address.")
        owed += [reminder for to in staff if (reminder := reminder_owed(matter, stage, to))]
    failures = mail_each(owed, send_reminder, job.progress)
    if any(reminder.state == MailState.OUTBOX for reminder in owed):
        warnings.append("No mail server is set, so the reminders went to the outbox folder and not to staff.")
    failures += [f"{each} was refused: {each.error}" for each in owed if each.state == MailState.FAILED]
    sent = sum(reminder.state == MailState.SENT for reminder in owed)
    link = reverse("admin:verifications_verification_queue")
    return Result(f"Emailed {counted(sent, 'reminder')}.", warnings, failures, link)


JOBS = [JobKind("remind_auditors", "Email audit deadlines", remind_staff, "piu.change_audit", Repeat.DAILY, True)]
