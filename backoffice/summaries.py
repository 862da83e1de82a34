"""Figures that are kept for lists and charts. No bill rests on them, and each can be worked out again."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Sum

from factors.carriers.locks import lock_account
from factors.carriers.models import Account
from rating.bills.models import Invoice, InvoiceLine, Rating, Revenue
from rating.engine.results import Kind, millis_by_jurisdiction
from rating.receivables import states
from rating.receivables.models import InvoiceState
from rating.receivables.queries import ledger


def _wrong_revenue(account: Account) -> dict[tuple[date, str], Decimal]:
    """The right amount of each period and jurisdiction whose kept revenue differs from the issued lines."""
    lines = InvoiceLine.objects.filter(invoice__account=account, invoice__status=Invoice.Status.ISSUED)
    sums = lines.exclude(kind=Kind.TAX).values_list("period", "jurisdiction").annotate(Sum("amount")).order_by()
    billed = {(period, jurisdiction): amount for period, jurisdiction, amount in sums}
    kept = {(row.period, row.jurisdiction): row.amount for row in Revenue.objects.filter(account=account)}
    right = dict.fromkeys(kept, Decimal(0)) | billed
    return {key: amount for key, amount in right.items() if amount != kept.get(key, 0)}


def _has_wrong_states(account: Account) -> bool:
    kept = set(InvoiceState.objects.filter(account=account).values_list(*states.Status._fields))
    return kept != set(states.statuses(ledger(account), states.disputed_entries(account)))


def _differences(account: Account) -> list[str]:
    found = {"charted revenue": _wrong_revenue(account), "unpaid amounts in the list": _has_wrong_states(account)}
    return [name for name, wrong in found.items() if wrong]


def stale() -> Iterator[str]:
    for account in Account.objects.all():
        if differences := _differences(account):
            figures = " or ".join(differences)
            yield f"Account {account}: its invoices do not agree with its {figures}. Run `verify --repair`."


def rebuild() -> Iterator[str]:
    for account in Account.objects.all():
        with transaction.atomic():
            lock_account(account)
            if not (differences := _differences(account)):
                continue
            states.refresh(account, ledger(account))
            for (period, jurisdiction), amount in _wrong_revenue(account).items():
                latest = Rating.objects.filter(
                    account=account, period=period, invoice__status=Invoice.Status.ISSUED
                ).last()
                millis = millis_by_jurisdiction(latest.explained_lines())[jurisdiction] if latest else 0
                Revenue.objects.update_or_create(
                    account=account,
                    period=period,
                    jurisdiction=jurisdiction,
                    defaults={"amount": amount, "millis": millis},
                )
        yield f"Account {account}: rebuilt its {' and '.join(differences)}."
