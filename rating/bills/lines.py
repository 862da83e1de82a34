"""An invoice's lines as plain rows. A month has tens of thousands, too many for model instances."""

import hashlib
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain, groupby
from typing import NamedTuple

import msgspec
from django.db import connection

from rating.bills.models import Invoice, InvoiceLine, Rating
from rating.bills.run.planning import PeriodPlan


class Row(NamedTuple):
    """An `InvoiceLine` as its table holds it. An invoice's checksum covers these values, in this order."""

    # The first day of the month that the charge belongs to, as YYYY-MM-DD.
    period: str
    correction: bool
    # The issued line that this one reverses, if any.
    reverses_id: int | None
    # As in the engine's `Key`.
    kind: str
    end_office: str
    cic: str
    carrier_ocn: str
    service: str
    direction: str
    traffic: str
    item: str
    jurisdiction: str
    element: str
    unit: str
    # Whole numbers of each column's last decimal place, so `amount` is in cents.
    rate: int
    quantity: int
    amount: int


_TABLE = InvoiceLine._meta.db_table
_RATE_PLACES, _QUANTITY_PLACES, _AMOUNT_PLACES = (
    getattr(InvoiceLine, name).field.decimal_places for name in ("rate", "quantity", "amount")
)
# A short statement is quicker for SQLite to prepare, and PostgreSQL pays for each round trip.
_ROWS_A_STATEMENT = {"sqlite": 20, "postgresql": 1000}
_SEALED = (  # noqa: SIM905
    "number period bill_date due_date ban acna customer_name customer_address company_name company_ocn company_address "
    "tariff_name payment_terms previous_balance payments adjustments late_charge current_charges total_due corrections"
).split()


def _whole(value: Decimal, places: int) -> int:
    scaled = value.scaleb(places)
    if (whole := int(scaled)) != scaled:
        raise ValueError(f"{value} has more than {places} decimals")
    return whole


def rows_of(plan: PeriodPlan) -> list[Row]:
    period = plan.period.isoformat()
    return [
        Row(
            period,
            correction,
            reverses,
            key.kind,
            key.end_office,
            key.cic,
            key.carrier_ocn,
            key.service,
            key.direction,
            key.traffic,
            key.item,
            key.jurisdiction,
            key.element,
            key.unit,
            _whole(key.rate, _RATE_PLACES),
            _whole(quantity, _QUANTITY_PLACES),
            _whole(amount, _AMOUNT_PLACES),
        )
        for (key, quantity, amount, reverses), correction in zip(plan.postings, plan.corrections(), strict=True)
    ]


def amount_of(row: Row) -> Decimal:
    return Decimal(row.amount).scaleb(-_AMOUNT_PLACES)


def _names() -> str:
    return ", ".join(map(connection.ops.quote_name, Row._fields))


def insert(rating: Rating, rows: Iterable[Row]) -> None:
    """Many rows to a statement, as each statement pays for the table's trigger."""
    rows = list(rows)
    marks = f"({rating.invoice_id:d}, {rating.pk:d}, {', '.join(['%s'] * len(Row._fields))})"
    size = _ROWS_A_STATEMENT[connection.vendor]
    head = f"INSERT INTO {_TABLE} (invoice_id, rating_id, {_names()}) VALUES "
    batches = (rows[start : start + size] for start in range(0, len(rows), size))
    with connection.cursor() as cursor:
        for count, alike in groupby(batches, len):
            cursor.executemany(head + ", ".join([marks] * count), [list(chain.from_iterable(each)) for each in alike])


def stored_rows(invoice: Invoice) -> list[Row]:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {_names()} FROM {_TABLE} WHERE invoice_id = %s ORDER BY id", [invoice.pk])
        return [Row(str(period), bool(correction), *rest) for period, correction, *rest in cursor.fetchall()]


def clear(draft: Invoice) -> None:
    with connection.cursor() as cursor:
        cursor.execute(f"DELETE FROM {_TABLE} WHERE invoice_id = %s", [draft.pk])
    Rating.objects.filter(invoice=draft).only("pk").delete()


def digest(invoice: Invoice, rows: Sequence[Row], ratings: Iterable[Rating] = ()) -> str:
    """A checksum of all that the invoice says. Changing what it covers would fail every invoice already issued."""
    face = [getattr(invoice, name) for name in _SEALED]
    face = [f"{value:.2f}" if isinstance(value, Decimal) else value for value in face]
    checksum = hashlib.sha256(msgspec.json.encode([face, rows]))
    for rating in ratings:
        checksum.update(
            bytes(rating.packed_inputs) + bytes(rating.packed_lines) + msgspec.json.encode(rating.cause_rows)
        )
    return checksum.hexdigest()
