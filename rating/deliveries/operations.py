from collections.abc import Sequence
from datetime import date

from django.db import transaction

from common.jobs.models import Job
from common.jobs.operations import enqueue
from common.mail import SENDABLE, Message, send_mail, send_once
from common.models import Actor
from common.money import dollars
from common.refusals import Refusal
from common.vocabulary import counted
from factors.carriers.locks import lock_account
from factors.carriers.models import Company
from rating.bills.models import Invoice
from rating.deliveries.models import Delivery
from rating.deliveries.queries import unsent

State = Delivery.State


def send_period(period: date, actor: Actor, company: Company | None = None) -> Job:
    """Start a job that emails the period's issued invoices that have not gone yet."""
    arguments = {"period": period.isoformat(), "company": company.pk if company else None}
    return enqueue("email_invoices", arguments, actor, title=f"Email the invoices for {period:%Y-%m}")


@transaction.atomic
def send_one(invoice: Invoice, to: str, actor: Actor) -> Job:
    """Send it, or send it again, to that address."""
    if not invoice.issued:
        raise Refusal("A draft is not sent.")
    lock_account(invoice.account)
    if invoice.deliveries.filter(state=State.WAITING, to=to, resend=True).exists():
        raise Refusal(f"Invoice {invoice} is waiting to be sent to {to} already.")
    delivery = Delivery(invoice=invoice, to=to, actor=actor, resend=invoice.deliveries.exists())
    delivery.clean_fields(exclude=["actor", "tried_at"])
    delivery.save()
    return enqueue("email_invoice", {"delivery": delivery.pk}, actor, title=f"Email invoice {invoice}")


@transaction.atomic
def send_chosen(invoices: Sequence[Invoice], actor: Actor, again: bool = False) -> Job:
    """Start a job that emails those that have not gone yet and, with `again`, a copy of each of the others."""
    keys = [invoice.pk for invoice in invoices if invoice.issued]
    waiting, copies = set(unsent().filter(pk__in=keys).values_list("pk", flat=True)), []
    for invoice in (invoice for invoice in invoices if again and invoice.issued and invoice.pk not in waiting):
        lock_account(invoice.account)
        for to in invoice.account.recipients:
            fields = {"invoice": invoice, "to": to, "resend": True, "state": State.WAITING}
            copies.append(Delivery.objects.get_or_create(**fields, defaults={"actor": actor})[0].pk)
    if not (waiting or copies):
        raise Refusal("Each of these invoices has been emailed already.")
    title = f"Email {counted(len(keys) if again else len(waiting), 'invoice')}"
    return enqueue("email_chosen", {"invoices": sorted(waiting), "copies": copies}, actor, title=title)


@transaction.atomic
def first_deliveries(invoice: Invoice, actor: Actor) -> list[Delivery]:
    """Those that a run may send: one to each of the account's recipients that has not had the invoice."""
    lock_account(invoice.account)
    recipients, first = invoice.account.recipients, invoice.deliveries.filter(resend=False)
    if recipients:
        # An address that was corrected or removed is no longer waited for. The job that it failed still names it.
        first.filter(state__in=(State.FAILED, State.OUTBOX)).exclude(to__in=recipients).delete()
    had = set(invoice.deliveries.filter(state__in=(State.SENT, State.UNCONFIRMED)).values_list("to", flat=True))
    for address in (address for address in recipients if address not in had):
        Delivery.objects.get_or_create(invoice=invoice, to=address, resend=False, defaults={"actor": actor})
    first.filter(state=State.OUTBOX).exclude(to__in=had).update(state=State.WAITING)
    return list(first.filter(state__in=SENDABLE).exclude(to__in=had).order_by("id"))


def first_delivery(invoice: Invoice, actor: Actor) -> Delivery | None:
    """The first of `first_deliveries`, if the account has an address."""
    return next(iter(first_deliveries(invoice, actor)), None) or invoice.deliveries.filter(resend=False).last()


def _body(invoice: Invoice) -> str:
    owed = f"The total due is {dollars(invoice.total_due)}, payable by {invoice.due_date}."
    if invoice.total_due <= 0:
        owed = f"The balance is {dollars(invoice.total_due)}, so there is nothing to pay."
    paragraphs = [
        f"To {invoice.account.contact_name or invoice.customer_name}:",
        f"Invoice {invoice.number} for {invoice.period:%B %Y}, on account {invoice.ban}, is attached as a PDF "
        f"and as a spreadsheet. {owed}",
        "\n".join(filter(None, (invoice.company_name, invoice.company_address, invoice.company.phone))),
    ]
    return "\n\n".join(paragraphs) + "\n"


def deliver(delivery: Delivery) -> None:
    """Outside any transaction. Raises OSError, after recording it, if there is trouble with the mail server."""
    from rating.bills.documents.kept import documents

    invoice, row = delivery.invoice, Delivery.objects.filter(pk=delivery.pk)
    sendable = row.filter(state__in=SENDABLE)
    if sendable.exists():
        try:
            files = documents(invoice, ("pdf", "xlsx"))
        except Exception as error:
            sendable.update(state=State.FAILED, error=f"Its documents could not be made: {error}")
            raise
        subject = f"{'Copy of invoice' if delivery.resend else 'Invoice'} {invoice.number} from {invoice.company_name}"
        attachments = [(f"invoice-{invoice.number}.{form}", content) for form, content in files.items()]
        send_once(row, Message([delivery.to], subject, _body(invoice), invoice.company.email, attachments), send_mail)
    delivery.refresh_from_db()
