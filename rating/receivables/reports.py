from collections.abc import Iterator
from datetime import date
from itertools import zip_longest
from typing import Any

from common.reports.registry import AS_OF, PERIOD, Filter, Report
from common.reports.writers import Column, Kind
from common.tables import cells
from factors.carriers.filters import BAN, COMPANY
from factors.carriers.models import Account, Company
from rating.receivables.aging import BUCKETS, aging
from rating.receivables.journal import journal
from rating.receivables.receipts import SPAN, days_of, receipts

_SPLIT = Filter("split", "Split revenue", cells.yes_no, choices=lambda: [("yes", "Yes"), ("no", "No")], hint="yes/no")
_AGED = ["current", "days_1_30", "days_31_60", "days_61_90", "over_90", "unapplied", "balance", "deposit"]


def aging_rows(as_of: date, company: Company | None, ban: Account | None) -> Iterator[tuple[Any, ...]]:
    accounts = Account.objects.filter(company=company) if company else Account.objects.all()
    for row in aging(accounts.filter(pk=ban.pk) if ban else accounts, as_of):
        if any(row.buckets) or row.unapplied or row.deposit:
            account = row.account
            figures = (*row.buckets, row.unapplied, row.balance, row.deposit)
            yield account.company.ocn, account.ban, account.acna.customer.name, as_of, *figures


def journal_rows(period: date, company: Company | None, split: bool | None = None) -> Iterator[tuple[Any, ...]]:
    for line in journal(period, company, split):
        entry, account = line.entry, line.entry.account
        posting = (line.code, line.name, line.debit, line.credit)
        yield account.company.ocn, entry.booked, entry.pk, *posting, account.ban, entry.description


def receipt_rows(
    period: date, through: date | None, company: Company | None, ban: Account | None
) -> Iterator[tuple[Any, ...]]:
    return receipts(*days_of(period, through), company, ban)


REPORTS = [
    Report(
        "aging",
        "Aging",
        "Each account's balance by days past due, with the deposit held.",
        "receivables.view_entry",
        [
            *map(Column, ("ocn", "ban", "customer")),
            Column("as_of", Kind.DATE),
            *(Column(name, Kind.MONEY, title) for name, title in zip_longest(_AGED, BUCKETS, fillvalue="")),
        ],
        aging_rows,
        filters=[AS_OF, COMPANY, BAN],
        totals=_AGED,
        screens=[("ban", "customer", *_AGED)],
    ),
    Report(
        "journal",
        "Journal",
        "The month's debits and credits, for the general ledger. Each entry balances.",
        "receivables.view_entry",
        [
            Column("ocn"),
            Column("date", Kind.DATE),
            *map(Column, ("entry", "gl_code", "gl_account")),
            Column("debit", Kind.MONEY),
            Column("credit", Kind.MONEY),
            *map(Column, ("ban", "description")),
        ],
        journal_rows,
        filters=[PERIOD, COMPANY, _SPLIT],
        totals=["debit", "credit"],
    ),
    Report(
        "receipts",
        "Receipts",
        "Cash by day and remittance, to tie to the bank. A returned check is negative, on the day that it came back.",
        "receivables.view_entry",
        [
            Column("ocn"),
            Column("received", Kind.DATE),
            *map(Column, ("reference", "remittance", "kind", "payer", "bans", "applied_to")),
            Column("parts", Kind.INTEGER),
            *(Column(name, Kind.MONEY) for name in ("amount", "day_total")),
        ],
        receipt_rows,
        filters=[*SPAN, COMPANY, BAN],
        totals=["amount"],
        screens=[("received", "ocn", "reference", "kind", "payer", "applied_to", "amount", "day_total")],
    ),
]
