from collections.abc import Iterable, Sequence
from typing import Any

from audits.piu.models import Audit, AuditResult
from common.reports.registry import Report
from common.reports.writers import Column, Kind
from factors.carriers.filters import COMPANY
from factors.carriers.models import Company


def rows(company: Company | None) -> Iterable[tuple[Any, ...]]:
    audits = Audit.objects.select_related("company", "acna").order_by("notice", "id")
    for a in audits.filter(company=company) if company else audits:
        paid_by = {True: "customer", False: "company", None: ""}[a.customer_pays]
        results: Sequence[AuditResult | None] = a.results
        for result in results or [None]:
            applied = a.dates_of(result) if result and a.status == Audit.Status.APPLIED else (None, None)
            yield (
                *(a.company.ocn, a.acna.code, a.status, a.auditor, paid_by),
                *(a.notice, a.began, a.start, a.through, a.completed, *applied),
                *((result.filed, result.percent) if result else (None, None)),
                # Once for each audit, so that the column adds up.
                a.cost if not result or result is results[0] else None,
                *(result.scope if result else ("", "")),
            )


_DATES = ("notice", "began", "from", "through", "completed", "apply_from", "apply_through")
REPORTS = [
    Report(
        "audits",
        "PIU audits",
        "Every audit, with a row for each result, and who pays for it.",
        "piu.view_audit",
        [
            *map(Column, ("ocn", "acna", "status", "auditor", "paid_by")),
            *(Column(name, Kind.DATE) for name in _DATES),
            Column("percent_filed", Kind.DECIMAL),
            Column("percent_found", Kind.INTEGER),
            Column("cost", Kind.MONEY),
            Column("direction"),
            Column("cic"),
        ],
        rows,
        filters=[COMPANY],
        screens=[
            (
                "ocn",
                "acna",
                "status",
                "notice",
                "from",
                "through",
                "direction",
                "cic",
                "percent_filed",
                "percent_found",
                "cost",
                "paid_by",
            )
        ],
    )
]
