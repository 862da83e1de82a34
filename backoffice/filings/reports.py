from collections.abc import Iterator
from datetime import date
from typing import Any

from backoffice.filings.board import board
from common.changes.dated import with_changes
from common.reports.registry import AS_OF, Report
from common.reports.writers import Column, Kind
from factors.carriers.filters import BAN, COMPANY
from factors.carriers.models import Account, Company
from factors.filings.queries import spans_by_acna
from factors.filings.schedule import quarter_name

_WHO = [Column("company"), Column("ban"), Column("acna"), Column("customer")]


def _who(account: Account) -> tuple[str, ...]:
    return account.company.ocn, account.ban, account.acna.code, account.acna.customer.name


def _factors(as_of: date, company: Company | None, ban: Account | None) -> Iterator[tuple[Any, ...]]:
    from backoffice.filings.answers import AccountFactors, company_rules

    for each in [company] if company else Company.objects.select_related("tariff"):
        rules, spans = company_rules(each), spans_by_acna(each, acna=ban.acna if ban else None)
        accounts = each.accounts.filter(start__lte=as_of, **({"pk": ban.pk} if ban else {}))
        for account in with_changes(accounts.exclude(end__lt=as_of).select_related("acna__customer")):
            factors = AccountFactors(rules, account, [*spans[account.acna.code], *spans[""]])
            for carrier, subjects, answer in factors.grouped(as_of):
                yield *_who(account), answer.factor, carrier, subjects, answer.percent, answer.source, answer.why


def _due(as_of: date, company: Company | None) -> Iterator[tuple[Any, ...]]:
    for row in board(as_of, company):
        latest = (row.latest.received, row.latest.percent) if row.latest else (None, None)
        lapse = "lapsed" if row.lapsed else "soon" if row.lapses_soon else ""
        yield (
            *_who(row.account),
            row.factor,
            quarter_name(as_of),
            row.deadline,
            row.status,
            *latest,
            row.holds_through,
            lapse,
        )


REPORTS = [
    Report(
        "factors",
        "Factors in force",
        "Each account's PIU, effective PVU and other factors on a date, and why.",
        "filings.view_filing",
        [
            *_WHO,
            *map(Column, ("factor", "carrier", "applies_to")),
            Column("percent", Kind.DECIMAL),
            Column("source"),
            Column("why"),
        ],
        _factors,
        (AS_OF, COMPANY, BAN),
        screens=[("ban", "factor", "carrier", "applies_to", "percent", "why")],
    ),
    Report(
        "filings-due",
        "Filings due",
        "Who has filed in a date's quarter, who is late, and whose PIU is about to lapse.",
        "filings.view_filing",
        [
            *_WHO,
            Column("factor"),
            Column("quarter"),
            Column("deadline", Kind.DATE),
            Column("status"),
            Column("last_received", Kind.DATE),
            Column("last_percent", Kind.DECIMAL),
            Column("holds_through", Kind.DATE),
            Column("lapse"),
        ],
        _due,
        (AS_OF, COMPANY),
        screens=[
            (
                "ban",
                "customer",
                "factor",
                "deadline",
                "status",
                "last_received",
                "last_percent",
                "holds_through",
                "lapse",
            )
        ],
    ),
]
