from datetime import date

import pytest

from common.prepared import prepared
from factors.carriers.models import Account
from tests.factories import make_account, make_company


@pytest.mark.django_db
def test_a_query_is_written_once_and_read_afresh_with_each_calls_values():
    written = []

    @prepared
    def started_by(day, company):
        written.append(day)
        return Account.objects.filter(company=company, start__lte=day).exclude(ban="100%").order_by("-start")

    company = make_company()
    assert started_by(date(2026, 7, 1), company.pk) == []
    for acna, ban, month in (("AAA", "May", 5), ("BBB", "June", 6), ("CCC", "100%", 5)):
        make_account(company, acna, cic="", start=date(2026, month, 1), ban=ban)
    found = started_by(date(2026, 6, 1), company.pk)
    assert [(each.ban, each.start.month) for each in found] == [("June", 6), ("May", 5)]
    assert [each.ban for each in started_by(date(2026, 5, 31), company.pk)] == ["May"]
    assert started_by(date(2026, 6, 1), company.pk + 1) == []
    assert len(written) == 1
