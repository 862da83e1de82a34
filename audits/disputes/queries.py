from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Q, QuerySet

from audits.disputes.amounts import still_claimed, still_credited, unused_corrections
from audits.disputes.models import Dispute
from common.money import ZERO, dollars
from common.wording import element_title
from factors.carriers.models import Account
from factors.tariffs.queries import terms_on
from rating.bills.documents.statement import describe
from rating.bills.models import Invoice, InvoiceLine
from rating.bills.run.falls import MonthsCharge, charge_of
from rating.receivables.models import Entry
from rating.receivables.queries import ledger
from rating.receivables.terms import tariff_on


def open_disputes() -> QuerySet[Dispute]:
    """The soonest to be answered first."""
    return (
        Dispute.objects.filter(status=Dispute.Status.OPEN)
        .select_related("invoice", "item", "account__company", "account__acna__customer")
        .order_by("answer_by", "id")
    )


def last_day_to_claim(invoice: Invoice, bill_received: date) -> date | None:
    return last_day_on(invoice.account, invoice.bill_date, bill_received)


def last_day_on(account: Account, bill_date: date, bill_received: date) -> date | None:
    days = terms_on(tariff_on(account, bill_date), bill_date).claim_days
    return None if days is None else bill_received + timedelta(days=days)


def at_stake(dispute: Dispute) -> Decimal:
    """What a claim takes from the sum that is left to dispute."""
    return dispute.amount if dispute.allowed is None else dispute.allowed


def disputable(invoice: Invoice) -> Decimal:
    """Its charges, before any credit that it gives for earlier periods."""
    return max(invoice.current_charges - min(invoice.corrections, ZERO), ZERO)


def lines_of(dispute: Dispute) -> list[InvoiceLine]:
    """A claim on an invoice that names no line is against them all."""
    if dispute.item_id or dispute.invoice is None:
        return []
    return list(dispute.lines.select_related("reverses") or dispute.invoice.lines.select_related("reverses"))


def periods_of(dispute: Dispute) -> set[date]:
    return {line.period for line in lines_of(dispute)}


def correcting_invoices(dispute: Dispute, entries: Sequence[Entry] | None = None) -> dict[Invoice, Decimal]:
    """Later invoices that correct the one in dispute, each with the credit that no other claim has used."""
    unused = unused_corrections(dispute, ledger(dispute.account) if entries is None else entries)
    invoices = Invoice.objects.in_bulk([each.number for each in unused], field_name="number")
    return {invoices[each.number]: each.amount for each in unused}


def _open_or_credited(account: Account) -> QuerySet[Dispute]:
    return Dispute.objects.filter(Q(status=Dispute.Status.OPEN) | Q(remedy__in=Dispute.PAID_OUT), account=account)


def claimed_lines(account: Account) -> dict[str, set[MonthsCharge]]:
    """For each open or credited claim that names lines, by its ref: what those lines charge for."""
    claims = _open_or_credited(account).prefetch_related("lines")
    return {claim.ref: set(map(charge_of, claim.lines.all())) for claim in claims if claim.lines.all()}


def claimed_sums(account: Account, entries: Sequence[Entry], falls: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """By invoice number, what a new correction could meet of its claims. `falls` limits those that name lines."""
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for claim in _open_or_credited(account).filter(item=None).select_related("invoice"):
        left = still_claimed(claim, entries) if claim.is_open else still_credited(claim, entries)
        sums[str(claim.invoice)] += min(left, falls.get(claim.ref, left))
    return sums


def line_title(line: InvoiceLine) -> str:
    element = element_title(line.jurisdiction, line.element)
    words = (f"{line.period:%Y-%m}", line.end_office, line.cic and f"CIC {line.cic}", describe(line), element)
    return f"{', '.join(word for word in words if word)}: {dollars(line.amount)}"
