from datetime import date

import polars as pl
import pytest
from django.core.management import CommandError, call_command

from common.refusals import Refusal
from rating.usage import totals as usage_totals
from rating.usage.models import AreaCode
from rating.usage.operations import undo_write_off, withdraw_file, write_off
from rating.usage.store import parquet
from tests.factories import make_company, make_office
from tests.rating.usage.helpers import JUNE, import_calls, stored

JULY = date(2026, 7, 1)
NEW_YORK, CHICAGO = "2125550100", "3125550100"
# From Dallas to Austin, but for these changes.
PLACED = [
    ({}, "intrastate", "non-8yy"),
    ({"called": NEW_YORK}, "interstate", "non-8yy"),
    ({"called": "7875550100"}, "interstate", "non-8yy"),
    ({"called": "4165550100"}, "interstate", "non-8yy"),
    ({"called": "011442079460000"}, "interstate", "non-8yy"),
    ({"calling": "", "called": "+442079460000"}, "interstate", "non-8yy"),
    ({"calling": CHICAGO, "called": NEW_YORK}, "interstate", "non-8yy"),
    ({"calling": NEW_YORK, "called": "7185550100"}, "unknown", "non-8yy"),
    ({"calling": "anonymous"}, "unknown", "non-8yy"),
    ({"called": "2995550100"}, "unknown", "non-8yy"),
    ({"called": "5550100"}, "unknown", "non-8yy"),
    ({"called": "8335550100"}, "unknown", "8yy"),
    ({"called": "8005550100", "direction": "T"}, "unknown", "non-8yy"),
    ({"calling": "", "jip": "212555"}, "interstate", "non-8yy"),
    ({"calling": "8005550100", "jip": "7135550000"}, "intrastate", "non-8yy"),
    ({"jip": "212555", "lrn": NEW_YORK}, "intrastate", "non-8yy"),
    ({"called": "8885550100", "lrn": NEW_YORK}, "interstate", "8yy"),
]


def totals(company, *columns):
    return sorted(usage_totals.daily_totals(company, JUNE).select(columns).rows())


def test_placement_and_traffic(company):
    import_calls({"call_id": index} | row for index, (row, *_) in enumerate(PLACED))
    assert stored(company, "placement", "traffic") == [tuple(classes) for _, *classes in PLACED]
    summed = usage_totals.daily_totals(company, JUNE).group_by("placement").agg(pl.sum("records"))
    assert dict(summed.rows()) == {"intrastate": 3, "interstate": 8, "unknown": 6}


def test_totals_add_up_by_day_and_keep_a_malformed_cic(company):
    import_calls([{"seconds": "0.1"}, {"seconds": "0.2", "answered": "N"}, {"seconds": 0}, {"cic": "28x"}])
    import_calls([{"seconds": 5}, {"start": "2026-06-30 23:59:59", "seconds": 7200}, {"start": "2026-07-01 00:00:00"}])
    assert totals(company, "day", "cic", "records", "answered", "millis") == [
        (JUNE, "0100", 4, 2, 5300),
        (JUNE, "28x", 1, 1, 60000),
        (date(2026, 6, 30), "0100", 1, 1, 7200000),
    ]


def test_an_empty_period_has_the_same_columns(company):
    import_calls([{}])
    assert usage_totals.daily_totals(company, JULY).schema == usage_totals.daily_totals(company, JUNE).schema
    assert usage_totals.calls(company, JULY).collect().schema == usage_totals.calls(company, JUNE).collect().schema


def test_strays_join_a_company_when_their_office_is_added(company):
    import_calls([{}, {"end_office": "NEW"}, {"end_office": "HUBBTXXA01T"}])
    assert sorted(usage_totals.stray_totals(JUNE)["end_office"]) == ["HUBBTXXA01T", "NEW"]
    make_office(company, "NEW")
    assert stored(None, "end_office") == ["HUBBTXXA01T"]
    assert totals(company, "end_office", "placement") == [("ALFATXXADS0", "intrastate"), ("NEW", "intrastate")]


