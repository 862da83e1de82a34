"""Whether each invoice is unpaid, part paid, paid, disputed or written off."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery

from common.money import ZERO
from factors.carriers.models import Account
from rating.receivables.allocation import Item, allocate
from rating.receivables.models import PAYMENTS, Entry, InvoiceState, Kind, Protest, State, Withholding
from rating.receivables.write_offs import written_off


class Status(NamedTuple):
    entry_id: int
    number: str
    unpaid: Decimal
    state: str


def statuses(entries: Sequence[Entry], disputed: Collection[int]) -> Iterator[Status]:
    """`disputed` has the keys of the entries that are under an open claim."""
    items, forgiven = allocate(entries).items, written_off(entries)
    carried: dict[date, list[Item]] = defaultdict(list)
    for item in items.values():
        if item.entry.kind == Kind.LATE_CHARGE:
            carried[item.entry.date].append(item)
    for invoice in (entry for entry in entries if entry.kind == Kind.INVOICE):
        own = [*([items[invoice.pk]] if invoice.pk in items else []), *carried.pop(invoice.date, [])]
        unpaid, keys = sum((item.unpaid for item in own), ZERO), [item.entry.pk for item in own]
        if any(key in disputed for key in keys):
            state = State.DISPUTED
        elif unpaid:
            paid = any(entry.kind in PAYMENTS for item in own for entry, _ in item.met_by)
            state = State.PART_PAID if paid else State.UNPAID
        else:
            state = State.WRITTEN_OFF if any(key in forgiven for key in keys) else State.PAID
        yield Status(invoice.pk, invoice.reference, unpaid, state)


def disputed_entries(account: Account) -> set[int]:
    withheld = Withholding.objects.filter(account=account, corrected=None).values_list("invoice", flat=True)
    return set(withheld.union(Protest.objects.filter(account=account).values_list("invoice", flat=True)))


def refresh(account: Account, entries: Sequence[Entry]) -> None:
    """`entries` is the whole ledger, which the caller has locked."""
    stored = set(InvoiceState.objects.filter(account=account).values_list(*Status._fields))
    changed = [status for status in statuses(entries, disputed_entries(account)) if status not in stored]
    InvoiceState.objects.bulk_create(
        [InvoiceState(account=account, **status._asdict()) for status in changed],
        update_conflicts=True,
        unique_fields=["entry"],
        update_fields=["unpaid", "state"],
    )


def note_first_unpaid(account: Account, invoice: Entry) -> None:
    """A new invoice on an account that owed nothing changes no other, so the ledger need not be replayed."""
    state = State.UNPAID if invoice.amount else State.PAID
    InvoiceState.objects.create(
        account=account, entry=invoice, number=invoice.reference, unpaid=invoice.amount, state=state
    )


def with_state(invoices: QuerySet[Any]) -> QuerySet[Any]:
    """Rows that have an invoice's `number`, with `unpaid` and `payment_state`. Both are None for a draft."""
    row = InvoiceState.objects.filter(number=OuterRef("number"))
    return invoices.annotate(unpaid=Subquery(row.values("unpaid")[:1]), payment_state=Subquery(row.values("state")[:1]))


def in_state(invoices: QuerySet[Any], state: str) -> QuerySet[Any]:
    """One of `State`, or "open" for any that has something unpaid."""
    rows = InvoiceState.objects.filter(unpaid__gt=0) if state == "open" else InvoiceState.objects.filter(state=state)
    return invoices.filter(number__in=rows.values("number"))
