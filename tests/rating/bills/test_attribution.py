"""From a call record to an account and a jurisdiction."""

from datetime import date

import pytest

from factors.carriers.models import CarrierCode
from rating.bills.models import Invoice
from tests.factories import make_account, make_company, make_office
from tests.rating.bills.helpers import AUSTIN, DALLAS, JULY, JUNE, NEW_YORK, World, call, held, lines, revise


@pytest.mark.parametrize(
    ("fields", "minutes"),
    [
        ({"called": NEW_YORK}, {"interstate": 100}),
        ({"called": "011442079460000"}, {"interstate": 100}),
        ({"called": "4165550100"}, {"interstate": 100}),
        ({"called": "8005550100"}, {"interstate": 30, "intrastate": 70}),
        ({"calling": NEW_YORK, "called": "5185550100"}, {"interstate": 30, "intrastate": 70}),
        ({"direction": "T", "calling": ""}, {"interstate": 30, "intrastate": 70}),
        ({"direction": "T", "calling": "", "jip": "212555"}, {"interstate": 100}),
        ({"direction": "T", "calling": "", "jip": "214555"}, {"intrastate": 100}),
        ({"direction": "T", "calling": DALLAS, "jip": "212555"}, {"intrastate": 100}),
        ({"called": "", "lrn": NEW_YORK}, {"interstate": 100}),
        ({"called": "", "lrn": AUSTIN}, {"intrastate": 100}),
        ({"called": AUSTIN, "lrn": NEW_YORK}, {"intrastate": 100}),
    ],
)
def test_jurisdiction_by_numbers_jip_lrn_and_piu(world, fields, minutes):
    world.file("PIU", 30, date(2026, 5, 20))
    world.calls(call(100, **fields))
    assert {line.jurisdiction: line.quantity for line in world.bill().lines.all()} == minutes


def test_a_carrier_known_by_ocn_gets_the_filing_for_that_ocn(world):
    code = CarrierCode(acna=world.account.acna, kind="ocn", code="123A").store(None)
    world.file("PVU", 40, date(2026, 5, 20), code=code)
    world.calls(call(100, cic="", carrier_ocn="123A"), call(100))
    found = [(line.cic, line.carrier_ocn, line.jurisdiction, line.quantity) for line in world.bill().lines.all()]
    assert found == [("", "123A", "intrastate", 60), ("", "123A", "voip", 40), ("0100", "", "intrastate", 100)]


def test_the_tandem_operator_pays_for_terminating_calls_with_no_valid_cic(world):
    operator = make_account(world.company, "TAN", cic=None)
    revise(world.office.tandem, operator=operator.acna)
    through_tandem = {"direction": "T", "route": "tandem"}
    world.calls(
        call(100, cic="", **through_tandem),
        call(200, cic="X?1", **through_tandem),
        call(1, cic="9999", **through_tandem),
        call(1, cic="", direction="T"),
        call(1, cic="", route="tandem"),
    )
    world.run()
    assert lines(Invoice.objects.get(account=operator)) == [("2026-06", "intrastate", 300, "3.00")]
    assert held() == [("no_carrier", 2), ("unknown_carrier", 1)]


def test_with_no_operator_on_record_those_calls_are_held(world):
    world.calls(call(cic="", direction="T", route="tandem"))
    assert (world.bill(), held()) == (None, [("no_carrier", 1)])


def test_each_held_call_is_billed_once_its_cause_is_fixed(world):
    other = make_account(make_company("tcg-2012", ocn="0998"), "BBB", cic="0200", ban="ELSEWHERE")
    world.calls(call(100), call(200, cic="0300"), call(300, end_office="NEWWTXXADS0"), call(400, cic="0200"))
    outcome = world.run()
    assert held() == [("no_account", 1), ("unknown_carrier", 1), ("unknown_office", 1)]
    assert sum("held" in warning for warning in outcome.warnings) == 3
    assert outcome.total == 1

    CarrierCode(acna=world.account.acna, code="0300").store(None)
    make_office(world.company, "NEWWTXXADS0")
    make_account(world.company, other.acna.code, cic=None)
    assert (world.run(JULY).total, held()) == (9, [])


def test_a_missing_rate_holds_calls_and_the_rest_goes_out(world):
    revise(world.interstate, effective=JULY)
    world.calls(call(100), call(500, called=NEW_YORK))
    june = world.bill()
    assert (lines(june), held()) == ([("2026-06", "intrastate", 100, "1.00")], [("missing_rate", 1)])
    assert "interstate local_switching has no rate before 2026-07-01" in june.warnings[0]

    world.rate("interstate", "0.003", effective=JUNE)
    assert (lines(world.bill(JULY)), held()) == ([("2026-06", "interstate", 500, "1.50")], [])


def test_calls_before_the_account_starts_are_held(db, tmp_path):
    world = World(tmp_path, start=date(2026, 6, 10))
    world.calls(call(1, "2026-05-31 12:00:00"), call(1, "2026-06-09 23:59:59"), call(100, "2026-06-10 00:00:00"))
    assert (world.bill().current_charges, held()) == (1, [("before_account_start", 1)] * 2)


def test_periods_billed_elsewhere_are_left_alone(db, tmp_path):
    world = World(tmp_path, start=date(2025, 1, 1), billed_through=date(2026, 5, 1))
    world.calls(call(900, "2026-05-31 12:00:00"), call(100))
    assert (lines(world.bill()), held()) == ([("2026-06", "intrastate", 100, "1.00")], [])


def test_the_account_says_what_service_a_call_is_when_its_record_does_not(world):
    revise(world.account, service="local")
    world.rate("local", "0.001", "local_termination")
    world.calls(call(1000, direction="T"), call(100, service="access"))
    assert sorted(lines(world.bill())) == [("2026-06", "intrastate", 100, "1.00"), ("2026-06", "local", 1000, "1.00")]


@pytest.mark.parametrize(
    ("day", "odd_time", "last_utc", "first_utc"),
    [
        pytest.param(date(2026, 3, 8), "02:30:00", "2026-03-09T04:59:59Z", "2026-03-09T05:00:00Z", id="spring"),
        pytest.param(date(2026, 11, 1), "01:30:00", "2026-11-02T05:59:59Z", "2026-11-02T06:00:00Z", id="autumn"),
    ],
)
def test_calls_keep_their_local_date_over_a_clock_change(db, tmp_path, day, odd_time, last_utc, first_utc):
    world = World(tmp_path, start=day.replace(day=1))
    world.rate("intrastate", "0.02", effective=day.replace(day=day.day + 1))
    world.calls(call(100, f"{day} {odd_time}"), call(10, last_utc), call(1000, first_utc))
    assert [(line.quantity, str(line.amount)) for line in world.bill(day.replace(day=1)).lines.all()] == [
        (110, "1.10"),
        (1000, "20.00"),
    ]


def test_a_time_with_an_offset_can_belong_to_the_month_before(world):
    world.calls(call(100, "2026-07-01T04:59:59Z"), call(900, "2026-07-01T05:00:00Z"))
    assert world.bill().current_charges == 1
