"""Cash received, by the day on which the bank had it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from django.db.models import F, Q
from django.db.models.functions import Coalesce

from common.money import ZERO
from factors.carriers.models import Account, Company
from rating.receivables.models import PAYMENTS, Entry, Kind


class Receipt(NamedTuple):
    ocn: str
    received: date
    reference: str
    # The remittance's key. A deposit has none.
    remittance: int | None
    kind: str
    payer: str
    bans: str
    applied_to: str
    parts: int
    amount: Decimal
    # On the last row of each company's day.
    day_total: Decimal | None = None


def _joined(texts: Iterator[str]) -> str:
    return ", ".join(dict.fromkeys(texts))


def _receipt(key: int | None, parts: Sequence[Entry]) -> Receipt:
    first = parts[0]
    paid = (part for part in parts if part.kind == Kind.PAYMENT)
    return Receipt(
        ocn=first.account.company.ocn,
        received=first.date,
        reference=first.reference,
        remittance=key,
        kind=first.kind,
        payer=_joined(part.account.acna.customer.name for part in parts),
        bans=_joined(part.account.ban for part in parts),
        applied_to=_joined(part.applies_to.label if part.applies_to else "On account" for part in paid),
        parts=len(parts),
        amount=sum((part.deposit - part.amount for part in parts), ZERO),
    )


def receipts(first: date, last: date, company: Company | None = None, ban: Account | None = None) -> Iterator[Receipt]:
    """Remittances and deposits that stand. A returned check is negative, on the day that it came back."""
    kinds = (*PAYMENTS, Kind.DEPOSIT, Kind.RETURNED_CHECK)
    entries = Entry.objects.filter(kind__in=kinds, date__range=(first, last), reverses=None, reversal=None)
    entries = entries.filter(Q(account__company=company) if company else Q(), Q(account=ban) if ban else Q())
    keyed = entries.annotate(check_id=Coalesce(F("part__remittance"), F("applies_to__part__remittance")))
    checks: dict[tuple[object, ...], list[Entry]] = defaultdict(list)
    for entry in keyed.select_related("account__company", "account__acna__customer", "applies_to"):
        checks[entry.check_id, entry.kind, entry.date, None if entry.check_id else entry.pk].append(entry)
    rows = [_receipt(parts[0].check_id, parts) for parts in checks.values()]  # type: ignore[attr-defined]
    rows.sort(key=lambda row: (row.ocn, row.received))
    for _, group in groupby(rows, lambda row: (row.ocn, row.received)):
        *others, final = day = list(group)
        yield from (*others, final._replace(day_total=sum((row.amount for row in day), ZERO)))
