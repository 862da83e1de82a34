"""Issuing, where a company wants a second person to approve it."""

from datetime import date

from common.jobs.models import Job
from common.jobs.registry import JobKind, Result
from common.models import Actor
from common.money import ZERO, dollars
from common.periods import parse_period
from common.vocabulary import counted
from factors.carriers.models import Company
from rating.approvals.gate import Act, ApprovalNeeded, is_required, require_approval
from rating.bills.models import Invoice


def awaiting_approval(company: Company, period: date, seen: dict[int, str], bill_date: date, actor: Actor) -> str:
    """Blank if these very drafts may be issued. Otherwise approval is asked for, and this says so."""
    if not is_required(Act.ISSUE, company):
        return ""
    arguments = {
        "company": company.pk,
        "period": f"{period:%Y-%m}",
        "seen": [list(pair) for pair in sorted(seen.items())],
        "bill_date": bill_date.isoformat(),
    }
    bills = Invoice.objects.filter(period=period, account__in=list(seen)).order_by("ban")
    charges = list(bills.values_list("ban", "customer_name", "current_charges"))
    total = dollars(sum((amount for _, _, amount in charges), ZERO))
    summary = f"Issue {counted(len(seen), 'bill')} for {period:%Y-%m}, dated {bill_date}, with {total} of charges"
    details = [f"{ban}, {customer}: {dollars(amount)}" for ban, customer, amount in charges]
    try:
        require_approval(Act.ISSUE, [company], summary, details, actor, (ISSUE_APPROVED.name, arguments))
    except ApprovalNeeded as refusal:
        return str(refusal)
    return ""


def _issue_approved(job: Job, company: int, period: str, seen: list[tuple[int, str]], bill_date: str) -> Result:
    from rating.bills.jobs import result_of
    from rating.bills.run.runs import issue_drafts

    owner, month, day = Company.objects.get(pk=company), parse_period(period), date.fromisoformat(bill_date)
    return result_of(
        issue_drafts(
            owner, month, dict(seen), today=owner.local_date(), bill_date=day, actor=job.actor, progress=job.progress
        )
    )


ISSUE_APPROVED = JobKind("issue_approved", "Issue approved bills", _issue_approved, "bills.issue_invoice")
