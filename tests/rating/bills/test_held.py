from dataclasses import astuple
from datetime import date

import pytest

from common.refusals import Refusal
from factors.carriers.models import CarrierCode
from rating.bills.models import Held
from rating.bills.operations import write_off_held
from rating.bills.run.reconciliation import positions
from rating.usage.operations import withdraw_file
from tests.rating.bills.helpers import AUGUST, JULY, JUNE, NEW_YORK, World, call, held, revise


def records(period=JUNE):
    """Accepted, billed, awaiting, held, written off and to credit, for the company and then for strays."""
    found = positions(period)
    assert all(position.balanced for position in found)
    return [astuple(position.records) for position in found]


def test_every_call_is_billed_awaiting_held_or_written_off(world):
    first = world.calls(call(1), call(2), call(4, cic="0777"), call(8, end_office="NOWHTXXADS0"))
    assert records() == [(3, 0, 2, 1, 0, 0), (1, 0, 0, 1, 0, 0)]
    world.bill()
    world.calls(call(16))
    write_off_held(Held.objects.get(reason="unknown_carrier"), None, "Test calls")
    assert records() == [(4, 2, 1, 0, 1, 0), (1, 0, 0, 1, 0, 0)]
    assert astuple(positions(JUNE)[0].millis) == (23 * 60_000, 3 * 60_000, 16 * 60_000, 0, 4 * 60_000, 0)
    withdraw_file(first, None, "A test file")
    assert records() == [(1, 1, 0, 0, 0, 1)]


def test_written_off_calls_stay_unbilled_and_later_ones_do_not(world):
    world.calls(call(100, cic="0777"))
    world.run()
    write_off_held(Held.objects.get(), None, "Test calls")
    world.calls(call(200, cic="0777"))
    CarrierCode(acna=world.account.acna, code="0777").store(None)
    assert world.bill().current_charges == 2


@pytest.mark.parametrize("fields", [{"called": NEW_YORK}, {"end_office": "NOWHTXXADS0"}, {"cic": "??"}])
def test_a_write_off_takes_only_the_calls_held_for_that_cause(world, fields):
    revise(world.interstate, effective=date(2026, 6, 15))
    world.calls(call(100, **fields), call(100), call(500, "2026-06-20 12:00:00", called=NEW_YORK))
    world.run(issue=False)
    write_off_held(Held.objects.get(), None, "Not worth the chase")
    assert (world.bill().current_charges, held()) == (2, [])


def test_calls_that_stand_as_billed_count_once_and_cannot_be_written_off(world):
    world.calls(call(100))
    world.bill()
    world.rate("intrastate", "1", "port", effective=AUGUST)
    world.calls(call(100))
    world.bill(JULY)
    assert records() == [(2, 1, 0, 1, 0, 0)]
    with pytest.raises(Refusal, match="stand as billed"):
        write_off_held(Held.objects.get(), None, "Tidying up")


def test_billed_calls_at_an_office_that_is_gone_count_once(world):
    world.calls(call(100))
    world.bill()
    revise(world.office, company=None)
    assert records() == [(0, 0, 0, 0, 0, 0), (1, 1, 0, 0, 0, 0)]


def test_calls_billed_elsewhere_count_as_billed(db, tmp_path):
    World(tmp_path, billed_through=JUNE).calls(call())
    assert records() == [(1, 1, 0, 0, 0, 0)]


def test_a_lost_record_shows_as_out_of_balance(world):
    world.calls(call(cic="0777"))
    world.run()
    Held.objects.all().delete()
    assert not positions(JUNE)[0].balanced
