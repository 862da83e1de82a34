from datetime import date, datetime
from typing import Any, Literal

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema
from ninja.pagination import paginate

from backoffice.api.shared import Figure, Money, Month, Pages, Period, Text, caller
from common.files.downloads import send
from factors.carriers.filters import BAN, COMPANY
from rating.bills.models import Invoice, InvoiceLine

router = Router(tags=["Invoices"])


class InvoiceOut(Schema):
    id: int
    number: str
    status: str
    period: Month
    ban: str
    acna: str
    customer_name: str
    company_ocn: str
    bill_date: date
    due_date: date
    issued_at: datetime | None
    previous_balance: Money
    payments: Money
    adjustments: Money
    late_charge: Money
    current_charges: Money
    corrections: Money = Field(description="The part of the current charges that belongs to earlier periods.")
    total_due: Money


class LineOut(Schema):
    id: int
    period: Month
    correction: bool
    kind: str
    end_office: str
    cic: str
    carrier_ocn: str
    service: str
    direction: str
    traffic: str
    item: str
    jurisdiction: str
    element: str
    unit: str
    quantity: Figure
    rate: Figure
    amount: Money


def _invoice(request: HttpRequest, key: int, *permissions: str) -> Invoice:
    caller(request, "bills.view_invoice", *permissions)
    return get_object_or_404(Invoice, pk=key)


@router.get("/invoices", response=list[InvoiceOut])
@paginate(Pages)
def list_invoices(
    request: HttpRequest,
    period: Period | None = None,
    company: Text = "",
    ban: Text = "",
    status: Literal["draft", "issued"] | None = None,
) -> QuerySet[Invoice]:
    """Oldest first, so that new invoices do not shift the pages. `company` is an OCN."""
    caller(request, "bills.view_invoice")
    chosen: dict[str, Any] = {
        "period": period,
        "status": status,
        "company": company and COMPANY.parse(company),
        "account": ban and BAN.parse(ban),
    }
    return Invoice.objects.filter(**{name: value for name, value in chosen.items() if value}).order_by("id")


@router.get("/invoices/{int:key}", response=InvoiceOut)
def read_invoice(request: HttpRequest, key: int) -> Invoice:
    return _invoice(request, key)


@router.get("/invoices/{int:key}/lines", response=list[LineOut])
@paginate(Pages)
def list_lines(request: HttpRequest, key: int) -> QuerySet[InvoiceLine]:
    return _invoice(request, key, "bills.view_invoiceline").lines.order_by("id")


@router.get("/invoices/{int:key}/{form}")
def download_invoice(request: HttpRequest, key: int, form: Literal["pdf", "xlsx"]) -> HttpResponseBase:
    from rating.bills.documents.pdf import invoice_pdf
    from rating.bills.documents.spreadsheet import invoice_xlsx

    invoice = _invoice(request, key)
    content = invoice_pdf(invoice) if form == "pdf" else invoice_xlsx(invoice)
    return send(request, f"{invoice}.{form}", content, f"Invoice {invoice}")
