import io
from datetime import date

import pytest
from django.core.management import call_command

from common.models import Change
from factors.carriers.models import Account, CarrierCode, Company, Office
from rating.charges.models import Facility

pytestmark = pytest.mark.usefixtures("set_up")
JULY, EVE = date(2026, 7, 15), date(2026, 7, 14)
CIRCUITS = "ban,circuit,usoc,element,quantity,start,cic,piu\nB-AAA,C-1,TMECS,local_channel_ds1,2,2026-06-01,0288,40%\n"
CHANGES = {
    "companies": "ocn,tariff,federal_tariff,piu_only,effective\n999,cbeyond-md,att-2014,,2026-07-15\n"
    "0999,,none,yes,2026-09-01\n",
    "carriers": "customer,acna,cic,effective\nCharlie Tel,CCC,288,7/15/2026\n",
    "offices": "clli,v,h,tandem,billing_percentage,effective\nALFATXXADS0,none,None,NONE,40%,2026-07-15\n",
    "accounts": "ban,voip_rating,end,effective\nB-AAA,no,2026-12-31,2026-07-15\n",
    "facilities": "circuit,usoc,ban,quantity,cic,piu,effective\nC-1,tmecs,B-BBB,3,none,none,2026-07-15\n",
}


def exported(name):
    out = io.StringIO()
    call_command("export", name, stdout=out)
    return out.getvalue()


def stored():
    return sorted(Change.objects.values_list("subject", "field", "effective", "value"))


@pytest.fixture
def changed(load):
    load(facilities=CIRCUITS)
    load(**CHANGES)


def test_a_row_with_a_date_changes_only_what_it_gives(changed):
    company, office = Company.objects.get(), Office.objects.get(clli="ALFATXXADS0")
    states = [company.on(day) for day in (EVE, JULY, date(2026, 9, 1))]
    assert [(s.tariff.code, s.federal_tariff and s.federal_tariff.code, s.piu_only) for s in states] == [
        ("deltacom-tx", None, False),
        ("cbeyond-md", "att-2014", False),
        ("cbeyond-md", None, True),
    ]
    before, after = office.on(EVE), office.on(JULY)
    assert (before.v, before.tandem.clli, before.billing_percentage) == (8406, "HUBBTXXA01T", 100)
    assert (after.v, after.tandem, after.billing_percentage, after.area) == (None, None, 40, "att")
    code, account = CarrierCode.objects.get(code="0288"), Account.objects.get(ban="B-AAA")
    assert [code.on(day).acna.code for day in (EVE, JULY)] == ["AAA", "CCC"]
    assert (account.voip_rating, account.on(JULY).voip_rating, account.end) == (True, False, date(2026, 12, 31))
    circuits = map(Facility.objects.get().on, (EVE, JULY))
    assert [(c.account.ban, c.quantity, c.code, c.piu) for c in circuits] == [
        ("B-AAA", 2, code, 40),
        ("B-BBB", 3, None, None),
    ]


def test_loading_twice_and_loading_an_export_change_nothing(changed, load):
    revisions, before = Change.history.count(), stored()
    files = {name: exported(name) for name in CHANGES}
    for again in (CHANGES, files):
        assert not {"added", "revised"} & _outcomes(load(**again))
    assert (Change.history.count(), stored()) == (revisions, before)
    Change.objects.all().delete()
    load(**files)
    assert (stored(), {name: exported(name) for name in CHANGES}) == (before, files)


def _outcomes(printed):
    words = printed.replace(",", "").replace(".", "").split()
    return {word for count, word in zip(words, words[1:], strict=False) if count.isdigit() and int(count)}


def test_a_changed_row_revises_the_change_of_its_date(changed, load):
    assert "revised" in _outcomes(load(offices="clli,billing_percentage,effective\nALFATXXADS0,45,2026-07-15\n"))
    change = Change.objects.get(field="billing_percentage")
    assert (change.new_value, change.history.count()) == (45, 2)


