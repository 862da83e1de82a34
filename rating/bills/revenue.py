"""How each invoice's revenue divides, for the journal. The ledger knows an invoice only by its total."""

from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal

from django.db.models import Case, F, QuerySet, Sum, Value, When

from rating.bills.models import InvoiceLine
from rating.engine.results import Kind
from rating.receivables.corrections import group_of

_KINDS: dict[str, str] = {Kind.USAGE: "usage", Kind.FACILITY: "facilities"}


def revenue_by_account(numbers: Collection[str] | QuerySet) -> dict[str, dict[str, Decimal]]:
    """For each invoice, by the name of a GL account. A discount lowers the revenue that it was worked out from."""
    lines = InvoiceLine.objects.filter(invoice__number__in=numbers).exclude(kind=Kind.TAX)
    named = lines.annotate(base=Case(When(kind=Kind.DISCOUNT, then=F("item")), default=Value("")))
    groups = named.values_list("invoice__number", "jurisdiction", "kind", "base").order_by("jurisdiction", "-kind")
    split: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for number, jurisdiction, kind, item, amount in groups.annotate(Sum("amount")):
        words = ("revenue", jurisdiction, _KINDS.get(group_of(kind, item), "other") if jurisdiction else "other")
        split[number]["_".join(filter(None, words))] += amount
    return split


REVENUE_SPLITS = [revenue_by_account]
