from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from operator import itemgetter
from typing import Any

from django.db.models import F, Q, QuerySet, Sum

from common.money import ZERO
from common.refusals import Refusal
from common.reports.registry import PERIOD, Report
from common.reports.writers import Column, Kind
from factors.carriers.filters import BAN, COMPANY
from factors.carriers.models import Account, Company
from factors.tariffs.queries import tariff_names
from rating.bills.collected import COLLECTIONS
from rating.bills.documents.corrections import public_causes
from rating.bills.documents.figures import Workings, rounded
from rating.bills.documents.minutes import Calls, Used, apportioned, minutes_of
from rating.bills.models import Held, Invoice, InvoiceLine, Rating
from rating.engine.calls import MINUTE
from rating.engine.causes import causes_of_kind
from rating.engine.results import Key
from rating.receivables.receipts import SPAN
from rating.receivables.states import with_state
from rating.usage import totals as store
from rating.usage.queries import files_without_calls

Row = tuple[Any, ...]
_KINDS = {
    **dict.fromkeys(("bill_date", "due_date", "from", "through"), Kind.DATE),
    **dict.fromkeys(("quantity", "rate", "minutes", "miles", "billing_percentage"), Kind.DECIMAL),
    **dict.fromkeys(("amount", "charges", "corrections", "previous_balance", "payments", "adjustments"), Kind.MONEY),
    **dict.fromkeys(("late_charge", "current_charges", "total_due", "open_amount"), Kind.MONEY),
    "period": Kind.PERIOD,
    **dict.fromkeys(("calls", "records"), Kind.INTEGER),
}


def _columns(names: str) -> list[Column]:
    return [Column(name, _KINDS.get(name, Kind.TEXT)) for name in names.split()]


_LINE = (
    "period cic end_office direction traffic jurisdiction element unit quantity rate amount "
    "kind carrier_ocn service item"
)
CHARGE_COLUMNS = _columns(f"invoice ban {_LINE} cause from through records minutes miles billing_percentage tandem")
MINUTE_COLUMNS = _columns(
    "ban cic end_office direction traffic jurisdiction records minutes period carrier_ocn service"
)
_FACE = (
    "ban status bill_date due_date previous_balance payments late_charge current_charges total_due "
    "adjustments corrections"
)


def _invoices(period: date, company: Company | None, ban: Account | None) -> QuerySet[Invoice]:
    chosen = {name: value for name, value in {"company": company, "account": ban}.items() if value}
    return Invoice.objects.filter(period=period, **chosen).order_by("ban")


def charge_rows_with_workings(invoices: QuerySet[Invoice], for_carrier: bool = False) -> Iterator[Row]:
    ratings = Rating.objects.filter(invoice__in=invoices).exclude(cause_rows=[]).only("cause_rows")
    causes = {rating.pk: rating.causes for rating in ratings}
    tariffs = tariff_names() if for_carrier and causes else {}
    lines = InvoiceLine.objects.filter(invoice__in=invoices).order_by("invoice__ban", "id")
    workings, shown = Workings(lines), ("invoice__number", "invoice__ban", *_LINE.split())
    key_of, kind_at = itemgetter(*map(shown.index, Key._fields)), shown.index("kind")
    fields = (*shown, "correction", "rating", "reverses__rating")
    for *row, correction, rating, reversed_rating in lines.values_list(*fields).iterator():
        why = causes_of_kind(causes.get(rating, ()), row[kind_at]) if correction else []
        cause = "; ".join(public_causes(why, tariffs) if for_carrier else (cause.text for cause in why))
        yield (*row, cause, *workings.figures(Key._make(key_of(row)), rating, reversed_rating))


def charge_rows(invoices: QuerySet[Invoice]) -> Iterator[Row]:
    """Each line's columns as far as its cause."""
    width = [column.name for column in CHARGE_COLUMNS].index("cause") + 1
    return (row[:width] for row in charge_rows_with_workings(invoices))


def minute_rows(ban: str, period: date, minutes: Mapping[Calls, Mapping[str, Used]]) -> Iterator[Row]:
    for calls, shares in minutes.items():
        records = apportioned([used.records for used in shares.values()])
        for (jurisdiction, used), count in zip(shares.items(), records, strict=True):
            what = calls.cic, calls.end_office, calls.direction, calls.traffic, jurisdiction
            yield ban, *what, count, rounded(used.millis / MINUTE), period, calls.carrier_ocn, calls.service


def _minutes(period: date, through: date | None, company: Company | None, ban: Account | None) -> Iterator[Row]:
    """Each month as its latest bill rated it, whether that was its own bill or one that corrected it."""
    if through and through < period:
        raise Refusal(f"The last month, {through:%Y-%m}, is before the first, {period:%Y-%m}.")
    chosen = {name: value for name, value in {"account__company": company, "account": ban}.items() if value}
    ratings = Rating.objects.filter(period__range=(period, through or period), invoice__isnull=False, **chosen)
    in_order = ratings.order_by("account__ban", "period", "invoice__period")
    latest = {(ban, month): key for ban, month, key in in_order.values_list("account__ban", "period", "pk")}
    return (
        row
        for rating in in_order.annotate(ban=F("account__ban")).iterator(100)
        if latest.get((rating.ban, rating.period)) == rating.pk
        for row in minute_rows(rating.ban, rating.period, minutes_of(rating))
    )


