from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from django.db.models import Q

from audits.disputes.models import Dispute
from common.periods import last_day
from common.reports.registry import PERIOD, Report
from common.reports.writers import Column, Kind
from factors.carriers.filters import BAN, COMPANY
from factors.carriers.models import Account, Company


def rows(period: date | None, company: Company | None, ban: Account | None) -> Iterator[tuple[Any, ...]]:
    chosen = {name: value for name, value in {"account__company": company, "account": ban}.items() if value}
    disputes = (
        Dispute.objects.filter(**chosen)
        .select_related("invoice", "item", "account__acna__customer")
        .order_by("received", "id")
    )
    if period:
        open_in_it = Q(received__lte=last_day(period)) & (Q(closed=None) | Q(closed__gte=period))
        disputes = disputes.filter(open_in_it | Q(invoice__period=period))
    for dispute in disputes:
        yield (
            *(
                dispute.invoice.ban if dispute.invoice else dispute.account.ban,
                dispute.customer_name,
                str(dispute.invoice or ""),
            ),
            *(dispute.reference, dispute.factor),
            *(dispute.withheld, dispute.status, dispute.outcome, dispute.remedy),
            *(dispute.received, dispute.answer_by, dispute.closed),
            *(dispute.amount, dispute.allowed, dispute.interest),
            dispute.item.label if dispute.item else "",
        )


REPORTS = [
    Report(
        "disputes",
        "Disputes",
        "Claims as they stand today. A period gives those against its bills and those that were open during it.",
        "disputes.view_dispute",
        [
            *map(Column, ("ban", "customer", "invoice", "claim", "factor", "withheld", "status", "outcome", "remedy")),
            *(Column(name, Kind.DATE) for name in ("received", "answer_by", "closed")),
            *(Column(name, Kind.MONEY) for name in ("claimed", "allowed", "interest")),
            Column("item"),
        ],
        rows,
        filters=[replace(PERIOD, required=False), COMPANY, BAN],
        totals=["claimed", "allowed", "interest"],
        screens=[
            (
                "claim",
                "customer",
                "invoice",
                "withheld",
                "outcome",
                "received",
                "answer_by",
                "claimed",
                "allowed",
                "interest",
            )
        ],
    )
]
