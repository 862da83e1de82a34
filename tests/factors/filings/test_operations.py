from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from common.refusals import Refusal
from factors.filings.models import Filing
from factors.filings.operations import save_filing, set_withdrawn
from factors.filings.queries import spans_by_acna
from factors.filings.tables import quarter
from tests.factories import make_account, make_company

pytestmark = pytest.mark.django_db


def filing(tariff="deltacom-tx", factor="PVU", percent="40", by_code=False, **fields):
    account = make_account(make_company(tariff))
    scope = {"company": account.company, "acna": account.acna, "code": account.acna.codes.get() if by_code else None}
    return Filing(factor=factor, percent=Decimal(percent), received=date(2026, 5, 20), **scope, **fields)


@pytest.mark.parametrize(
    "fields, cause",
    [
        ({"factor": "PIU", "percent": "40.5"}, "whole number"),
        ({"percent": "100.1"}, "less than or equal to 100"),
        ({"tariff": "ny-2013", "percent": "40.5"}, "whole number"),
        ({"tariff": "att-2014", "by_code": True}, "by ACNA only"),
        ({"tariff": "tcg-2012"}, "by CIC or OCN"),
        ({"factor": "COMPANY_PVU"}, "its own effective date"),
        ({"quarter": "2026-Q3"}, "had not begun"),
    ],
)
def test_each_tariffs_rules_hold(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        save_filing(filing(**fields), None)


def test_a_stored_filing_gives_the_span_that_it_was_saved_with():
    record = filing(percent="40.5", by_code=True, direction="originating")
    span = save_filing(record, None)
    assert span.scope == record.scope
    assert spans_by_acna(record.company, "PVU", record.acna) == {"AAA": [span]}
    assert spans_by_acna(record.company, "PIU") == {}


def test_a_revision_or_withdrawal_needs_a_reason():
    record = filing()
    save_filing(record, None)
    for change in (lambda: save_filing(record, None, " "), lambda: set_withdrawn(record, True, None, " ")):
        with pytest.raises(Refusal, match="reason"):
            change()


def test_a_withdrawn_filing_counts_for_nothing_until_reinstated():
    record = filing()
    save_filing(record, None)
    set_withdrawn(record, True, None, "Sent in error")
    assert spans_by_acna(record.company) == {}
    with pytest.raises(Refusal, match="Reinstate"):
        save_filing(record, None, "Again")
    set_withdrawn(record, False, None, "It was right")
    assert len(spans_by_acna(record.company)["AAA"]) == 1


def test_a_quarter_as_people_write_it():
    assert {quarter(text) for text in ("2026-Q1", "2026q1", "Q1 2026", "1Q2026")} == {"2026-Q1"}
    with pytest.raises(ValueError, match="not a quarter"):
        quarter("1/2026")
