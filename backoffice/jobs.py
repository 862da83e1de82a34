from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from common.jobs.models import Job
from common.jobs.registry import JobKind, Result
from common.periods import parse_period
from factors.carriers.models import Company


def _issue_and_send(
    job: Job,
    company: int,
    period: str,
    seen: list[tuple[int, str]],
    bill_date: str,
    send: bool,
    totals: Sequence[tuple[int, str]] = (),
) -> Result:
    from backoffice.pages.close import close_url
    from rating.bills.jobs import result_of
    from rating.bills.run.runs import issue_drafts
    from rating.deliveries.operations import send_period

    owner, month, day = Company.objects.get(pk=company), parse_period(period), date.fromisoformat(bill_date)
    outcome = issue_drafts(
        owner,
        month,
        dict(seen),
        today=owner.local_date(),
        bill_date=day,
        actor=job.actor,
        progress=job.progress,
        totals={account: Decimal(amount) for account, amount in totals},
    )
    if send:
        Job.objects.filter(pk=send_period(month, job.actor, owner).pk).update(parent=job)
    return result_of(outcome, close_url(owner, month))


JOBS = [JobKind("issue_and_send", "Issue and send bills", _issue_and_send, "bills.issue_invoice")]
