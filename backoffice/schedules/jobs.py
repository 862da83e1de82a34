from collections import defaultdict
from datetime import date

from backoffice.schedules.models import Mailing, Subscription
from common.jobs.models import Job
from common.jobs.registry import JobKind, Repeat, Result
from common.periods import add_months, period_of
from factors.carriers.models import Company


def _email_reports(job: Job, day: str, company: int) -> Result:
    from common.reports.mail import email_reports

    owner, period = Company.objects.get(pk=company), add_months(period_of(date.fromisoformat(day)), -1)
    wanted, warnings = defaultdict(list), set()
    sent = Mailing.objects.filter(job=job).values("email")
    for subscription in Subscription.objects.filter(company=owner).exclude(email__in=sent):
        wanted[subscription.email].append(subscription.report)
    for done, (email, names) in enumerate(wanted.items()):
        job.progress(done, len(wanted))
        if not email_reports(names, period, [email], owner.local_date(), {"company": owner.ocn}):
            warnings.add("No mail server is set, so the reports went to the outbox folder.")
        Mailing.objects.create(job=job, email=email)
    return Result(
        f"Emailed the {period:%Y-%m} reports to {len(wanted)} address{'' if len(wanted) == 1 else 'es'}.",
        sorted(warnings),
    )


JOBS = [
    JobKind("email_reports", "Email monthly reports", _email_reports, "schedules.change_schedule", Repeat.MONTHLY, True)
]
