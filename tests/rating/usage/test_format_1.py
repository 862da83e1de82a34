"""Calls that were stored in format 1, as its reader understood them."""

import io
from base64 import b64encode
from datetime import datetime

import polars as pl
import pytest
from django.core.management import call_command

from factors.carriers.models import Office
from rating.usage import integrity, quality, totals
from rating.usage.models import Layout, Part, Tally, TrunkMap, UsageFile
from rating.usage.operations import withdraw_file
from rating.usage.store import parquet
from tests.factories import END_OFFICE
from tests.rating.usage.helpers import JUNE, as_csv, counts, import_content, stored

TEN = datetime(2026, 6, 1, 10)
CALL = {"start": TEN, "millis": 60_000, "calling": 2145550100, "called": 5125550101, "answered": True}
KIND = dict.fromkeys(("end_office", "cic", "carrier_ocn", "direction", "route", "service"))
OWN = {"end_office": END_OFFICE, "cic": "0100", "direction": "originating"}
PLACES = {"calling": 1, "called": 2, "channel": 3, "start": 4}


@pytest.fixture
def old_file(company, stored_files, monkeypatch):
    def store(calls, kind, first_line=1):
        rows = pl.DataFrame([CALL | call for call in calls]).cast({"start": pl.Datetime("ms"), "called": pl.Int64})
        rows = rows.with_row_index("line", first_line).with_columns(kind=pl.lit(0, pl.UInt32))
        kinds = pl.DataFrame([KIND | kind]).cast({pl.Null: pl.String}).with_columns(ip=pl.lit(None, pl.Boolean))
        if "channel" in kind:
            kinds = kinds.with_columns(date=rows["start"][0].date())
        file = UsageFile.objects.create(
            name="old.csv", read=len(calls), accepted=0, duplicate=len(calls), rejected=0, skipped=0
        )
        stored_files.mkdir(exist_ok=True)
        with monkeypatch.context() as patch:
            patch.setattr(parquet, "FORMAT", "1")
            metadata = {"meetpoint_format": "1", "meetpoint_kinds": b64encode(parquet.pack(kinds)).decode()}
            rows.write_parquet(content := io.BytesIO(), metadata=metadata)
            Part.objects.create(file=file, path="old.parquet", sha256=parquet.save("old.parquet", content.getvalue()))
            totals.refresh()
        Part.objects.update(quality=None)
        Tally.objects.update(records=None, sha256="")
        return file

    return store


def trunk(channel, **fields):
    office = Office.objects.get(clli=END_OFFICE)
    return TrunkMap(channel=channel, end_office=office, direction="originating", cic="0100", **fields).store(None)


def test_it_opens_verifies_and_has_its_quality_measured(company, old_file):
    old_file([{}, {"millis": 20_000_000}], OWN)
    assert list(integrity.total_faults()) == []
    assert totals.daily_totals(company, JUNE)["millis"].sum() == 20_060_000
    assert "1 long call" in quality.warnings(company, JUNE)[0]


def test_a_length_that_it_misread_is_not_billed_a_second_time(company, old_file):
    old = old_file([{"millis": 1_200_500}, {"millis": 3000}], OWN, first_line=2)
    assert counts(import_content(as_csv([{"seconds": "1.200,5"}, {"seconds": "3.000"}]))) == (2, 0, 2, 0)
    assert counts(import_content(as_csv([{"seconds": 61}]))) == (1, 1, 0, 0)
    withdraw_file(old, None, "Misread")
    assert stored(company, "millis") == [1_200_500, 3_000_000, 61_000]


def test_nor_is_a_call_whose_trunk_it_cut_short(old_file):
    Layout(name="ours", places=PLACES | {"seconds": 5}).store(None)
    old_file([{}], {"channel": "tg"})
    trunk("tg-101")
    assert counts(import_content(f"2145550100,5125550101,TG-101,{TEN},60\n")) == (1, 0, 1, 0)


def test_nor_is_one_that_it_timed_wrongly_across_a_clock_change(old_file):
    Layout(name="ours", places=PLACES | {"end": 5}).store(None)
    trunk("a")
    old_file([{"start": datetime(2026, 3, 8, 1, 58), "millis": 3_900_000}], {"channel": "a"})
    assert counts(import_content("2145550100,5125550101,a,2026-03-08 01:58,2026-03-08 03:03\n")) == (1, 0, 1, 0)


def test_prefixes_correct_what_it_kept_and_name_the_files_that_lost_their_digits(company, old_file, tmp_path):
    Layout(name="ours", places=PLACES | {"seconds": 5}).store(None)
    trunk("a")
    old = old_file([{"called": 915125550101}, {"called": None}], {"channel": "a"})
    (tmp_path / "trunks.csv").write_text("channel,strip_prefixes\na,9 *67\n")
    call_command("load", tmp_path / "trunks.csv", stdout=(said := io.StringIO()), stderr=said)
    assert f"Withdraw these call files and import them again: old.csv (number {old.pk})." in said.getvalue()
    assert stored(company, "called") == ["5125550101", ""]
    again = "".join(f"2145550100,{prefix}15125550101,a,{TEN},60\n" for prefix in ("9", "*67"))
    assert counts(import_content(again)) == (2, 0, 2, 0)
    withdraw_file(old, None, "To keep the digits")
    assert stored(company, "called") == ["5125550101"] * 2
