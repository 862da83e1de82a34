"""Tells the ledger which earlier bills a bill's corrections belong to."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from common.discovery import declared
from common.money import ZERO
from factors.carriers.models import Account
from rating.bills import lines
from rating.bills.models import Invoice, InvoiceLine, Rating
from rating.bills.run.falls import MonthsCharge, Steps, fall_on, falls, falls_in, steps_on, with_changes
from rating.receivables import contested
from rating.receivables.corrections import Billed, Contested, Correction, attribute
from rating.receivables.queries import ledger

_THIS_BILL = ""
# What each claim's lines charge for, by its ref.
_Claims = Mapping[str, Collection[MonthsCharge]]


def _claimed(claims: _Claims, fallen: Mapping[MonthsCharge, Decimal]) -> dict[str, Decimal]:
    return {ref: max(fall_on(charges, fallen), ZERO) for ref, charges in claims.items()}


def _corrections(invoice: str, steps: Steps, claims: _Claims) -> Iterator[Billed]:
    for period, own in steps.items():
        for number, step in enumerate(own):
            sums: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
            for charge, amount in step.changes:
                sums[charge.kind, charge.item] += amount
            claimed = _claimed(claims, falls_in(period, [step])) if claims else {}
            for (kind, item), amount in sums.items():
                yield Billed(
                    invoice, date.fromisoformat(period), True, kind, item, amount, number, step.causes, claimed
                )


def _issued(account: Account, periods: Collection[str], claims: _Claims) -> Iterator[Billed]:
    ratings = Rating.objects.filter(account=account, period__in=periods, invoice__status=Invoice.Status.ISSUED)
    first_billed = InvoiceLine.objects.filter(rating__in=ratings, correction=False).order_by()
    groups, charged = (
        first_billed.values_list("invoice__number", "period", "correction", "kind", "item"),
        defaultdict(list),
    )
    for row in groups.annotate(Sum("amount")):
        charged[row[0]].append(Billed(*row))
    steps = steps_on(ratings)
    for number in dict.fromkeys(ratings.order_by("invoice__sequence").values_list("invoice__number", flat=True)):
        yield from charged[number]
        yield from _corrections(number, steps.get(number, {}), claims)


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


def _attributed(account: Account, steps: Steps) -> list[Correction]:
    if not steps:
        return []
    # A higher layer knows the claims.
    claims = {ref: own for find in declared("warnings", "CLAIMED_LINES") for ref, own in find(account).items()}
    issued, claimed = list(_issued(account, steps.keys(), claims)), _claimed(claims, falls(steps))
    found = attribute([*issued, *_corrections(_THIS_BILL, steps, claims)], _contested(account, issued, claimed))
    return [replace(correction, claimed=claimed) for correction in found.get(_THIS_BILL, ())]


def corrections_in(account: Account, rows: Sequence[lines.Row], steps: Steps) -> list[Correction]:
    """Those of a bill that is not yet issued. Most bills correct nothing, and cost no query."""
    return _attributed(account, with_changes(steps, (row for row in rows if row.correction)))


def corrections_of_draft(invoice: Invoice) -> list[Correction]:
    """None for an issued invoice, whose corrections the ledger has already."""
    if invoice.issued:
        return []
    return _attributed(invoice.account, steps_on(Rating.objects.filter(invoice=invoice)).get(invoice.number, {}))
