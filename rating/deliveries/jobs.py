from collections.abc import Sequence
from datetime import date, timedelta

from django.utils import timezone

from common.jobs.models import Job
from common.jobs.registry import JobKind, Repeat, Result
from common.vocabulary import counted
from rating.deliveries.models import Delivery
from rating.deliveries.operations import deliver, first_delivery
from rating.deliveries.queries import troubled, unsent

State = Delivery.State
# So that turning the schedule on, or giving an account its first address, does not send years of old bills.
RECENT = timedelta(days=31)


def email_invoices(job: Job, period: str | None = None, company: int | None = None, day: str | None = None) -> Result:
    """A period's unsent invoices or, on a schedule, those issued lately."""
    invoices = unsent(date.fromisoformat(period) if period else None, company)
    # An earlier attempt at this job may have died in mid-send.
    doubtful = list(troubled().filter(state=State.UNCONFIRMED, tried_at__gte=job.created_at))
    if not period:
        invoices = invoices.filter(issued_at__gte=timezone.now() - RECENT).exclude(deliveries__state=State.OUTBOX)
    listed = list(invoices.select_related("account", "company"))
    deliveries, unaddressed = [], []
    for done, invoice in enumerate(listed):
        job.progress(done, len(listed))
        if delivery := first_delivery(invoice, job.actor):
            deliver(delivery)
            deliveries.append(delivery)
        else:
            unaddressed.append(f"Invoice {invoice} was not sent: account {invoice.ban} has no contact email.")
    return _result([*doubtful, *deliveries], unaddressed)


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
    sent = len(having(State.SENT))
    failures = [f"{delivery} was refused: {delivery.error}" for delivery in having(State.FAILED)]
    return Result(f"Emailed {counted(sent, 'invoice')}.", notes, failures)


JOBS = [
    JobKind("email_invoices", "Email issued invoices", email_invoices, "deliveries.add_delivery", Repeat.DAILY, True),
    JobKind("email_invoice", "Email an invoice", email_invoice, "deliveries.add_delivery"),
]
