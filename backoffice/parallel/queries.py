from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from backoffice.parallel.comparing import Comparison, Detail, Minutes, OurLine, TheirLine, compare
from backoffice.parallel.models import OtherBillLine
from common.money import QUANTITY
from factors.carriers.models import Account, Company
from rating.bills.models import Invoice, InvoiceLine, Rating
from rating.engine.calls import MINUTE
from rating.engine.results import timed_shares


class Compared(NamedTuple):
    ban: str
    row: Comparison
    # False while the company has no bills for the period, so that our side is unknown and not zero.
    drafted: bool
    note: str


def _minutes(invoice_id: int, period: date) -> Iterator[Minutes]:
    millis: dict[Detail, Decimal] = defaultdict(Decimal)
    for rating in Rating.objects.filter(invoice=invoice_id, period=period):
        for usage, share in timed_shares(rating.explained_lines()):
            millis[Detail(usage.end_office, usage.direction, share.jurisdiction)] += usage.millis * share.fraction
    return (Minutes(detail, (total / MINUTE).quantize(QUANTITY)) for detail, total in millis.items())


def _note(account: Account, period: date, theirs: bool, ours: bool, drafted: bool) -> str:
    if not theirs:
        return "The other system's lines have nothing for this account."
    if ours:
        return ""
    if account.billed_through and period <= account.billed_through:
        return (
            f"We draft no bill, as the account says that the old system billed through {account.billed_through:%Y-%m}."
        )
    return "We have no bill for this account. Look for held calls." if drafted else "Draft this period's bills first."


def parallel_run(period: date, company: Company | None = None, account: Account | None = None) -> list[Compared]:
    """The period's bills, draft or issued, of each company that has other lines. The largest difference is first."""
    others = OtherBillLine.objects.filter(period=period)
    accounts = Account.objects.filter(company__in=others.values("account__company"))
    accounts = accounts.filter(company=company) if company else accounts
    drafted = set(Invoice.objects.filter(period=period).values_list("company", flat=True))
    accounts = accounts.filter(pk=account.pk) if account else accounts
    invoices = dict(Invoice.objects.filter(period=period, account__in=accounts).values_list("account", "pk"))

    theirs: dict[int, list[TheirLine]] = defaultdict(list)
    for key, quantity, amount, *detail in others.values_list("account", "quantity", "amount", *Detail._fields):
        theirs[key].append(TheirLine(Detail(*detail), quantity, amount))
    ours: dict[int, list[OurLine]] = defaultdict(list)
    lines = InvoiceLine.objects.filter(invoice__period=period, invoice__account__in=accounts)
    for key, line_id, unit, quantity, amount, *detail in lines.values_list(
        "invoice__account", "pk", "unit", "quantity", "amount", *Detail._fields
    ):
        ours[key].append(OurLine(Detail(*detail), unit, quantity, amount, line_id))

    found = []
    for each in accounts:
        in_minutes = any(line.quantity is not None and not line.detail.element for line in theirs[each.pk])
        minutes = _minutes(invoices[each.pk], period) if in_minutes and each.pk in invoices else ()
        is_drafted = each.company_id in drafted
        note = _note(each, period, bool(theirs[each.pk]), each.pk in invoices, is_drafted)
        found += [Compared(each.ban, row, is_drafted, note) for row in compare(theirs[each.pk], ours[each.pk], minutes)]
    return sorted(found, key=lambda each: (-abs(each.row.difference), each.ban, each.row.detail))
