"""Recomputes every issued invoice from the inputs that it kept."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

import msgspec

from factors.carriers.models import Account, ClosedPeriod, Company
from rating.bills import lines
from rating.bills.models import Invoice
from rating.engine.rate import rate
from rating.engine.results import Key, Line

Net = Counter[tuple[Key, str]]


def _net(rows: Iterable[tuple[Key, Decimal, Decimal]], into: Net) -> dict[tuple[Key, str], int]:
    for key, quantity, amount in rows:
        into[key, "quantity"] += int(quantity * 10_000)
        into[key, "amount"] += int(amount * 100)
    return {key: value for key, value in into.items() if value}


def _figures(owed: Iterable[Line]) -> dict[tuple[Key, str], int]:
    return _net((line[:3] for line in owed), Counter())


def _invoice_faults(invoice: Invoice, billed: dict[date, Net]) -> Iterator[str]:
    rows, ratings = lines.stored_rows(invoice), list(invoice.ratings.order_by("period"))
    if lines.digest(invoice, rows, ratings) != invoice.digest:
        yield "it no longer matches the checksum taken when it was issued"
    if sum(map(lines.amount_of, rows)) != invoice.current_charges:
        yield "its lines do not add up to its current charges"
    carried = invoice.previous_balance - invoice.payments + invoice.adjustments + invoice.late_charge
    if carried + invoice.current_charges != invoice.total_due:
        yield "its face does not add up to its total due"
    for rating in ratings:
        posted = rating.lines.values_list("quantity", "amount", *Key._fields)
        net = _net(((Key(*row[2:]), row[0], row[1]) for row in posted), billed[rating.period])
        try:
            recomputed = _figures(rate(rating.inputs()).lines)
        except (zlib.error, msgspec.DecodeError):
            yield f"the inputs that it kept for {rating.period:%Y-%m} are damaged"
        else:
            if recomputed != net:
                yield f"what is billed for {rating.period:%Y-%m} differs from what its kept inputs give"


def faults() -> Iterator[str]:
    issued = Invoice.objects.filter(status=Invoice.Status.ISSUED)
    for company in Company.objects.all():
        numbers = set(issued.filter(company=company).values_list("sequence", flat=True))
        closed = ClosedPeriod.objects.filter(account__company=company).count()
        for number in sorted(set(range(1, max(len(numbers), closed) + 1)) - numbers):
            yield f"{company}: invoice number {number} is missing."
    for account in Account.objects.all():
        billed: dict[date, Net] = defaultdict(Counter)
        for invoice in issued.filter(account=account).order_by("period"):
            yield from (f"Invoice {invoice}: {fault}." for fault in _invoice_faults(invoice, billed))
