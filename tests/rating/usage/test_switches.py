"""Ordinary things in what switches write."""

import json
from datetime import date, datetime

import pytest
from django.core.exceptions import ValidationError

from common.refusals import Refusal
from factors.carriers.models import Company, Office
from rating.usage import totals
from rating.usage.models import Layout, TrunkMap
from rating.usage.reading import sources
from tests.factories import END_OFFICE
from tests.rating.usage.helpers import JUNE, as_csv, asterisk_row, counts, import_content, rejections, stored

TEN = datetime(2026, 6, 1, 10)
OURS = {"direction": "always: originating", "end_office": f"Always:{END_OFFICE}", "cic": "always: 100"}
NUMBERS = "2145550100,3125550101"


def layout(*fields, **settings):
    """Its columns are the two numbers, and then these fields."""
    places = {name: place for place, name in enumerate(("calling", "called", *fields), 1)}
    return Layout(name="ours", places=OURS | places, **settings).store(None)


def rows(*cells):
    return "".join(f"{NUMBERS},{each}\n" for each in cells)


def trunk(**fields):
    return TrunkMap(**{"end_office": Office.objects.get(clli=END_OFFICE), "cic": "0100"} | fields).store(None)


@pytest.mark.parametrize(
    ("unit", "written"),
    [
        ("hundredths", "19300"),
        ("microseconds", "193000000"),
        ("MM:SS", "03:13"),
        ("MM:SS", "0:03:13"),
        ("HHMMSS", "313"),
    ],
)
def test_units(company, unit, written):
    layout("start", "seconds", unit=unit)
    import_content(rows(f"{TEN},{written}"))
    assert stored(company, "millis", "direction", "cic") == [(193_000, "originating", "0100")]


def test_a_fixed_value_is_checked_when_it_is_saved(db):
    with pytest.raises(ValidationError, match="direction 'up' is not originating"):
        Layout(
            name="bad",
            places={"start": 1, "seconds": 2, "calling": 3, "called": 4} | OURS | {"direction": "always: up"},
        ).store(None)


def test_the_usual_times_are_read_beside_a_layouts_own_format(company):
    layout("start", "seconds", time_format="%d/%m/%Y %H:%M")
    file = import_content(
        rows("01/06/2026 10:00,1", "Mon Jun  1 10:00:00 2026,2", "1780326000000,3", "06/13/2026 10:00,4")
    )
    assert (stored(company, "start"), file.rejected) == ([TEN] * 3, 1)


def test_dates_apart_from_times(company):
    layout("date", "start", "answer", "end_date", "end")
    import_content(rows("06/01/2026,23:59:00.5,00:00:10,06/02/2026,00:09:00.5"))
    Layout.objects.update(places=Layout.objects.get().places | {"direction": "always: T"})
    import_content(rows("06/01/2026,23:59:00.5,00:00:10,06/02/2026,00:09:00.5"))
    assert stored(company, "millis") == [600_000, 530_500]


def test_minutes_west_of_gmt(company):
    layout("start", "seconds", "minutes_west")
    file = import_content(rows(f"{TEN},1,300", f"{TEN},2,240", f"{TEN},3,west"))
    assert stored(company, "start") == [TEN, TEN.replace(hour=9)]
    assert rejections(file) == [(3, "minutes_west 'west' is not minutes such as 300.")]


def test_words_that_mean_not_answered(company):
    layout("start", "seconds", "answer", not_answered="RNA")
    answers = ["1780326006", "0", "NA", "", "0000-00-00 00:00:00", "rna"]
    import_content(rows(*(f"{TEN},{seconds},{answer}" for seconds, answer in enumerate(answers))))
    assert stored(company, "answered") == [True] + [False] * 5


def test_other_words_mean_answered_where_the_layout_lists_those_that_do_not(company):
    layout("start", "seconds", "answered", not_answered="486, 487")
    import_content(rows(f"{TEN},1,200", f"{TEN},2,486", f"{TEN},3,BUSY"))
    assert stored(company, "answered") == [True, False, False]


@pytest.mark.parametrize(("zone", "spring", "autumn"), [("America/Chicago", 5, 180), ("America/Phoenix", 65, 120)])
def test_a_length_between_local_times_is_right_across_a_clock_change(company, zone, spring, autumn):
    layout("start", "end")
    times = ["2026-03-08 01:58,2026-03-08 03:03", "2026-11-01 01:58,2026-11-01 01:03"]
    times += [
        "2026-11-01 00:30,2026-11-01 02:30",
        "2026-11-01 01:10,2026-11-01 01:20",
        "2026-11-02 01:58,2026-11-02 01:03",
    ]
    assert counts(import_content(rows(*times))) == (5, 4, 0, 1)
    Company.objects.update(time_zone=zone)
    assert stored(company, "millis", period=date(2026, 3, 1)) == [spring * 60_000]
    assert stored(company, "millis", period=date(2026, 11, 1)) == [300_000, autumn * 60_000, 600_000]


