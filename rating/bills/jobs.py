from datetime import date
from typing import TYPE_CHECKING

from django.urls import reverse

from common.jobs.models import Job
from common.jobs.operations import enqueue
from common.jobs.registry import JobKind, Repeat, Result
from common.models import Actor
from common.periods import add_months, parse_period, period_of
from factors.carriers.models import Company
from rating.bills.approval import ISSUE_APPROVED
from rating.bills.batches import ISSUE_CHOSEN, KEEP_DOCUMENTS, KEEP_NEW_DOCUMENTS

if TYPE_CHECKING:
    from rating.bills.run.runs import Outcome


def _invoices_url(period: date) -> str:
    return f"{reverse('admin:bills_invoice_changelist')}?period={period:%Y-%m}"


def result_of(outcome: "Outcome", back: str = "") -> Result:
    return Result(str(outcome), outcome.warnings, outcome.failures, back or _invoices_url(outcome.period))


def start_run(
    period: date,
    company: Company | None,
    actor: Actor,
    *,
    bill_date: date | None = None,
    issue: bool = False,
    key: str | None = None,
    parent: Job | None = None,
    back: str = "",
) -> Job:
    """With no company, a job that starts one for each. `back` is the page to go on to."""
    arguments = {
        "period": f"{period:%Y-%m}",
        "company": company and company.pk,
        "bill_date": bill_date and bill_date.isoformat(),
        "issue": issue,
        "back": back,
    }
    title = f"{'Issue' if issue else 'Draft'} the {period:%Y-%m} bills" + (f" of {company}" if company else "")
    return enqueue("bill", arguments, actor, title=title, key=key, parent=parent)


def _bill(job: Job, period: str, company: int | None, bill_date: str | None, issue: bool, back: str) -> Result:
    from rating.bills.run.runs import bill_company

    month, day = parse_period(period), date.fromisoformat(bill_date) if bill_date else None
    if company is None:
        companies = Company.objects.all()
        for each in companies:
            start_run(month, each, job.actor, bill_date=day, issue=issue, key=f"bill:{job.pk}:{each.pk}", parent=job)
        return Result(f"Started a run for each of {len(companies)} companies.", link=_invoices_url(month))
    owner = Company.objects.get(pk=company)
    today = owner.local_date()
    outcome = bill_company(
        owner, month, today=today, actor=job.actor, issue=issue, bill_date=day, progress=job.progress
    )
    return result_of(outcome, back)


def _monthly_run(job: Job, day: str, company: int) -> Result:
    from rating.bills.run.runs import monthly_run

    # A run that was missed bills the month that it was due for, dated the day that it happens.
    owner, period = Company.objects.get(pk=company), add_months(period_of(date.fromisoformat(day)), -1)
    return result_of(monthly_run(owner, period, today=owner.local_date(), progress=job.progress))


def _check_held(job: Job, day: str = "") -> Result:
    from rating.bills.run.held import check_all

    check_all()
    return Result("The list of held usage is up to date.", link=reverse("admin:bills_held_changelist"))


JOBS = [
    JobKind("bill", "Bill run", _bill, "bills.draft_invoice"),
    JobKind("monthly_run", "Monthly bill run", _monthly_run, "bills.draft_invoice", Repeat.MONTHLY, per_company=True),
    JobKind("check_held", "Check for held usage", _check_held, "bills.draft_invoice", Repeat.DAILY),
    ISSUE_APPROVED,
    ISSUE_CHOSEN,
    KEEP_DOCUMENTS,
    KEEP_NEW_DOCUMENTS,
]
