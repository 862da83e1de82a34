from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from django.db.models import Q

from audits.verifications.models import Verification
from common.periods import last_day
from common.reports.registry import PERIOD, Report
from common.reports.writers import Column, Kind
from factors.carriers.filters import COMPANY
from factors.carriers.models import Company


def rows(period: date | None, company: Company | None) -> Iterator[tuple[Any, ...]]:
    listed = Verification.objects.select_related("company", "acna__customer", "filing").order_by("requested", "id")
    if period:
        still_open = Q(status__in=Verification.OPEN, requested__lte=last_day(period))
        listed = listed.filter(Q(requested__year=period.year) | still_open)
    for v in listed.filter(company=company) if company else listed:
        yield (
            *(v.company.ocn, v.acna.code, v.acna.customer.name, v.asked_by, v.status),
            *(v.requested, v.due if v.is_open else None, v.records_received, v.found),
            *(v.filing and v.filing.percent, v.percent, v.finding),
        )


REPORTS = [
    Report(
        "verifications",
        "Verifications",
        "PVU verifications as they stand today. A period gives its calendar year's, and earlier ones still open.",
        "verifications.view_verification",
        [
            *map(Column, ("ocn", "acna", "customer", "asked_by", "status")),
            *(Column(name, Kind.DATE) for name in ("requested", "due", "records_received", "found")),
            *(Column(name, Kind.DECIMAL) for name in ("percent_filed", "percent_found")),
            Column("finding"),
        ],
        rows,
        filters=[replace(PERIOD, required=False), COMPANY],
        screens=[
            ("ocn", "customer", "asked_by", "status", "requested", "due", "percent_filed", "percent_found", "finding")
        ],
    )
]