def test_the_time_from_answer_is_right_across_a_clock_change(company):
    ours = layout("start", "answer", "end")
    Layout.objects.update(places=ours.places | {"direction": "always: T"})
    import_content(
        rows("2026-03-08 01:58,2026-03-08 01:59,2026-03-08 03:03", "2026-03-08 01:59,2026-03-08 03:00,2026-03-08 03:03")
    )
    assert stored(company, "millis", period=date(2026, 3, 1)) == [240_000, 180_000]


def test_only_asterisks_serial_number_is_cut_from_a_channel(company):
    layout("start", "seconds", "channel")
    Layout.objects.update(places={**Layout.objects.get().places, "cic": ""})
    for name, cic in (("TG-101", "0100"), ("TG-202", "0200"), ("SIP/gw-101", "0300")):
        trunk(channel=name, cic=cic)
    import_content(rows(*(f"{TEN},60,{name}" for name in ("TG-101", "tg-202 ", "SIP/gw-101", "SIP/gw-101-0000002a"))))
    assert stored(company, "cic") == ["0100", "0200", "0300"]


def test_channels_that_all_differ_make_few_totals_and_each_can_still_be_mapped(company):
    content = "".join(asterisk_row(channel=f"Local/214555{n:04}@lines-0000{n:04};1") for n in range(300))
    import_content(content)
    name = "channel=(various), destination_channel=sip/tandem, context=office"
    assert totals.stray_totals(JUNE).select("trunk", "records").rows() == [(name, 300)]
    assert counts(import_content("\n" + content)) == (300, 0, 300, 0)
    trunk(channel="Local/2145550007@lines", direction="originating")
    assert stored(company, "line") == [8]


def test_an_unmapped_trunk_is_held_once_each_way_however_many_extensions_use_it(company):
    TrunkMap(channel="SIP/100", ip=True).store(None)
    phones = [f"SIP/{100 + n}-0000002a" for n in range(30)]
    rows = [asterisk_row(channel=phone, to="SIP/new-0000002b") for phone in phones]
    rows += [asterisk_row(channel="SIP/new-0000002b", to=phone) for phone in phones]
    rows.append(asterisk_row(channel=phones[1], to=phones[2]))
    import_content("".join(row.replace("1780326000.42", f"1780326000.{n}1") for n, row in enumerate(rows)))
    assert dict(totals.stray_totals(JUNE).select("trunk", "records").rows()) == {
        "channel=(various), destination_channel=sip/new, context=office": 29,
        "channel=sip/100, destination_channel=sip/new, context=office": 1,
        "channel=sip/new, destination_channel=(various), context=office": 30,
        "channel=sip/101, destination_channel=sip/102, context=office": 1,
    }


def test_points_mark_thousands_beside_a_decimal_comma(company):
    import_content(as_csv([{"seconds": "1.200,5"}, {"seconds": "3.000"}, {"seconds": 7}]))
    assert stored(company, "millis") == [1_200_500, 3_000_000, 7000]


def test_a_point_that_could_mark_thousands_is_never_guessed_in_silence(company, monkeypatch):
    assert "taken to have three decimals" in import_content(as_csv([{"seconds": "3.000"}]).replace(",", ";")).notes[0]
    mixed = import_content(as_csv({"seconds": each} for each in ("4.000", "1,5", "2.5")))
    assert rejections(mixed) == [(2, "seconds '4.000' could be in thousands, or have three decimals.")]
    monkeypatch.setattr(sources, "BLOCK_LINES", 2)
    with pytest.raises(Refusal, match="only far into the file a decimal comma"):
        import_content(as_csv({"seconds": each} for each in ("5.000", 1, 2, 3, 4, "1,5")))


@pytest.mark.parametrize("name", ['Al "Red" Diaz', 'Al "Red"', '"Red", Al', 'Diaz, "Red" Al', '5" disk'])
def test_a_quote_that_freeswitch_did_not_double(company, name):
    trunk(context="public", direction="terminating")
    row = '"{}","3125550101","2145550100","public","{at}","{at}","{at}","60","60","NORMAL","{}","","","PCMU","PCMU"\n'
    file = import_content("".join(row.format(each, n, at=TEN) for n, each in enumerate(("Ana", name, "Bo"))))
    assert (counts(file), stored(company, "call_id")) == ((3, 3, 0, 0), ["0", "1", "2"])


