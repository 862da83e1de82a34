"""Recomputes every issued invoice from the inputs that it kept.

An invoice that was altered is a fault. One that an earlier engine worked out differently is only a notice.
"""

import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

import msgspec

from common.money import ZERO, dollars
from common.periods import add_months, next_period
from factors.carriers.models import Account, ClosedPeriod, Company
from factors.carriers.queries import company_terms
from rating.bills import lines
from rating.bills.models import Invoice, PeriodFingerprint, Rating
from rating.engine.rate import rate
from rating.engine.results import Key, Line
from rating.engine.version import current_version

Net = Counter[tuple[Key, str]]


def _net(rows: Iterable[tuple[Key, Decimal, Decimal]], into: Net) -> dict[tuple[Key, str], int]:
    for key, quantity, amount in rows:
        into[key, "quantity"] += int(quantity * 10_000)
        into[key, "amount"] += int(amount * 100)
    return {key: value for key, value in into.items() if value}


def _figures(owed: Iterable[Line]) -> dict[tuple[Key, str], int]:
    return _net(((line.key, line.quantity, line.amount) for line in owed), Counter())


def _rating_faults(rating: Rating, billed: dict[tuple[Key, str], int]) -> Iterator[str]:
    month = f"{rating.period:%Y-%m}"
    if rating.engine_version > current_version():
        yield f"a later release worked {month} out, so upgrade Meetpoint to check it"
        return
    try:
        inputs = rating.inputs()
        # An earlier engine cannot be run again, but the lines that it gave were kept, under the invoice's checksum.
        earlier = rating.engine_version < current_version()
        owed = rating.explained_lines() if earlier else rate(inputs).lines
    except (zlib.error, msgspec.DecodeError):
        yield f"the inputs or lines that it kept for {month} are damaged"
    else:
        if _figures(owed) != billed:
            yield f"what is billed for {month} differs from what its kept {'lines' if earlier else 'inputs'} give"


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
        net = _net(((Key(*key), quantity, amount) for quantity, amount, *key in posted), billed[rating.period])
        yield from _rating_faults(rating, net)


def faults() -> Iterator[str]:
    """What has been altered or lost since it was issued."""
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


def _past_back_billing_limit(account: Account, period: date) -> bool:
    """As of the account's next bill."""
    last_billed = account.closed_periods.order_by("period").last()
    next_bill = next_period(last_billed.period if last_billed else period)
    return period < add_months(next_bill, -company_terms(account.company).on(next_bill).back_billing_months)


def _notice(rating: Rating) -> str | None:
    then, now = rating.explained_lines(), rate(rating.inputs()).lines
    if _figures(then) == _figures(now):
        return None
    change = sum((line.amount for line in now), ZERO) - sum((line.amount for line in then), ZERO)
    if change > 0 and _past_back_billing_limit(rating.account, rating.period):
        outcome = f"the increase of {dollars(change)} is past the back-billing limit, and will not be billed"
    else:
        outcome = f"the next bill corrects it by {dollars(change)}"
    where = f"Invoice {rating.invoice}" if rating.invoice else f"Account {rating.account}"
    return f"{where}: an earlier release worked {rating.period:%Y-%m} out differently; {outcome}."


def notices() -> Iterator[str]:
    """What today's engine would bill differently. Call it once `faults` has found nothing."""
    # Only a period's latest rating stands. Those before it have been corrected already.
    standing = Rating.objects.filter(
        pk__in=PeriodFingerprint.objects.values("rating"), engine_version__lt=current_version()
    )
    for rating in standing.order_by("account", "period").iterator(100):
        if notice := _notice(rating):
            yield notice
