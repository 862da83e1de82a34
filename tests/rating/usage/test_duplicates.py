from datetime import date, datetime

import polars as pl
import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from common.refusals import Refusal
from rating.usage import totals as usage_totals
from rating.usage.operations import withdraw_file
from rating.usage.store import duplicates
from tests.factories import make_office
from tests.rating.usage.helpers import JUNE, counts, import_calls, stored

pytestmark = pytest.mark.long
NOVEMBER = date(2026, 11, 1)
DIFFERENCES = [
    {"call_id": "2"},
    {"start": "2026-06-01 10:00:00.001"},
    {"seconds": "60.001"},
    {"direction": "T"},
    {"calling": ""},
    {"called": "5125550102"},
    {"cic": "0200"},
    {"carrier_ocn": "123A"},
    {"end_office": "BRVOTXXADS0"},
]
RESPELLED = {"start": "6/1/2026 10:00 AM", "seconds": "0:01:00", "direction": "originating", "cic": "100"}


def test_only_the_deciding_fields_tell_calls_apart(company):
    same = [{}, RESPELLED, {"calling": "+1 214 555 0100"}, {"route": "direct", "ip": "Y", "jip": "212555"}]
    assert counts(import_calls(same + DIFFERENCES)) == (13, 10, 3, 0)
    assert counts(import_calls(same + DIFFERENCES)) == (13, 0, 13, 0)


def test_an_id_that_a_spreadsheet_took_for_a_number_is_the_same_id(company):
    import_calls([{"call_id": "12"}, {"call_id": "1780326000.10"}])
    ids = ["12.0", "1780326000,1", "120", "1780326000.01"]
    assert counts(import_calls({"call_id": each} for each in ids)) == (4, 2, 2, 0)


def test_the_fields_decide_when_every_hash_collides(company, monkeypatch):
    monkeypatch.setattr(pl.DataFrame, "hash_rows", lambda rows: pl.repeat(7, rows.height, dtype=pl.UInt64, eager=True))
    assert counts(import_calls([{}, *DIFFERENCES, {}])) == (11, 10, 1, 0)


def test_an_instant_with_an_offset_is_its_local_time_even_in_another_month(company):
    import_calls([{"start": "2026-07-01T04:30:00Z"}])
    assert list(usage_totals.versions(company)) == [JUNE]
    assert counts(import_calls([{"start": "2026-06-30 23:30:00"}])) == (1, 0, 1, 0)


def test_the_hour_that_repeats_holds_two_different_instants(company):
    starts = ["2026-11-01T01:30:00-05:00", "2026-11-01T01:30:00-06:00", "2026-11-01 01:30:00", "2026-11-01T07:30:00Z"]
    import_calls([{"start": start} for start in starts])
    assert stored(company, "line", "day", period=NOVEMBER) == [(2, NOVEMBER), (3, NOVEMBER)]


def test_a_time_that_the_clock_skipped_is_billed_on_its_date(company):
    import_calls([{"start": "2026-03-08 02:30:00"}, {"start": "2026-03-08T03:30:00-05:00"}])
    assert stored(company, "start", period=date(2026, 3, 1)) == [datetime(2026, 3, 8, hour, 30) for hour in (2, 3)]


def test_duplicates_come_to_light_when_an_office_gets_its_zone(company):
    first = import_calls([{"end_office": "NEW", "start": "2026-07-01T04:30:00Z"}])
    second = import_calls([{"end_office": "NEW", "start": "2026-06-30 23:30:00"}])
    assert usage_totals.stray_periods() == [JUNE, date(2026, 7, 1)]
    make_office(company, "NEW")
    assert usage_totals.daily_totals(company, JUNE)["records"].to_list() == [1]
    assert (counts(first), counts(second)) == ((1, 1, 0, 0), (1, 0, 1, 0))


def test_withdrawing_a_file_keeps_the_calls_that_another_also_brought(company, admin_user):
    first = import_calls([{"call_id": 1}, {"call_id": 2}], "first.csv")
    second = import_calls([{"call_id": 2}, {"call_id": 3}], "second.csv")
    third = import_calls([{"call_id": 2}], "third.csv")
    with pytest.raises(Refusal, match="Give a reason"):
        withdraw_file(first, admin_user, " ")
    withdraw_file(first, admin_user, "A test switch's file")
    assert stored(company, "call_id", "file") == [("2", "second.csv"), ("3", "second.csv")]
    assert (counts(second), counts(third)) == ((2, 2, 0, 0), (1, 0, 1, 0))
    assert usage_totals.files_in(company, JUNE) == [second]
    with pytest.raises(Refusal, match="withdrawn already"):
        withdraw_file(first, admin_user, "Again")
    assert counts(import_calls([{"call_id": 1}])) == (1, 1, 0, 0)


calls = st.tuples(st.integers(1, 3), st.integers(1, 4), st.booleans())


@settings(max_examples=12)
@given(files=st.lists(st.lists(calls, max_size=8), min_size=1, max_size=3), withdrawn=st.sets(st.integers(0, 2)))
def test_each_distinct_call_of_the_live_files_counts_once(company, monkeypatch, files, withdrawn):
    monkeypatch.setattr(duplicates, "WINDOW_CALLS", 7)
    monkeypatch.setattr(duplicates, "WINDOW_SUSPECTS", 3)
    with transaction.atomic():
        imported = [
            import_calls(
                {"seconds": seconds, "start": f"2026-06-0{day + 1}T03:00:00Z" if utc else f"2026-06-0{day} 22:00:00"}
                for day, seconds, utc in rows
            )
            for rows in files
        ]
        live = [index for index in range(len(files)) if index not in withdrawn]
        for index in set(range(len(files))) & withdrawn:
            withdraw_file(imported[index], None, "Mistake")
        distinct = {(day, seconds * 1000) for index in live for day, seconds, _ in files[index]}
        totals = usage_totals.daily_totals(company, JUNE)
        assert sorted((day.day, millis) for day, millis in stored(company, "day", "millis")) == sorted(distinct)
        assert (totals["records"].sum(), totals["millis"].sum()) == (len(distinct), sum(m for _, m in distinct))
        assert sum(counts(imported[index])[1] for index in live) == len(distinct)
        transaction.set_rollback(True)
