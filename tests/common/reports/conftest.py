from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from common.reports import registry
from common.reports.registry import AS_OF, PERIOD, Report
from common.reports.writers import Column, Kind
from factors.carriers.filters import COMPANY

COLUMNS = [
    Column("name"),
    Column("period", Kind.PERIOD),
    Column("day", Kind.DATE),
    Column("rate", Kind.DECIMAL),
    Column("amount", Kind.MONEY),
]


def sample_rows(period, as_of, company):
    yield "=1+1", period, as_of, Decimal("0.0000002000"), Decimal("-1234.5")
    yield company.name if company else "<b>AT&T", period, date(2026, 6, 2), None, Decimal(10)


def many_rows(period):
    return [(f"row {number}", period, None, None, Decimal("0.01") * number) for number in range(1, 251)]


@pytest.fixture
def sample_reports(monkeypatch):
    known = [
        Report(
            "sample", "Sample", "Two rows.", "carriers.view_account", COLUMNS, sample_rows, [PERIOD, AS_OF, COMPANY]
        ),
        Report("many", "Many", "Some pages.", "rates.view_rate", COLUMNS, many_rows, totals=["amount"]),
    ]
    known.append(replace(known[0], name="slow", permission="rates.view_rate", long=True))
    monkeypatch.setattr(registry, "declared", lambda module, name: known)
    return known
