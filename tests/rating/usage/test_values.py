from datetime import datetime

import polars as pl
import pytest

from rating.usage.formats import TimeUnit
from rating.usage.reading import times, values

DALLAS = 2145550100
NUMBERS = {
    **dict.fromkeys(
        [
            "2145550100", "12145550100", "+12145550100", "+1 (214) 555-0100", "214.555.0100", "1-214-555-0100",
            "sip:+12145550100@host:5060", '"Ana" <sip:2145550100@host>', "tel:+1-214-555-0100;rn=5125550000",
            "2145550100.0", "'2145550100", '="2145550100"', " 2145550100\u00a0", "214‑555‑0100", "101028812145550100",
            "02145550100", "2145550100 x12", "2,145,550,100",
        ],
        DALLAS,
    ),
    **dict.fromkeys(["+442079460000", "011442079460000", "011 44 20 7946 0000"], -442079460000),
    # Ten digits after the plus, which must not be taken for Florida's 352.
    "+3522345678": -3522345678,
    **dict.fromkeys(["anonymous", "Restricted", "sip:anonymous@anonymous.invalid", " ", "0000000000", "s", "gone"]),
    "100": 100,
    "5550100": 5550100,
    "2.14556E+09": values.DIGITS_GONE,
    "2,14556E+09": values.DIGITS_GONE,
}  # fmt: skip
AFTERNOON = datetime(2026, 6, 1, 14, 5)
LOCAL_TIMES = {
    **dict.fromkeys(
        [
            "2026-06-01 14:05:00", "2026-06-01T14:05:00", "2026-06-01 14:05", "6/1/2026 2:05 PM", "06/01/26 14:05",
            "6/1/2026 2:05:00\u202fpm", "2026/6/1 14:05", "01-Jun-2026 14:05:00", "1 June 2026 2:05 p.m.",
            "Jun 1, 2026, 2:05 PM", "Mon, 01 Jun 2026 14:05:00", "20260601140500.000", "46174.586806", "46174,586806",
            " 2026-06-01  14:05:00 ",
        ],
        AFTERNOON,
    ),
    "01-Jun-2026": datetime(2026, 6, 1),
    "6/1/2026 12:05 AM": datetime(2026, 6, 1, 0, 5),
    "6/1/2026 12:05 PM": datetime(2026, 6, 1, 12, 5),
    "2026-06-30 23:59:59.9999": datetime(2026, 6, 30, 23, 59, 59, 999000),
    **dict.fromkeys(["2026-06-31 10:00:00", "25/6/2026 10:00", "01.06.2026 10:00", "2026-06-01 25:00:00", "soon"]),
    **dict.fromkeys(["6/1/2026 14:05 PM", "14:05", "2026-06", "26-06-01 14:05:00", "2026-06-01 14:05:00 XYZ"]),
}  # fmt: skip
INSTANTS = ["2026-06-01T14:05:00Z", "2026-06-01T09:05:00-05:00", "2026-06-01 09:05:00 -0500", "2026-06-01 09:05-05"]
INSTANTS += ["2026-06-01 14:05:00 UTC", "2026-06-01 09:05 CDT", "2026-06-01T19:35:00.000+05:30", "1780322700"]
INSTANTS += ["1780322700000", "1780322700000000", "Mon Jun 1 09:05:00 CDT 2026", "09:05:00.000 CDT Mon Jun 1 2026"]
SECONDS = {"193": 193000, "193.0": 193000, "0:03:13": 193000, "26:00:00.5": 93600500, "0.29": 290, "1.005": 1005}
SECONDS |= {" 7 ": 7000, "3,600": 3600000, "1,234.5": 1234500, "1.234,5": 1234500, "3:13": None, "nan": None}
SECONDS |= {"inf": None, "1e400": None, "ten": None, "1 2": None, "3\u202f600": 3600000}


def test_numbers():
    assert dict(zip(NUMBERS, values.numbers(pl.Series(list(NUMBERS))), strict=True)) == NUMBERS


def test_a_number_reads_the_same_alone_as_among_others():
    assert {text: values.numbers(pl.Series([text])).item() for text in NUMBERS} == NUMBERS


def test_local_times():
    found = times.read(pl.Series(list(LOCAL_TIMES)))
    assert dict(zip(LOCAL_TIMES, found.moments, strict=True)) == LOCAL_TIMES
    assert found.utc is None


@pytest.mark.parametrize("texts", [INSTANTS, *([text] * 3 for text in INSTANTS[:4])])
def test_a_time_with_an_offset_is_an_instant(texts):
    found = times.read(pl.Series([*texts, "2026-06-01 14:05:00"]))
    assert set(found.moments) == {AFTERNOON}
    assert found.utc.to_list() == [True] * len(texts) + [False]


@pytest.mark.parametrize("form", [*times._FORMS[:2], *times._FORMS[4:]])
def test_a_column_of_one_form_reads_as_each_of_its_times_does_alone(form):
    moments = pl.Series([datetime(2026, 6, day, hour, 5) for day in (1, 25) for hour in (0, 9, 12, 23)])
    written = moments.dt.strftime(form.replace("%m/%d", "%-m/%-d").replace("%I", "%-I"))
    odd = pl.Series(["6/1/2026 13:05:00 PM", None, "Mon Jun  1 14:05:00 2026"])
    assert times.read(pl.concat([written, odd])).moments.to_list() == [*moments, None, None, AFTERNOON]


def test_seconds():
    assert dict(zip(SECONDS, values.millis(pl.Series(list(SECONDS)), TimeUnit.SECONDS, ","), strict=True)) == SECONDS


def test_a_comma_is_decimal_where_the_file_shows_it_to_be():
    assert values.millis(pl.Series(["1,500"]), TimeUnit.SECONDS, ";").to_list() == [1500]
    assert values.millis(pl.Series(["1,500", "2,5"]), TimeUnit.SECONDS, "\t").to_list() == [1500, 2500]


def test_minutes_seconds_and_tenths():
    found = values.millis(pl.Series(["0012305", "0000000", "00123", "0012605", "00123 5"]), TimeUnit.MMMMSST, "")
    assert found.to_list() == [750500, 0, None, None, None]