def _charges(period: date, company: Company | None, ban: Account | None) -> Iterable[Row]:
    return charge_rows_with_workings(_invoices(period, company, ban))


def _faces(period: date, company: Company | None, ban: Account | None) -> Iterable[Row]:
    fields = ("number", *_FACE.split(), "customer_name", "company_ocn", "unpaid", "payment_state")
    return with_state(_invoices(period, company, ban)).values_list(*fields)


def _revenue(period: date, company: Company | None, ban: Account | None) -> Iterator[Row]:
    issued = _invoices(period, company, ban).filter(status=Invoice.Status.ISSUED)
    by = ("invoice__company_ocn", "kind", "jurisdiction", "element", "unit")
    sums = {
        "total_quantity": Sum("quantity"),
        "charges": Sum("amount", filter=Q(correction=False)),
        "corrections": Sum("amount", filter=Q(correction=True)),
    }
    groups = InvoiceLine.objects.filter(invoice__in=issued).values_list(*by).order_by(*by)
    for *row, charges, corrections in groups.annotate(**sums):
        yield (*row, charges or ZERO, corrections or ZERO, (charges or ZERO) + (corrections or ZERO))


_STATES = ("accepted", "billed", "awaiting", "held", "written_off", "to_credit")
_SECONDS = tuple(f"{state}_seconds" for state in _STATES)
_FILE_COUNTS = ("read", "file_accepted", "duplicate", "rejected")


def _usage(period: date, company: Company | None) -> Iterator[Row]:
    from rating.bills.run.reconciliation import positions

    files = set(files_without_calls(period))
    for position in positions(period):
        if company in (None, position.company):
            owner = position.company.ocn if position.company else "(unknown office)"
            yield (owner, period, *position.counts, *position.seconds, position.balanced, *[None] * 5)
            files.update(store.files_in(position.company, period))
    for file in sorted(files, key=lambda file: file.pk):
        balanced = file.read == file.accepted + file.duplicate + file.rejected
        counts = file.read, file.accepted, file.duplicate, file.rejected
        yield (None, period, *[None] * 2 * len(_STATES), balanced, file.name, *counts)


def _held(period: date | None, company: Company | None) -> Iterator[Row]:
    from rating.bills.run.held import check_all

    check_all(period)
    chosen = {name: value for name, value in {"company": company, "period": period}.items() if value}
    for row in Held.objects.filter(**chosen).select_related("company", "account"):
        owners = row.company and row.company.ocn, row.account and row.account.ban
        yield (*owners, row.period, row.reason, row.detail, row.item, row.records, row.minutes)


_ADDING_UP = ("previous_balance", "payments", "adjustments", "late_charge", "current_charges", "total_due")
_BY_ACCOUNT = (PERIOD, COMPANY, BAN)
REPORTS = [
    Report(
        "charges",
        "Charges",
        "Every rated line on a period's bills.",
        "bills.view_invoiceline",
        CHARGE_COLUMNS,
        _charges,
        _BY_ACCOUNT,
        totals=["amount"],
        screens=[
            (
                "ban",
                "period",
                "end_office",
                "direction",
                "traffic",
                "jurisdiction",
                "element",
                "quantity",
                "rate",
                "amount",
            )
        ],
    ),
    Report(
        "minutes",
        "Minutes of use",
        "Calls and MOU on the bills for a month or a span of months, with corrections. Each minute counts once.",
        "bills.view_invoiceline",
        MINUTE_COLUMNS,
        _minutes,
        (*SPAN, COMPANY, BAN),
        totals=["records", "minutes"],
        long=True,
    ),
    Report(
        "invoices",
        "Invoices",
        "The face of each of a period's bills.",
        "bills.view_invoice",
        _columns(f"invoice {_FACE} customer company open_amount payment_state"),
        _faces,
        _BY_ACCOUNT,
        totals=[*_ADDING_UP, "corrections"],
        screens=[("invoice", "customer", "due_date", *_ADDING_UP)],
    ),
    Report(
        "revenue",
        "Revenue",
        "A period's issued bills, by jurisdiction and element.",
        "bills.view_invoice",
        _columns("company kind jurisdiction element unit quantity charges corrections amount"),
        _revenue,
        _BY_ACCOUNT,
        totals=["charges", "corrections", "amount"],
    ),
    Report(
        "usage",
        "Usage reconciliation",
        "For each company, accepted = billed + awaiting a bill + held + written off, in records and in seconds. "
        "Then for each file, read = accepted + duplicate + rejected.",
        "bills.view_held",
        [
            *_columns("company period"),
            *(Column(state, Kind.INTEGER) for state in _STATES),
            *(Column(name, Kind.DECIMAL) for name in _SECONDS),
            *_columns("balanced file"),
            *(Column(name, Kind.INTEGER) for name in _FILE_COUNTS),
        ],
        _usage,
        (PERIOD, COMPANY),
        totals=[*_STATES, *_SECONDS],
        screens=[("company", *_STATES, "balanced"), ("company", *_SECONDS), ("file", *_FILE_COUNTS, "balanced")],
        long=True,
    ),
    Report(
        "held",
        "Held usage",
        "Unbilled usage and charges that cannot be rated yet, by cause.",
        "bills.view_held",
        _columns("company ban period reason detail item calls minutes"),
        _held,
        (PERIOD, COMPANY),
        totals=["calls", "minutes"],
        long=True,
    ),
    COLLECTIONS,
]
