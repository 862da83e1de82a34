"""Jobs over many invoices."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db.models import Count, QuerySet
from django.urls import reverse

from common.jobs.models import Job
from common.jobs.operations import enqueue
from common.jobs.registry import JobKind, Repeat, Result
from common.models import Actor
from common.periods import parse_period
from common.refusals import Refusal
from common.vocabulary import counted
from factors.carriers.models import Company
from rating.bills.models import Document, Invoice


def start_issuing(
    drafts: Sequence[Invoice], seen: Mapping[int, str], totals: Mapping[int, Decimal], bill_date: date, actor: Actor
) -> Job:
    """`seen` has the digest of each draft as it was shown, by its key, and `totals` each account's total due."""
    from rating.bills.run.runs import check_issue_of_drafts

    groups = defaultdict(list)
    for draft in drafts:
        check_issue_of_drafts(draft.period, draft.company.local_date(), bill_date)
        groups[f"{draft.period:%Y-%m}", draft.company_id].append((draft.account_id, seen[draft.pk]))
    if len({draft.account_id for draft in drafts}) < len(drafts):
        raise Refusal("An account has two drafts here. Issuing one replaces the other, so choose one month at a time.")
    arguments = {
        "groups": [(*key, groups[key]) for key in sorted(groups)],
        "totals": [(account, str(amount)) for account, amount in totals.items()],
        "bill_date": bill_date.isoformat(),
    }
    return enqueue(ISSUE_CHOSEN.name, arguments, actor, title=f"Issue {counted(len(drafts), 'draft')}")


def _issue_chosen(
    job: Job, groups: list[tuple[str, int, list[tuple[int, str]]]], totals: list[tuple[int, str]], bill_date: str
) -> Result:
    from rating.bills.run.runs import issue_drafts

    day, outcomes = date.fromisoformat(bill_date), []
    due = {account: Decimal(amount) for account, amount in totals}
    for period, company, seen in groups:
        owner, month = Company.objects.get(pk=company), parse_period(period)
        today = owner.local_date()
        outcomes.append(
            issue_drafts(
                owner, month, dict(seen), today=today, bill_date=day, actor=job.actor, progress=job.progress, totals=due
            )
        )
    warnings = [warning for outcome in outcomes for warning in outcome.warnings]
    failures = [failure for outcome in outcomes for failure in outcome.failures]
    return Result(" ".join(map(str, outcomes)), warnings, failures, reverse("admin:bills_invoice_changelist"))


def start_keeping(invoices: Sequence[Invoice], actor: Actor) -> Job:
    """Make the documents that an archive of these invoices still lacks."""
    title = f"Make the documents of {counted(len(invoices), 'invoice')}"
    return enqueue(KEEP_DOCUMENTS.name, {"invoices": [invoice.pk for invoice in invoices]}, actor, title=title)


def _keep_documents(job: Job, invoices: list[int]) -> Result:
    result = _kept(job, Invoice.objects.filter(pk__in=invoices, status=Invoice.Status.ISSUED))
    return result if result.failures else replace(result, link=reverse("admin:bills_invoice_archive", args=[job.pk]))


def _keep_new_documents(job: Job, day: str = "") -> Result:
    """Making them as the bills are issued would slow the run. An invoice of release 0.1 has none, and is left."""
    begun = Invoice.objects.annotate(kept=Count("documents"))
    return _kept(job, begun.filter(kept__gt=0, kept__lt=len(Document.Form)))


def _kept(job: Job, issued: QuerySet[Invoice]) -> Result:
    from rating.bills.documents import kept

    failures = []
    for done, invoice in enumerate(issued):
        job.progress(done, len(issued))
        try:
            kept.documents(invoice)
        except Refusal as refusal:
            failures.append(str(refusal))
    return Result(f"The documents of {counted(len(issued) - len(failures), 'invoice')} are ready.", (), failures)


ISSUE_CHOSEN = JobKind("issue_chosen", "Issue chosen drafts", _issue_chosen, "bills.issue_invoice")
KEEP_DOCUMENTS = JobKind("keep_documents", "Make invoices' documents", _keep_documents, "bills.view_invoice")
KEEP_NEW_DOCUMENTS = JobKind(
    "keep_new_documents", "Keep new invoices' documents", _keep_new_documents, "bills.view_invoice", Repeat.DAILY
)
