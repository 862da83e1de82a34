from collections.abc import Iterator
from typing import Any

from common.reports.registry import Report
from common.reports.writers import Column, Kind
from factors.carriers.filters import COMPANY
from factors.carriers.models import Company


def rows(company: Company | None) -> Iterator[tuple[Any, ...]]:
    from audits.reviews.ranking import candidates, ranked

    companies = [company] if company else Company.objects.all()
    found = [candidate for each in companies for candidate in candidates(each, each.local_date())]
    for candidate in found:
        if candidate.waits_for_price:
            candidate.price()
    for c in ranked(found):
        account, stake = c.account, c.stake
        yield (
            *(account.company.ocn, account.ban, account.acna.customer.name, c.covers, c.basis, "; ".join(c.flags)),
            *(c.span.received, c.span.percent, c.previous and c.previous.percent),
            *(stake and stake.period, stake and stake.one_point, c.at_stake, c.requests_left),
        )


REPORTS = [
    Report(
        "pvu-ranking",
        "PVUs to verify",
        "Each customer's latest PVU, ranked by the dollars that it takes off a month's bill.",
        "verifications.view_verification",
        [
            *map(Column, ("ocn", "ban", "customer", "covers", "basis", "flags")),
            Column("received", Kind.DATE),
            *(Column(name, Kind.DECIMAL) for name in ("percent", "previous_percent")),
            Column("period", Kind.PERIOD),
            Column("one_point", Kind.DECIMAL),
            Column("at_stake", Kind.MONEY),
            Column("requests_left", Kind.INTEGER),
        ],
        rows,
        filters=[COMPANY],
        totals=["at_stake"],
        long=True,
        screens=[("ban", "customer", "covers", "percent", "flags", "period", "at_stake", "requests_left")],
    )
]
