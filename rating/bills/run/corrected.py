"""Tells the ledger which earlier bills a bill's corrections belong to."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import groupby, starmap
from operator import attrgetter

from django.db.models import Sum

from common.discovery import declared
from common.money import ZERO
from factors.carriers.models import Account
from rating.bills import lines
from rating.bills.models import Invoice, InvoiceLine
from rating.bills.run import repriced
from rating.engine.results import Kind
from rating.receivables import contested
from rating.receivables.corrections import Billed, Contested, Correction, attribute
from rating.receivables.queries import ledger

_THIS_BILL = ""


def _cuts(invoice: str, corrections: Iterable[repriced.Line]) -> Iterator[Billed]:
    for (period, *_), cut in repriced.cuts(corrections).items():
        yield Billed(invoice, date.fromisoformat(period), True, Kind.USAGE, "", ZERO, cut)


def _issued(account: Account, periods: Collection[str]) -> Iterator[Billed]:
    found = InvoiceLine.objects.filter(
        rating__account=account, rating__period__in=periods, invoice__status=Invoice.Status.ISSUED
    )
    groups = found.values_list("invoice__number", "period", "correction", "kind", "item")
    billed = starmap(Billed, groups.annotate(Sum("amount")).order_by("invoice__sequence"))
    for invoice, group in groupby(billed, attrgetter("invoice")):
        rows = list(group)
        yield from rows
        if any(row.correction for row in rows):
            yield from _cuts(invoice, found.filter(invoice__number=invoice, correction=True))


def _claimed(account: Account, rows: Iterable[lines.Row]) -> dict[str, Decimal]:
    """How far these rows lower the lines that each claim names. A higher layer knows the claims."""
    falls = repriced.falls(rows)
    return {
        ref: max(sum((falls.get(charge, ZERO) for charge in charges), ZERO), ZERO)
        for claimed_lines in declared("warnings", "CLAIMED_LINES")
        for ref, charges in claimed_lines(account).items()
    }


def _contested(account: Account, issued: Sequence[Billed], falls: Mapping[str, Decimal]) -> dict[str, list[Contested]]:
    """Nothing if each month was billed by one invoice, as there is then no choice."""
    billings = {(row.period, row.invoice) for row in issued}
    if len(billings) == len({period for period, _ in billings}):
        return {}
    entries = ledger(account)
    claimed = {
        number: amount
        for claimed_sums in declared("warnings", "CLAIMED_SUMS")
        for number, amount in claimed_sums(account, entries, falls).items()
    }
    return contested.as_issued(entries) | {_THIS_BILL: list(contested.for_next_bill(entries, claimed))}


def corrections_in(account: Account, rows: Sequence[lines.Row]) -> list[Correction]:
    """Those of a bill that is not yet issued. Most bills correct nothing, and cost no query."""
    corrected = [row for row in rows if row.correction]
    if not corrected:
        return []
    own = [
        Billed(_THIS_BILL, date.fromisoformat(row.period), True, row.kind, row.item, lines.amount_of(row))
        for row in corrected
    ]
    own += _cuts(_THIS_BILL, corrected)
    issued = list(_issued(account, {row.period for row in corrected}))
    claimed = _claimed(account, corrected)
    found = attribute([*issued, *own], _contested(account, issued, claimed))[_THIS_BILL]
    return [replace(correction, claimed=claimed) for correction in found]


def corrections_of_draft(invoice: Invoice) -> list[Correction]:
    """None for an issued invoice, whose corrections the ledger has already."""
    return [] if invoice.issued else corrections_in(invoice.account, lines.stored_rows(invoice))