def test_one_file_can_start_a_record_and_change_it_in_any_order(load):
    load(offices="clli,ocn,billing_percentage,effective\nNEW,,30,2026-08-01\nNEW,,60,2026-07-15\nNEW,0999,90,\n")
    office = Office.objects.get(clli="NEW")
    assert [office.on(day).billing_percentage for day in (EVE, JULY, date.max)] == [90, 60, 30]


def test_an_end_given_with_a_change_survives_the_starting_row_beside_it(load):
    text = "ban,acna,ocn,start,end,effective\nB-AAA,AAA,0999,2026-06-01,,\nB-AAA,,,,2026-07-15,2026-07-15\n"
    load(accounts=text)
    assert (_outcomes(load(accounts=text)), Account.objects.get(ban="B-AAA").end) == ({"unchanged"}, JULY)


def test_a_change_may_repeat_the_whole_row(load):
    load(accounts="ban,acna,ocn,start,tax_exempt,effective\nB-AAA,AAA,0999,2026-06-01,yes,2026-07-15\n")
    assert [change.field for change in Change.objects.all()] == ["tax_exempt"]


@pytest.mark.parametrize(
    ("table", "text", "fault"),
    [
        ("offices", "clli,area,effective\nNOWHERE,att,2026-07-15", "clli: There is no office 'NOWHERE' to change"),
        ("offices", "clli,area,effective\nALFATXXADS0,,2026-07-15", "effective: This row has a date, but nothing"),
        ("offices", "clli,v,effective\nALFATXXADS0,none,2026-07-15", "v: Give both"),
        ("offices", "clli,area,effective\nALFATXXADS0,att,soon", "effective: 'soon' is not a date"),
        ("offices", "clli,v,effective\nALFATXXADS0,1,2026-07-15\nALFATXXADS0,2,2026-07-15", "but row 2 has '1'"),
        ("companies", "ocn,tariff,effective\n0999,none,2026-07-15", "tariff: This cannot be cleared"),
        ("companies", "ocn,state,effective\n0999,MD,2026-07-15", "state: This cannot change from a date"),
        ("accounts", "ban,voip_rating,effective\nB-AAA,no,", "acna: A row with no effective date needs this"),
        ("accounts", "ban,end,effective\nB-AAA,2026-01-01,2026-07-15", "end: The account's last day is before"),
        ("carriers", "customer,acna,cic,effective\nNew,NEW,0555,2026-07-15", "cic: There is no CIC '0555' to change"),
        ("carriers", "customer,acna,cic,effective\nNew,BBB,0288,2026-07-15", "customer: ACNA BBB belongs to Bravo"),
    ],
)
def test_a_bad_change_is_refused_by_row_and_column(load, table, text, fault):
    assert fault in "\n".join(load.faults(**{table: f"{text}\n"}))
    assert not Change.objects.exists()


def test_a_circuit_is_warned_of_where_its_element_would_hold_it_or_ignore_its_miles(load):
    header = "ban,circuit,element,quantity,start,miles\n"
    load(facilities=f"{header}B-AAA,C-1,local_chanel_ds1,1,2026-06-01,\nB-AAA,C-2,local_channel_ds1,1,2026-06-01,12\n")
    assert "C-1: No monthly rate is named local_chanel_ds1" in load.warnings
    assert "C-2: local_channel_ds1 is not charged by the mile" in load.warnings


def test_a_discount_on_a_misspelled_element_is_warned_of(load):
    load(discounts="ban,name,percent,first_period,element\nB-AAA,Volume,10,2026-06,local_swiching\n")
    assert "Did you mean local_switching?" in load.warnings


@pytest.mark.parametrize("word", ["Central", "central time", "CST", "america/chicago"])
def test_a_time_zone_can_be_given_in_everyday_words(load, word):
    load(companies=f"ocn,name,state,time_zone,tariff\n0777,Other Telephone,TX,{word},deltacom-tx\n")
    assert Company.objects.get(ocn="0777").time_zone == "America/Chicago"
