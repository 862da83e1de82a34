from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

from django.db.models import QuerySet
from django.utils import timezone

from common.jobs.models import Job
from common.jobs.registry import JobKind, Repeat, Result
from common.mail import mail_each
from common.vocabulary import counted
from rating.bills.models import Invoice
from rating.deliveries.models import Delivery
from rating.deliveries.operations import deliver, first_deliveries
from rating.deliveries.queries import troubled, unsent

State = Delivery.State
# So that turning the schedule on, or giving an account its first address, does not send years of old bills.
RECENT = timedelta(days=31)


def email_invoices(job: Job, period: str | None = None, company: int | None = None, day: str | None = None) -> Result:
    """A period's unsent invoices or, on a schedule, those issued lately."""
    invoices = unsent(date.fromisoformat(period) if period else None, company)
    if not period:
        invoices = invoices.filter(issued_at__gte=timezone.now() - RECENT).exclude(deliveries__state=State.OUTBOX)
    return _email(job, invoices)


def email_chosen(job: Job, invoices: list[int], copies: list[int]) -> Result:
    return _email(job, unsent().filter(pk__in=invoices), list(Delivery.objects.filter(pk__in=copies)))


def _email(job: Job, invoices: QuerySet[Invoice], copies: Sequence[Delivery] = ()) -> Result:
    # An earlier attempt at this job may have died in mid-send.
    doubtful = list(troubled().filter(state=State.UNCONFIRMED, tried_at__gte=job.created_at))
    deliveries, unaddressed = list(copies), []
    for invoice in invoices.select_related("account", "company"):
        deliveries += first_deliveries(invoice, job.actor)
        if not invoice.account.recipients:
            unaddressed.append(f"Invoice {invoice} was not sent: account {invoice.ban} has no contact email.")
    failures = mail_each(deliveries, deliver, job.progress)
    result = _result(list(dict.fromkeys([*doubtful, *deliveries])), unaddressed)
    return replace(result, failures=[*failures, *result.failures])


def email_invoice(job: Job, delivery: int) -> Result:
    record = Delivery.objects.get(pk=delivery)
    deliver(record)
    return _result([record])


def _result(deliveries: Sequence[Delivery], warnings: Sequence[str] = ()) -> Result:
    def having(state: State) -> list[Delivery]:
        return [delivery for delivery in deliveries if delivery.state == state]

    notes = [
        *warnings,
        *(f"{d} may not have gone. Ask the customer, or send it again." for d in having(State.UNCONFIRMED)),
    ]
    if kept := len(having(State.OUTBOX)):
        notes.append(f"No mail server is set, so {kept} went to the outbox folder and not to customers.")
    sent = len({delivery.invoice_id for delivery in having(State.SENT)})
    failures = [f"{delivery} was refused: {delivery.error}" for delivery in having(State.FAILED)]
    return Result(f"Emailed {counted(sent, 'invoice')}.", notes, failures)


JOBS = [
    JobKind("email_invoices", "Email issued invoices", email_invoices, "deliveries.add_delivery", Repeat.DAILY, True),
    JobKind("email_invoice", "Email an invoice", email_invoice, "deliveries.add_delivery"),
    JobKind("email_chosen", "Email chosen invoices", email_chosen, "deliveries.add_delivery"),
]
