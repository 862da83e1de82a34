"""Where a credit goes first when several invoices billed its month, as after a late call file.

It goes to what the customer has claimed, so that no dollar comes back twice. Then it goes to what the customer did
not pay in time, as a sum that it wins carries no late charge (deltacom-tx 2.11.1).
"""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from rating.receivables.allocation import Item, allocate
from rating.receivables.corrections import Contested
from rating.receivables.credits import corrections_of
from rating.receivables.models import PAYMENTS, Entry, Kind


def as_issued(entries: Sequence[Entry]) -> dict[str, list[Contested]]:
    """Where each issued invoice's credits went, by its number. Later payments and claims do not move them."""
    invoices = {entry.pk: entry for entry in entries if entry.kind == Kind.INVOICE}
    return {
        invoice.reference: [
            Contested(invoices[credit.bill_id].reference, credit.amount)
            for credit in sorted(invoice.credits, key=lambda credit: credit.bill_id)
            if credit.amount > 0
        ]
        for invoice in invoices.values()
    }


def _short(item: Item, entries: Sequence[Entry]) -> Decimal:
    """What was not paid by the due date, and has not been corrected since."""
    paid = sum(part for entry, part in item.met_by if entry.kind in PAYMENTS and entry.date <= item.due)
    return item.charged - paid - sum(amount for _, amount in corrections_of(item.entry, entries))


def for_next_bill(entries: Sequence[Entry], claimed: Mapping[str, Decimal]) -> Iterator[Contested]:
    """`claimed` is by invoice number."""
    yield from (Contested(number, amount) for number, amount in claimed.items())
    for item in allocate(entries).items.values():
        if item.entry.kind == Kind.INVOICE:
            number = item.entry.reference
            yield Contested(number, _short(item, entries) - claimed.get(number, 0))
