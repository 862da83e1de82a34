"""The month's figures, and the work for today. Each role sees the cards that it can act on, if they have any."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, cast

from django.contrib.auth.models import User
from django.db.models import Count, Q, Sum
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone

from audits.disputes.models import Dispute
from audits.disputes.queries import open_disputes
from audits.matters.models import Matter
from audits.matters.queries import queue
from backoffice.filings.board import board
from backoffice.pages import charts, month
from backoffice.pages.close import close_url, month_to_close
from backoffice.pages.remembering import until_changed
from common.jobs.models import Job
from common.jobs.queries import outages
from common.links import url_of
from common.mail import has_mail_server
from common.models import Change
from common.money import ZERO, dollars
from common.periods import add_months, period_of
from common.vocabulary import Factor, counted, label
from factors.carriers.models import Account, Acna, CarrierCode, Company, Customer
from factors.filings.models import Filing
from factors.tariffs.models import Tariff, Term
from rating.approvals.queries import awaiting
from rating.bills.models import Held, Invoice
from rating.bills.queries import revenue_by_month, rough_value
from rating.deliveries.jobs import RECENT
from rating.deliveries.queries import troubled, undelivered, unsent
from rating.receivables.aging import overdue
from rating.receivables.deposits import due_for_return
from rating.receivables.models import Entry

SHOWN = 5


class Item(NamedTuple):
    text: str
    url: str
    figure: str = ""
    urgent: bool = False


class Card(NamedTuple):
    title: str
    url: str
    summary: str
    items: list[Item]


def _close(today: date) -> Card:
    months = {company: month_to_close(company) for company in Company.objects.all()}
    bills = Invoice.objects.filter(period__in=set(months.values())).values_list("company", "period", "status")
    counted_bills = bills.annotate(Count("pk")).order_by()
    counts = {(company, period, status): count for company, period, status, count in counted_bills}
    items = []
    for company, period in months.items():
        drafts, issued = (counts.get((company.pk, period, status), 0) for status in ("draft", "issued"))
        if drafts or not issued:
            state = f"{counted(drafts, 'draft')} to issue" if drafts else "Not drafted"
            items.append(Item(f"{company.name}, {period:%B}", close_url(company, period), state, urgent=True))
    return Card("This month's close", reverse("close"), f"{len(items)} of {len(months)} still to close.", items)


def _drafts(today: date) -> Card:
    drafts = Invoice.objects.filter(status=Invoice.Status.DRAFT)
    whole = drafts.aggregate(
        count=Count("pk"), total=Sum("current_charges", default=ZERO), warned=Count("pk", filter=~Q(warnings=[]))
    )
    summary = f"{counted(whole['count'], 'draft')} for {dollars(whole['total'])}, {whole['warned']} with warnings."
    largest = drafts.order_by("-current_charges")[:SHOWN]
    items = [Item(f"{d.customer_name}, {d.ban}", url_of(d), dollars(d.current_charges)) for d in largest]
    url = f"{reverse('admin:bills_invoice_changelist')}?status__exact=draft"
    return Card("Drafts to review", url, summary, items)


def _held(today: date) -> Card:
    url = reverse("admin:bills_held_changelist")
    whole = Held(**Held.objects.aggregate(millis=Sum("millis", default=0)))
    rows = Held.objects.order_by("-millis")[:SHOWN]
    items = [Item(f"{row.period:%Y-%m}: {row.detail}", url_of(row), f"{row.minutes:,} min") for row in rows]
    value = rough_value(whole.millis) if items else None
    summary = f"{whole.minutes:,} minutes of unbilled usage" + (f", worth roughly {dollars(value)}." if value else ".")
    return Card("Held usage", url, summary, items)


@until_changed(Filing, Account, Acna, Customer, CarrierCode, Tariff, Term, Change)
def _filings(today: date) -> Card:
    waiting = [standing for standing in board(factor=Factor.PIU) if standing.needs_attention]
    items = []
    for standing in waiting[:SHOWN]:
        lapse = (
            "Lapsed" if standing.lapsed else f"Lapses after {standing.holds_through}" if standing.lapses_soon else ""
        )
        state = lapse or f"{label(standing.status)}: {standing.deadline}"
        url = reverse("admin:filings_filing_factors", args=[standing.account.pk])
        items.append(Item(f"{standing.account.acna.customer}, {standing.account}", url, state, bool(lapse)))
    summary = f"{counted(len(waiting), 'PIU')} due, late or lapsing."
    return Card("Filings due", reverse("admin:filings_filing_board"), summary, items)


def matter_item(matter: Matter, today: date) -> Item:
    return Item(
        f"{matter}: {matter.get_status_display().lower()}", url_of(matter), f"by {matter.due}", matter.due <= today
    )


def dispute_item(dispute: Dispute, today: date) -> Item:
    text = f"Claim {dispute.reference} by {dispute.customer_name}, {dollars(dispute.amount)}"
    return Item(text, url_of(dispute), f"by {dispute.answer_by}", dispute.answer_by <= today)


def _matters(today: date) -> Card:
    matters, url = queue(), reverse("admin:verifications_verification_queue")
    items = [matter_item(matter, today) for matter in matters[:SHOWN]]
    return Card("Verifications and audits", url, f"{len(matters)} open.", items)


def _disputes(today: date) -> Card:
    disputes = list(open_disputes())
    items = [dispute_item(dispute, today) for dispute in disputes[:SHOWN]]
    summary = f"{len(disputes)} open, for {dollars(sum((d.amount for d in disputes), ZERO))}."
    return Card("Disputes", reverse("admin:disputes_dispute_changelist"), summary, items)


@until_changed(Entry, Account, Acna, Customer)
def _overdue(today: date) -> Card:
    late = overdue(today)
    items = [
        Item(
            f"{row.account.acna.customer}, {row.account}: {counted(row.days_past_due, 'day')}",
            reverse("admin:receivables_entry_account", args=[row.account.pk]),
            dollars(row.overdue),
            row.days_past_due > 30,
        )
        for row in late[:SHOWN]
    ]
    summary = f"{dollars(sum((row.overdue for row in late), ZERO))} on {counted(len(late), 'account')}."
    url = f"{reverse('admin:receivables_entry_balances')}?overdue=on"
    return Card("Overdue balances", url, summary, items)


def _emails(today: date) -> Card:
    failed, items = troubled().select_related("invoice"), []
    for email in failed[:SHOWN]:
        url = reverse("admin:deliveries_delivery_of_invoice", args=[email.invoice_id])
        items.append(Item(str(email), url, email.get_state_display(), urgent=True))
    summary = f"{counted(failed.count(), 'email')} failed or may not have gone. " if items else ""
    # Some carriers get their bills by post, so only an account with an address is waiting for one.
    addressed = ~Q(account__contact_email="", account__copy_to="")
    waiting = unsent().filter(addressed, issued_at__gte=timezone.now() - RECENT)
    for period, count in waiting.values_list("period").annotate(Count("pk")).order_by("-period")[:SHOWN]:
        url = f"{reverse('admin:deliveries_delivery_add')}?period={period:%Y-%m}"
        items.append(Item(f"Email the invoices for {period:%B %Y}", url, f"{count:,} unsent"))
    if not has_mail_server():
        summary += "No mail server is set, so emails go to the outbox folder and never reach a carrier."
        if kept := undelivered().count():
            url = f"{reverse('admin:deliveries_delivery_changelist')}?state__exact=outbox"
            items.insert(0, Item(f"{counted(kept, 'invoice email')} in the outbox folder", url, "Not sent", True))
    return Card("Invoice emails", reverse("admin:deliveries_delivery_changelist"), summary, items)


def _deposits(today: date) -> Card:
    items = [Item(str(entry.account), url_of(entry), dollars(entry.deposit)) for entry in due_for_return(today)]
    return Card("Deposits to return", reverse("admin:receivables_entry_balances"), "", items)


def _approvals(user: User) -> Card:
    items = [Item(str(each), each.get_absolute_url(), each.standing, True) for each in awaiting(user)[:SHOWN]]
    return Card("Approvals", reverse("admin:approvals_approval_changelist"), "", items)


def _jobs(today: date) -> Card:
    failed = Job.objects.filter(state=Job.State.FAILED)
    items = [Item(job.title, job.get_absolute_url(), f"{job.created_at:%Y-%m-%d}", True) for job in failed[:SHOWN]]
    url = f"{reverse('admin:jobs_job_changelist')}?state__exact=failed"
    return Card("Failed jobs", url, f"{failed.count()} to look into.", items)


# The permission to see each card, and those that make it someone's work.
CARDS: list[tuple[Callable[[date], Card], str, tuple[str, ...]]] = [
    (_close, "bills.view_invoice", ("bills.draft_invoice",)),
    (_drafts, "bills.view_invoice", ("bills.issue_invoice",)),
    (_held, "bills.view_held", ("bills.draft_invoice",)),
    (_matters, "piu.view_audit", ("piu.add_audit", "piu.record_audit")),
    (_filings, "filings.view_filing", ("filings.add_filing", "piu.record_audit")),
    (_disputes, "disputes.view_dispute", ("disputes.add_dispute",)),
    (_overdue, "receivables.view_entry", ("receivables.enter_payment",)),
    (_emails, "deliveries.add_delivery", ("deliveries.add_delivery",)),
    (_deposits, "receivables.view_entry", ("receivables.enter_payment",)),
    (_jobs, "jobs.view_job", ("bills.draft_invoice",)),
]


def context(request: HttpRequest, base: dict[str, Any]) -> dict[str, Any]:
    may, today = request.user.has_perm, timezone.localdate()
    if not Company.objects.exists():
        return base | {"title": "Today", "empty": True}
    visible = [(card, acts) for card, view, acts in CARDS if may(view)]
    # Someone who only reads sees everything.
    own = [card for card, acts in visible if any(map(may, acts))] or [card for card, _ in visible]
    rows = revenue_by_month(add_months(period_of(today), -12), add_months(period_of(today), -1))
    # A month with only its facilities billed, in advance, would look like a fall.
    used = {row.period for row in rows if row.millis}
    rows = [row for row in rows if row.period <= max(used, default=date.max)]
    drawn = [
        charts.stacked("Revenue billed, by month", rows, lambda row: row.amount, "$"),
        charts.stacked("Minutes of use (MOU) billed, by month", rows, lambda row: Decimal(row.millis) / 60_000),
    ]
    approvals = [_approvals(cast(User, request.user))] if may("approvals.view_approval") else []
    cards = [*approvals, *(card(today) for card in own)]
    unbilled = not rows and not Invoice.objects.filter(status=Invoice.Status.ISSUED).exists()
    return base | {
        "title": "Today",
        "figures": [] if unbilled and not Invoice.objects.exists() else month.figures(may, today),
        "warnings": outages(timezone.now()) if may("jobs.view_job") else [],
        "cards": [card for card in cards if card.items],
        "charts": drawn if rows and may("bills.view_invoice") else [],
        "unbilled": unbilled,
    }
