"""The figures that lead the home page."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Count, Sum
from django.urls import reverse

from common.money import ZERO, dollars
from common.periods import add_months, period_of
from common.vocabulary import counted
from rating.bills.models import Invoice, Rating
from rating.engine.calls import MINUTE
from rating.receivables.models import PAYMENTS, Entry


class Figure(NamedTuple):
    name: str
    value: str
    notes: Sequence[str]
    url: str


def _beside(now: Decimal, before: Decimal, earlier: date) -> str:
    return f"{(now - before) * 100 / before:+,.1f}% on {earlier:%B}" if now and before > 0 else ""


def _month_shown(today: date) -> date:
    """Last month once it has bills, and until then the latest that has."""
    last = add_months(period_of(today), -1)
    return Invoice.objects.filter(period__lte=last).order_by("-period").values_list("period", flat=True).first() or last


def _billing(today: date) -> Iterator[Figure]:
    period = _month_shown(today)
    earlier = add_months(period, -1)
    bills = Invoice.objects.filter(period__in=(period, earlier)).order_by().values_list("period", "status")
    charges, counts = dict.fromkeys((period, earlier), ZERO), dict.fromkeys(Invoice.Status.values, 0)
    for month, status, count, amount in bills.annotate(Count("pk"), Sum("current_charges")):
        charges[month] += amount
        counts[status] += count if month == period else 0
    states = (
        counts["issued"] and f"{counts['issued']:,} issued",
        counts["draft"] and counted(counts["draft"], "draft"),
    )
    notes = ", ".join(text for text in states if text), _beside(charges[period], charges[earlier], earlier)
    url = f"{reverse('admin:bills_invoice_changelist')}?period={period:%Y-%m}"
    yield Figure(f"Charges for {period:%B %Y}", dollars(charges[period]), notes, url)

    def minutes(month: date) -> Decimal:
        own = Rating.objects.filter(period=month, invoice__period=month)
        return Decimal(own.aggregate(millis=Sum("millis", default=0))["millis"]) / MINUTE

    now, url = minutes(period), f"{reverse('admin:report', args=['minutes'])}?period={period:%Y-%m}"
    yield Figure(f"Minutes of use in {period:%B}", f"{now:,.0f}", [_beside(now, minutes(earlier), earlier)], url)


def _cash(today: date) -> Iterator[Figure]:
    payments = Entry.objects.filter(kind__in=PAYMENTS, booked__range=(period_of(today), today))
    received = ZERO - payments.aggregate(amount=Sum("amount", default=ZERO))["amount"]
    receipts = reverse("admin:report", args=["receipts"], query={"period": f"{today:%Y-%m}"})
    yield Figure(f"Received so far in {today:%B}", dollars(received), (), receipts)
    owed = Entry.objects.filter(booked__lte=today).aggregate(amount=Sum("amount", default=ZERO))["amount"]
    yield Figure("Owed by carriers", dollars(owed), ["Without drafts"], reverse("admin:receivables_entry_balances"))


def figures(may: Callable[[str], bool], today: date) -> list[Figure]:
    billing = _billing(today) if may("bills.view_invoice") else ()
    return [*billing, *(_cash(today) if may("receivables.view_entry") else ())]
