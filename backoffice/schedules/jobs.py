from collections import defaultdict
from datetime import date

from backoffice.schedules.models import Mailing, Subscription
from common.jobs.models import Job
from common.jobs.registry import JobKind, Repeat, Result
from common.mail import SENDABLE, MailState, mail_each, send_once
from common.periods import add_months, period_of
from factors.carriers.models import Company


def _email_reports(job: Job, day: str, company: int) -> Result:
    from common.reports.mail import reports_message

    owner, period = Company.objects.get(pk=company), add_months(period_of(date.fromisoformat(day)), -1)
    wanted = defaultdict(list)
    for subscription in Subscription.objects.filter(company=owner):
        wanted[subscription.email].append(subscription.report)

    def send(email: str) -> None:
        mailing, _ = Mailing.objects.get_or_create(job=job, email=email, defaults={"state": MailState.WAITING})
        if mailing.state in SENDABLE:
            message = reports_message(wanted[email], period, [email], owner.local_date(), {"company": owner.ocn})
            send_once(Mailing.objects.filter(pk=mailing.pk), message)

    failures = mail_each(list(wanted), send, job.progress)
    having = defaultdict(list)
    for mailing in Mailing.objects.filter(job=job, email__in=wanted).order_by("email"):
        having[mailing.state].append(mailing)
    failures += [f"{mailing.email} was refused: {mailing.error}" for mailing in having[MailState.FAILED]]
    warnings = [f"The reports for {mailing.email} may not have gone." for mailing in having[MailState.UNCONFIRMED]]
    if having[MailState.OUTBOX]:
        warnings.append("No mail server is set, so the reports went to the outbox folder.")
    sent = len(having[MailState.SENT])
    return Result(
        f"Emailed the {period:%Y-%m} reports to {sent} address{'' if sent == 1 else 'es'}.", warnings, failures
    )


def _back_up(job: Job, day: str = "") -> Result:
    from backoffice.backup.folder import back_up_and_thin

    path, manifest, removed = back_up_and_thin(job.progress)
    summary = f"Backed up {manifest} to {path}." + (f" Removed {', '.join(removed)}." if removed else "")
    return Result(summary, failures=manifest.complaints())


def _verify(job: Job, day: str = "") -> Result:
    from backoffice.integrity import examine

    findings = examine()
    return Result(
        "" if findings.faults else findings.summary, [*findings.notices, *findings.warnings][:100], findings.faults
    )


_PERMISSION = "schedules.change_schedule"
JOBS = [
    JobKind("email_reports", "Email monthly reports", _email_reports, _PERMISSION, Repeat.MONTHLY, per_company=True),
    JobKind("backup", "Back up", _back_up, _PERMISSION, Repeat.DAILY),
    JobKind("verify", "Verify the bills, ledger and stored files", _verify, _PERMISSION, Repeat.DAILY),
]