def test_a_version_changes_with_its_own_totals_alone(company):
    make_office(make_company(ocn="0888"), "OTHER")
    file = import_calls([{}, {"end_office": "NEW"}])
    seen = [usage_totals.versions(company)[JUNE]]
    import_calls([{"start": "2026-07-01 00:00:00"}, {"end_office": "OTHER"}, {}])
    AreaCode(code="299", place="NY").store(None)
    assert usage_totals.versions(company)[JUNE] == seen[0]

    def move_to_oklahoma():
        company.state = "OK"
        company.store(None)

    for change in (
        lambda: import_calls([{"call_id": 1}]),
        lambda: make_office(company, "NEW"),
        lambda: AreaCode.objects.filter(code="512").update(place="OK"),
        move_to_oklahoma,
        lambda: write_off(company, JUNE, pl.DataFrame({"end_office": ["NEW"]}), None, "Lab"),
        lambda: withdraw_file(file, None, "Mistake"),
    ):
        change()
        assert usage_totals.versions(company)[JUNE] not in seen
        seen.append(usage_totals.versions(company)[JUNE])


def test_billing_reads_no_call(company, monkeypatch):
    import_calls([{}, {"start": "2026-06-02T10:00:00Z"}])
    monkeypatch.setattr(parquet, "scan", None)
    assert list(usage_totals.versions(company)) == [JUNE]
    assert totals(company, "records") == [(1,), (1,)]


def test_nanpas_report_loads_over_the_shipped_codes_and_places_stored_calls(company, tmp_path):
    import_calls([{"called": "2995550100"}, {"called": "2985550100"}, {"called": "7105550100"}])
    (tmp_path / "npa_report.csv").write_text(
        "File Date,01/01/2026\nNPA_ID,USE,LOCATION,COUNTRY\n299,G,TX,US\n298,G,ONTARIO,CANADA\n710,N,NANP AREA,US\n"
        "670,G,CNMI,US\n200,N,,\n"
    )
    call_command("load", tmp_path / "npa_report.csv")
    assert stored(company, "placement") == ["intrastate", "interstate", "unknown"]
    assert totals(company, "placement") == [("interstate",), ("intrastate",), ("unknown",)]
    assert AreaCode.objects.get(code="670").place == "MP"


def test_a_write_off_covers_the_calls_stored_then_and_can_be_undone(company, admin_user):
    import_calls([{"cic": "0999"}, {"cic": "0999"}, {}])
    keys = usage_totals.daily_totals(company, JUNE).filter(cic="0999")
    made = write_off(company, JUNE, keys, admin_user, "Test calls")
    assert (made.records, made.millis) == (1, 60000)
    with pytest.raises(Refusal, match="no such calls"):
        write_off(company, JUNE, keys, admin_user, "Again")
    import_calls([{"cic": "0999", "seconds": 5}])
    assert totals(company, "cic", "written_off", "millis") == [
        ("0100", False, 60000),
        ("0999", False, 5000),
        ("0999", True, 60000),
    ]
    undo_write_off(made, admin_user, "They were real")
    assert totals(company, "cic", "written_off", "millis") == [("0100", False, 60000), ("0999", False, 65000)]


def test_a_call_stays_written_off_when_its_classes_or_its_file_change(company):
    first, _ = import_calls([{"end_office": "NEW"}]), import_calls([{"end_office": "NEW"}])
    write_off(None, JUNE, usage_totals.stray_totals(JUNE), None, "Lab switch")
    make_office(company, "NEW")
    withdraw_file(first, None, "Mistake")
    assert totals(company, "placement", "written_off", "records") == [("intrastate", True, 1)]


def test_a_state_in_another_country_is_refused(db, tmp_path):
    (tmp_path / "npa_report.csv").write_text("NPA_ID,LOCATION,COUNTRY\n201,NJ,U.S.A\n")
    with pytest.raises(CommandError, match="row 2: NJ is a US state"):
        call_command("load", tmp_path / "npa_report.csv")


def test_a_cic_with_a_thousands_mark_is_that_cic(company):
    import_calls([{"cic": "9,101"}])
    assert stored(company, "cic") == ["9101"]
