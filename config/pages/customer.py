"""One page for a customer: its codes, accounts, factors, invoices, balance and open matters."""

from datetime import date

from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from audits.disputes.queries import open_disputes
from common.admin import page
from common.links import url_of
from common.money import ZERO, dollars, plain
from common.vocabulary import label
from config.pages.home import Item
from factors.carriers.models import Account, Customer
from factors.filings.in_force import bearing_on
from factors.filings.queries import spans_by_acna
from rating.bills.models import Invoice
from rating.receivables.aging import aging

RECENT = 12


def _factors(account: Account, today: date) -> str:
    acna, texts = account.acna.code, []
    for span in bearing_on(spans_by_acna(account.company)[acna], today, today):
        if (span.through or today) < today:
            continue
        scope = " ".join(part for part in (span.scope.carrier, span.scope.direction, span.scope.traffic) if part)
        texts.append(f"{label(span.scope.factor)} {plain(span.percent)}% {scope}".strip())
    return ", ".join(texts) or "None in force"


def overview(request: HttpRequest, customer: Customer) -> HttpResponse:
    today, accounts = timezone.localdate(), Account.objects.filter(acna__customer=customer)
    balances = aging(accounts, today)
    matters = [
        Item(f"Dispute {d.reference}, {dollars(d.amount)}", url_of(d), f"by {d.answer_by}", d.answer_by <= today)
        for d in open_disputes().filter(invoice__account__in=accounts)
    ]
    return page(
        request,
        "office/customer.html",
        customer.name,
        customer=customer,
        accounts=[(row, _factors(row.account, today)) for row in balances],
        balance=sum((row.balance for row in balances), ZERO),
        invoices=Invoice.objects.filter(account__in=accounts)[:RECENT],
        matters=matters,
    )
