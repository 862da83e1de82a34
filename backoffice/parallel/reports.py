from collections.abc import Iterator
from datetime import date
from typing import Any

from backoffice.parallel.queries import parallel_run
from common.reports.registry import PERIOD, Report
from common.reports.writers import Column, Kind
from factors.carriers.filters import BAN, COMPANY
from factors.carriers.models import Account, Company

_CAUSES = ("from_minutes", "from_jurisdiction", "from_rate")
_COLUMNS = [
    *map(Column, ("ban", "end_office", "direction", "jurisdiction", "element")),
    *(Column(name, Kind.MONEY) for name in ("theirs", "ours", "difference")),
    *(Column(name, Kind.DECIMAL) for name in ("their_quantity", "our_quantity")),
    *(Column(name, Kind.MONEY) for name in _CAUSES),
    Column("note"),
]


def _rows(period: date, company: Company | None, ban: Account | None) -> Iterator[list[Any]]:
    for each in parallel_run(period, company, ban):
        row = each.row
        values = {"ban": each.ban, **row.detail._asdict(), "note": each.note}
        values |= {"theirs": row.theirs, "their_quantity": row.their_quantity}
        if each.drafted:
            values |= {"ours": row.ours, "difference": row.difference}
        if each.drafted and row.causes:
            values |= {"our_quantity": row.our_quantity, **dict(zip(_CAUSES, row.causes, strict=True))}
        yield [values.get(column.name) for column in _COLUMNS]


REPORTS = [
    Report(
        "parallel-run",
        "Parallel run",
        "Another system's bills beside ours, largest difference first.",
        "parallel.view_otherbillline",
        _COLUMNS,
        _rows,
        (PERIOD, COMPANY, BAN),
        totals=("theirs", "ours", "difference"),
    )
]
