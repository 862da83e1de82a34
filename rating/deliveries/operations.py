from datetime import date
from smtplib import SMTPException, SMTPServerDisconnected

from django.db import transaction
from django.utils import timezone

from common.jobs.models import Job
from common.jobs.operations import enqueue
from common.mail import send_mail
from common.models import Actor
from common.money import dollars
from common.refusals import Refusal
from factors.carriers.locks import lock_account
from factors.carriers.models import Company
from rating.bills.models import Invoice
from rating.deliveries.models import Delivery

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
def first_delivery(invoice: Invoice, actor: Actor) -> Delivery | None:
    """The one that a run may send, if there is an address. A failed one takes the contact's present address."""
    lock_account(invoice.account)
    contact, delivery = invoice.account.contact_email, invoice.deliveries.filter(resend=False).first()
    if delivery is None:
        return Delivery.objects.create(invoice=invoice, to=contact, actor=actor) if contact else None
    if contact and delivery.state in (State.FAILED, State.OUTBOX):
        delivery.to, delivery.state = contact, State.WAITING
        delivery.save()
    return delivery


def _body(invoice: Invoice) -> str:
    owed = f"The total due is {dollars(invoice.total_due)}, payable by {invoice.due_date}."
    if invoice.total_due <= 0:
        owed = f"The balance is {dollars(invoice.total_due)}, so there is nothing to pay."
    paragraphs = [
        f"To {invoice.account.contact_name or invoice.customer_name}:",
        f"Invoice {invoice.number} for {invoice.period:%B %Y}, on account {invoice.ban}, is attached as a PDF "
        f"and as a spreadsheet. {owed}",
        f"{invoice.company_name}\n{invoice.company_address}".strip(),
    ]
    return "\n\n".join(paragraphs) + "\n"


def deliver(delivery: Delivery) -> None:
    """Outside any transaction. Raises OSError, after recording it, if the mail server cannot be reached."""
    from rating.bills.documents.pdf import invoice_pdf
    from rating.bills.documents.spreadsheet import invoice_xlsx

    invoice, row = delivery.invoice, Delivery.objects.filter(pk=delivery.pk)
    sendable = row.filter(state__in=(State.WAITING, State.FAILED))
    if sendable.exists():
        name = f"invoice-{invoice.number}"
        files = [(f"{name}.pdf", invoice_pdf(invoice)), (f"{name}.xlsx", invoice_xlsx(invoice))]
        subject = f"{'Copy of invoice' if delivery.resend else 'Invoice'} {invoice.number} from {invoice.company_name}"
        body, reply_to = _body(invoice), invoice.company.email
        if sendable.update(state=State.UNCONFIRMED, tried_at=timezone.now(), error=""):
            try:
                gone = send_mail([delivery.to], subject, body, reply_to=reply_to, attachments=files)
            except SMTPServerDisconnected as error:
                # The server may have taken the message before it hung up.
                row.update(error=str(error))
                raise
            except (SMTPException, ValueError) as error:
                row.update(state=State.FAILED, error=str(error))
            except OSError as error:
                row.update(state=State.FAILED, error=str(error))
                raise
            else:
                row.update(state=State.SENT if gone else State.OUTBOX)
    delivery.refresh_from_db()
