import io
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.urls import reverse

from rating.usage.models import AreaCode, Layout
from rating.usage.starting_points import STARTING_POINTS
from tests.rating.usage.test_switches import METASWITCH, SHIPPED

HEADER = "NPA_ID,USE,LOCATION,COUNTRY,IN_SERVICE,NOTES\n"


def run(*arguments):
    out = io.StringIO()
    call_command(*map(str, arguments), stdout=out, stderr=out)
    return out.getvalue()


@pytest.fixture
def load(db, tmp_path):
    def load(name, text):
        (tmp_path / f"{name}.csv").write_text(text)
        return run("load", tmp_path / f"{name}.csv")

    return load


def test_layouts_export_and_load_again(load):
    for name, values in STARTING_POINTS.items():
        Layout(name=name, strip_prefixes="*67, 9", not_answered="-", **values).store(None)
    before, exported = (
        [(each.as_format(), each.strip_prefixes) for each in Layout.objects.all()],
        run("export", "layouts"),
    )
    assert "5 unchanged" in load("layouts", exported)
    Layout.objects.all().delete()
    load("layouts", exported)
    assert [(each.as_format(), each.strip_prefixes) for each in Layout.objects.all()] == before
    load("layouts", "layout,place_start,place_cic\nBroadWorks,12.0,\n")
    places = Layout.objects.get(name="broadworks").places
    assert (places["start"], places["called"], "cic" in places) == ("12", "9", False)
    with pytest.raises(CommandError, match="row 2: Say where called is"):
        load("layouts", "layout,place_start\nnew,1\n")


def place(code):
    return AreaCode.objects.get(code=code).place


def test_an_older_report_leaves_newer_codes_alone(load):
    said = load("npa_report", f"File Date,01/15/2019\n{HEADER}214,G,TX,US\n983,G\n299,G,OK,US,N\n")
    assert (place("983"), place("299")) == ("CO", "OK")
    assert "row 4: 983: This report, of 2019-01-15, is older than what is on file, so the code keeps" in said
    load("npa_report", f"File Date,03/01/2026\n{HEADER}299,G,TX,US\n983,G\n")
    assert (place("983"), place("299"), AreaCode.objects.get(code="299").reported) == ("", "TX", date(2026, 3, 1))
    assert "is older" in load("npa_report", f"File Date,02/01/2026\n{HEADER}299,G,OK,US\n")
    assert "has no date" in load("npa_report", f"{HEADER}299,G,,\n")
    assert place("299") == "TX"


GUESSED = {
    "Report\nStartTime;Duration;From;To;Direction\n2026-06-01 10:00:00;3:13;+12145550100;3125550101;outbound\n": {
        "shape": "header",
        "separator": ";",
        "unit": "MM:SS",
        "originating": "outbound",
        "place_start": "StartTime",
        "place_seconds": "Duration",
        "place_calling": "From",
        "place_called": "To",
    },
    "7,06/01/2026,10:00:00,61,2145550100,3125550101,T,ALFATXXADS0,0288\n": {
        "shape": "positions",
        "place_date": "2",
        "place_start": "3",
        "place_seconds": "4",
        "place_calling": "5",
        "place_called": "6",
        "place_direction": "7",
        "place_end_office": "8",
        "place_cic": "9",
    },
    SHIPPED["cucm"]: {"place_answer": "dateTimeConnect", "place_trunk_group": "origDeviceName"},
    METASWITCH: {"record_element": "Call", "place_start": "ICSeizeTime", "place_called": "RoutingInfo/DestAddr"},
    '{"start": 1780326000, "secs": 5, "from": {"number": "2145550100"}, "to": "s", "tg": 4}\n': {
        "shape": "json",
        "place_calling": "from/number",
        "place_trunk_group": "tg",
    },
}


@pytest.mark.parametrize("sample", GUESSED, ids=range(len(GUESSED)))
def test_the_form_guesses_from_a_sample(admin_client, sample):
    data = {"guess": "yes", "shape": "positions", "unit": "seconds", "sample": SimpleUploadedFile("s", sample.encode())}
    shown = admin_client.post(reverse("admin:usage_layout_preview"), data).context
    assert GUESSED[sample].items() <= shown["guessed"].items()
    assert bool(shown["preview"].calls) != any("“End office”" in fault for fault in shown["faults"])


def test_the_form_starts_from_a_shipped_layout(admin_client):
    page = admin_client.get(reverse("admin:usage_layout_add"), {"start_from": "sansay"})
    assert page.context["adminform"].form.initial["place_minutes_west"] == "10"
    assert "not been tried on files from a real switch" in page.text
