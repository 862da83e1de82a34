from datetime import date, timedelta
from decimal import Decimal

from django.db.models import QuerySet

from audits.disputes.models import Dispute
from common.money import ZERO, dollars
from common.vocabulary import label
from factors.tariffs.queries import terms_on
from rating.bills.documents.statement import describe
from rating.bills.models import Invoice, InvoiceLine


def open_disputes() -> QuerySet[Dispute]:
    """The soonest to be answered first."""
    return Dispute.objects.filter(status=Dispute.Status.OPEN).select_related("invoice").order_by("answer_by", "id")


def last_day_to_claim(invoice: Invoice, bill_received: date) -> date | None:
    days = terms_on(invoice.company.tariff, invoice.bill_date).claim_days
    return None if days is None else bill_received + timedelta(days=days)


def at_stake(dispute: Dispute) -> Decimal:
    """What a claim takes from the sum that is left to dispute."""
    return dispute.amount if dispute.allowed is None else dispute.allowed


def disputable(invoice: Invoice) -> Decimal:
    """Its charges, before any credit that it gives for earlier periods."""
    return max(invoice.current_charges - min(invoice.corrections, ZERO), ZERO)


def lines_of(dispute: Dispute) -> list[InvoiceLine]:
    """A claim that names no line is against them all."""
    return list(dispute.lines.select_related("reverses") or dispute.invoice.lines.select_related("reverses"))


def periods_of(dispute: Dispute) -> set[date]:
    return {line.period for line in lines_of(dispute)}


def correcting_invoices(dispute: Dispute) -> dict[Invoice, Decimal]:
    """Later invoices that credit the periods in dispute, each with the credit that no other claim has used."""
    invoice = dispute.invoice
    later = Invoice.objects.filter(account=invoice.account_id, status=Invoice.Status.ISSUED, period__gt=invoice.period)
    credits: dict[Invoice, Decimal] = {}
    corrections = InvoiceLine.objects.filter(invoice__in=later, correction=True, period__in=periods_of(dispute))
    for line in corrections.select_related("invoice"):
        credits[line.invoice] = credits.get(line.invoice, ZERO) - line.amount
    for other in invoice.disputes.filter(corrected_by__in=list(credits)).select_related("corrected_by"):
        credits[other.corrected_by] -= at_stake(other)  # type: ignore[index]
    return {correcting: credit for correcting, credit in credits.items() if credit > 0}


def line_title(line: InvoiceLine) -> str:
    element = f"{label(line.jurisdiction)} {line.element.replace('_', ' ')}".strip()
    words = (f"{line.period:%Y-%m}", line.end_office, line.cic and f"CIC {line.cic}", describe(line), element)
    return f"{', '.join(word for word in words if word)}: {dollars(line.amount)}"
