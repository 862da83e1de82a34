from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Max, QuerySet, Sum

from common.money import cents
from common.periods import add_months
from rating.bills.models import Invoice, InvoiceLine, Rating, Revenue
from rating.engine.causes import Cause


class MonthlyRevenue(NamedTuple):
    period: date
    jurisdiction: str
    amount: Decimal
    millis: int


class Correction(NamedTuple):
    invoice_id: int
    period: date
    amount: Decimal
    causes: list[Cause]


def revenue_by_month(first: date, last: date) -> list[MonthlyRevenue]:
    """By the month that a charge belongs to, without taxes."""
    rows = Revenue.objects.filter(period__range=(first, last)).values_list("period", "jurisdiction")
    return [MonthlyRevenue(*row) for row in rows.annotate(Sum("amount"), Sum("millis")).order_by("period")]


def rough_value(millis: int) -> Decimal | None:
    """At the average revenue per minute of the last three billed months. None if nothing has been billed."""
    latest = Revenue.objects.filter(millis__gt=0).aggregate(latest=Max("period"))["latest"]
    if latest is None:
        return None
    recent = Revenue.objects.filter(period__range=(add_months(latest, -2), latest), millis__gt=0)
    sums = recent.aggregate(amount=Sum("amount"), millis=Sum("millis"))
    return cents(sums["amount"] * millis / sums["millis"])


def corrections(invoices: QuerySet[Invoice]) -> list[Correction]:
    ratings = Rating.objects.filter(invoice__in=invoices).exclude(cause_rows=[]).order_by("invoice__ban", "period")
    lines = InvoiceLine.objects.filter(rating__in=ratings, correction=True).order_by()
    amounts = dict(lines.values_list("rating").annotate(Sum("amount")))
    return [
        Correction(invoice, period, amounts[key], [Cause(*row) for row in rows])
        for key, invoice, period, rows in ratings.values_list("pk", "invoice", "period", "cause_rows")
        if key in amounts
    ]
