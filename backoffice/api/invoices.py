from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, Literal

from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema
from ninja.pagination import paginate

from backoffice.api.shared import Figure, Money, Month, Pages, Period, Text, caller
from common.files.downloads import send
from factors.carriers.filters import BAN, COMPANY
from rating.bills.documents import kept
from rating.bills.documents.figures import Workings
from rating.bills.models import Invoice, InvoiceLine
from rating.receivables.states import in_state, with_state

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
    open_amount: Money | None = Field(validation_alias="unpaid", description="What is still unpaid. None for a draft.")
    payment_state: str | None = Field(description="unpaid, part_paid, paid, disputed or written_off.")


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
    first_day: date | None = Field(serialization_alias="from", description="Of its first call or day of service.")
    through: date | None
    records: int | None = Field(description="The call records behind it.")
    minutes: Figure | None = Field(description="Its share's own, before miles and the billing percentage.")
    miles: Figure | None
    billing_percentage: Figure | None
    tandem: str


def _invoice(request: HttpRequest, key: int, *permissions: str) -> Invoice:
    caller(request, "bills.view_invoice", *permissions)
    return get_object_or_404(with_state(Invoice.objects.all()), pk=key)


@router.get("/invoices", response=list[InvoiceOut])
@paginate(Pages)
def list_invoices(
    request: HttpRequest,
    period: Period | None = None,
    company: Text = "",
    ban: Text = "",
    status: Literal["draft", "issued"] | None = None,
    payment_state: Literal["open", "unpaid", "part_paid", "paid", "disputed", "written_off"] | None = None,
) -> QuerySet[Invoice]:
    """Oldest first, so that new invoices do not shift the pages. `company` is an OCN."""
    caller(request, "bills.view_invoice")
    chosen: dict[str, Any] = {
        "period": period,
        "status": status,
        "company": company and COMPANY.parse(company),
        "account": ban and BAN.parse(ban),
    }
    invoices = Invoice.objects.filter(**{name: value for name, value in chosen.items() if value}).order_by("id")
    return with_state(in_state(invoices, payment_state) if payment_state else invoices)


@router.get("/invoices/{int:key}", response=InvoiceOut)
def read_invoice(request: HttpRequest, key: int) -> Invoice:
    return _invoice(request, key)


@router.get("/invoices/{int:key}/lines", response=list[LineOut], by_alias=True)
@paginate(Pages)
def list_lines(request: HttpRequest, key: int) -> Sequence[InvoiceLine]:
    stored = _invoice(request, key, "bills.view_invoiceline").lines.order_by("id")
    lines, workings = list(stored.annotate(reversed_rating=F("reverses__rating"))), Workings(stored)
    for line in lines:
        figures = workings.figures(line.key, line.rating_id, line.reversed_rating)
        vars(line).update(figures._asdict(), through=figures.last_day)
    return lines


@router.get("/invoices/{int:key}/calls/{form}")
def download_calls(request: HttpRequest, key: int, form: Literal["csv", "emi"]) -> HttpResponseBase:
    """The calls behind the invoice, as CSV or as EMI Category 11 records."""
    from rating.bills.documents.calls import exported

    invoice = _invoice(request, key, "usage.download_calls")
    return send(request, *exported(invoice, form), f"The calls behind invoice {invoice}")


@router.get("/invoices/{int:key}/{form}")
def download_invoice(request: HttpRequest, key: int, form: Literal["pdf", "xlsx", "csv"]) -> HttpResponseBase:
    """An issued invoice's documents never change."""
    invoice = _invoice(request, key)
    return send(request, f"{invoice}.{form}", kept.document(invoice, form), f"Invoice {invoice}")
