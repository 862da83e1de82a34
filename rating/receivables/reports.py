from collections.abc import Iterator
from datetime import date
from itertools import zip_longest
from typing import Any

from common.reports.registry import AS_OF, PERIOD, Report
from common.reports.writers import Column, Kind
from factors.carriers.filters import BAN, COMPANY
from factors.carriers.models import Account, Company
from rating.receivables.aging import BUCKETS, aging
from rating.receivables.journal import journal

_AGED = ["current", "days_1_30", "days_31_60", "days_61_90", "over_90", "unapplied", "balance", "deposit"]


def aging_rows(as_of: date, company: Company | None, ban: Account | None) -> Iterator[tuple[Any, ...]]:
    accounts = Account.objects.filter(company=company) if company else Account.objects.all()
    for row in aging(accounts.filter(pk=ban.pk) if ban else accounts, as_of):
        if any(row.buckets) or row.unapplied or row.deposit:
            account = row.account
            figures = (*row.buckets, row.unapplied, row.balance, row.deposit)
            yield account.company.ocn, account.ban, account.acna.customer.name, as_of, *figures


def journal_rows(period: date, company: Company | None) -> Iterator[tuple[Any, ...]]:
    for line in journal(period, company):
        entry, account = line.entry, line.entry.account
        posting = (line.code, line.gl_account.label, line.debit, line.credit)
        yield account.company.ocn, entry.booked, entry.pk, *posting, account.ban, entry.description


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
        filters=[PERIOD, COMPANY],
        totals=["debit", "credit"],
    ),
]