def sansay(changes):
    row = {1: "1", 3: "R", 7: "Mon Jun  1 10:00:00 2026", 8: "Mon Jun  1 10:00:06 2026", 9: "Mon Jun  1 10:01:06 2026"}
    row |= {10: "300", 14: "000012", 16: "3125550101", 18: "2145550100", 33: "000099", 54: "60"} | changes
    return ";".join(row.get(column, "") for column in range(1, 60)) + "\n"


CALL_XML = (
    '<m:Call seqnum="{}"><OrigParty trunkGroupId="12"/><RoutingInfo><CallingPartyAddr>3125550101</CallingPartyAddr>'
    "<DestAddr> 2145550100 </DestAddr></RoutingInfo><ICSeizeTime>1780326000000</ICSeizeTime>"
    "<ConnectTime>{}</ConnectTime><ReleaseTime>1780326066000</ReleaseTime></m:Call>"
)
CALLS_XML = CALL_XML.format(1, 1780326006000) + CALL_XML.format(2, 0)
METASWITCH = f'<?xml version="1.0"?><File xmlns:m="x"><CDRs>{CALLS_XML}</CDRs></File>'
SHIPPED = {
    "sansay": sansay({}) + sansay({1: "2", 3: "S"}) + sansay({1: "3", 8: "NA", 54: "0"}),
    "ribbon": "START,GW,0x1,06/01/2026,10:00:00.0\n"
    + "".join(f"STOP,GW,0x{n},06/01/2026,10:00:00.0,06/01/2026,10:01:06.0,{n},{NUMBERS},12\n" for n in (6000, 0)),
    "cucm": "dateTimeOrigination,callingPartyNumber,finalCalledPartyNumber,"
    "dateTimeConnect,dateTimeDisconnect,origDeviceName\n"
    "INTEGER,VARCHAR(50),VARCHAR(50),INTEGER,INTEGER,VARCHAR(129)\n"
    + "".join(f"1780326000,{NUMBERS},{connect},1780326066,12\n" for connect in (1780326006, 0)),
    "metaswitch": METASWITCH,
}


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_starting_point(company, name):
    trunk(channel="12", direction="terminating")
    trunk(trunk_group="12", direction="terminating")
    file = import_content(SHIPPED[name], layout=name)
    assert (counts(file), file.notes) == ((2, 2, 0, 0), [])
    assert stored(company, "start", "millis", "answered") == [(TEN, 60_000, True), (TEN, 0, False)]


def test_xml_in_another_encoding_and_a_record_that_lacks_everything(company):
    trunk(channel="12", direction="terminating")
    content = METASWITCH.replace("<CDRs>", "<CDRs><Call/>").encode("utf-16")
    file = import_content(content, "calls.xml", "metaswitch")
    assert (counts(file), file.warnings()) == ((3, 2, 0, 1), ["calls.xml, record 1: start is blank."])


BAD_XML = {
    "declares entities": '<!DOCTYPE a [<!ENTITY e SYSTEM "secret.txt">]><a><Call>&e;</Call></a>',
    "entity from an outside file": '<!DOCTYPE a SYSTEM "a.dtd"><a><Call>&e;</Call></a>',
    "damaged or incomplete": METASWITCH[:-9],
    "nested over 100 deep": "<a>" * 200,
    "tag or comment is over": METASWITCH.replace("</CDRs>", f"<!--{'x' * 2**21}--></CDRs>"),
    "over 10,000 names": "<a>" + "".join(f"<n{n}/>" for n in range(11_000)),
}


@pytest.mark.parametrize("cause", BAD_XML)
def test_xml_that_is_refused(db, cause):
    with pytest.raises(Refusal, match=f"calls.xml, line 1: .*{cause}"):
        import_content(BAD_XML[cause], "calls.xml", "metaswitch")


def test_json_lines(company):
    paths = {"start": "legs[0].began", "seconds": "ms", "calling": "party/from.e164", "called": "party.to"}
    Layout(name="ours", shape="json", places=OURS | paths, unit="milliseconds").store(None)
    call = {"legs": [{"began": 1780326000000}], "ms": 1500, "party": {"from.e164": "+12145550100", "to": None}}
    file = import_content(f"{json.dumps(call)}\n\n{{cut\n{json.dumps(call | {'ms': '7'})}\n")
    assert stored(company, "start", "millis", "calling", "called") == [
        (TEN, 1500, "2145550100", ""),
        (TEN, 7, "2145550100", ""),
    ]
    assert rejections(file) == [(3, "The line is not JSON, or has none of the layout's fields.")]
