"""One page for a customer: its codes, accounts, factors, invoices, balance and open matters."""

from datetime import date

from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from audits.disputes.queries import open_disputes
from audits.matters.queries import queue
from backoffice.pages.home import dispute_item, matter_item
from common.admin import page
from common.money import ZERO, plain
from common.vocabulary import label
from factors.carriers.models import Account, Customer
from factors.carriers.queries import codes_between
from factors.filings.in_force import bearing_on
from factors.filings.queries import spans_of_account
from rating.bills.models import Invoice
from rating.receivables.aging import aging
from rating.receivables.models import State
from rating.receivables.states import with_state

RECENT = 12


def _factors(account: Account, today: date) -> str:
    texts = []
    for span in bearing_on(spans_of_account(account), today, today):
        if (span.through or today) >= today:
            scope = " ".join(part for part in (span.scope.carrier, span.scope.direction, span.scope.traffic) if part)
            texts.append(f"{label(span.scope.factor)} {plain(span.percent)}% {scope}".strip())
    return ", ".join(sorted(texts, reverse=True)) or "None in force"


def overview(request: HttpRequest, customer: Customer) -> HttpResponse:
    today, accounts = timezone.localdate(), Account.objects.filter(acna__customer=customer)
    balances = aging(accounts, today)
    matters = [matter_item(matter, today) for matter in queue(acna__customer=customer)]
    matters += [dispute_item(dispute, today) for dispute in open_disputes().filter(account__in=accounts)]
    return page(
        request,
        "backoffice/customer.html",
        customer.name,
        customer=customer,
        accounts=[(row, _factors(row.account, today)) for row in balances],
        balance=sum((row.balance for row in balances), ZERO),
        codes=[(acna, codes_between(acna, today, today)) for acna in customer.acnas.all()],
        invoices=[
            (invoice, State(invoice.payment_state).label if invoice.payment_state else "")
            for invoice in with_state(Invoice.objects.filter(account__in=accounts))[:RECENT]
        ],
        matters=matters,
    )
