from datetime import date

from common.changes.operations import change_from
from factors.carriers.models import Office
from rating.usage import totals
from rating.usage.store import parquet
from tests.factories import END_OFFICE, make_company
from tests.rating.usage.helpers import JUNE, import_calls

MAY = date(2026, 5, 1)


def days(frame):
    return sorted(day.day for day in frame["day"])


def test_a_sold_offices_calls_follow_the_date_with_no_call_read_again(company, monkeypatch):
    buyer, office = make_company(ocn="0888"), Office.objects.get(clli=END_OFFICE)
    import_calls({"start": f"2026-{day}T15:00:00Z"} for day in ("05-31", "06-14", "06-15", "06-20"))
    before = totals.versions(company)
    monkeypatch.setattr(parquet, "scan", None)
    change_from(office, date(2026, 6, 15), {"company": buyer}, None, "Sold")
    change_from(office, date(2026, 6, 20), {"company": None}, None, "Sold on")
    after = totals.versions(company)
    assert (after[MAY] == before[MAY], after[JUNE] == before[JUNE]) == (True, False)
    assert [days(totals.daily_totals(owner, JUNE)) for owner in (company, buyer)] == [[14], [15]]
    assert (list(totals.versions(buyer)), totals.stray_periods()) == ([JUNE], [JUNE])
    assert days(totals.stray_totals(JUNE)) == [20]
