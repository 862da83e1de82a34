"""June 2026 stands billed at 1,000 minutes, $10.00, and these bills come after its back-billing limit."""

from datetime import date
from decimal import Decimal

import pytest

from factors.carriers.models import CarrierCode
from rating.bills.operations import waive_correction
from rating.bills.run import verify
from rating.usage.operations import withdraw_file
from tests.factories import make_account
from tests.rating.bills.helpers import JULY, JUNE, call, held, revise

pytestmark = pytest.mark.long
FIRST, SECOND, THIRD = (date(2029, month, 1) for month in (1, 2, 3))


@pytest.fixture
def old(world):
    world.first = world.calls(call(1000))
    world.bill()
    yield world
    assert list(verify.faults()) == []


def repriced(world, rate, period):
    revise(world.intrastate, rate=Decimal(rate))
    return world.bill(period).current_charges


def test_a_mistaken_credit_is_taken_back(old):
    assert (repriced(old, "0.001", FIRST), repriced(old, "0.01", SECOND), held()) == (-9, 9, [])


def test_it_is_taken_back_in_part_or_over_several_bills(old):
    assert [repriced(old, *step) for step in (("0.001", FIRST), ("0.006", SECOND), ("0.01", THIRD))] == [-9, 5, 4]


def test_two_credits_are_taken_back_at_once(old):
    assert [repriced(old, *step) for step in (("0.005", FIRST), ("0.001", SECOND), ("0.01", THIRD))] == [-5, -4, 9]


def test_no_more_is_taken_back_than_was_billed(old):
    assert (repriced(old, "0.001", FIRST), repriced(old, "0.03", SECOND)) == (-9, 9)
    assert held() == [("past_back_billing_limit", 0)]


def test_waiving_what_is_taken_back_makes_that_credit_final(old):
    repriced(old, "0.001", FIRST)
    revise(old.intrastate, rate=Decimal("0.03"))
    assert waive_correction(old.bill(SECOND, issue=False), JUNE, None, "Our mistake").amount == 9
    assert (old.bill(SECOND).current_charges, repriced(old, "0.04", THIRD)) == (0, 0)


def test_late_calls_do_not_come_back_with_it(old):
    repriced(old, "0.001", FIRST)
    old.calls(call(500))
    assert (repriced(old, "0.01", SECOND), held()) == (9, [("past_back_billing_limit", 1)])


def test_undoing_an_edit_restores_a_month_whose_late_calls_offset_a_withdrawn_file(old):
    extra = old.calls(call(200))
    assert old.bill(JULY).current_charges == 2
    withdraw_file(extra, None, "Another company's")
    old.calls(call(500, direction="T"))
    # The net increase of $3.00 is barred, so June stands at $12.00.
    assert old.bill(FIRST).current_charges == 0
    other, code = make_account(old.company, "BBB", "0200", JUNE), CarrierCode.objects.get(code="0100")
    revise(code, acna=other.acna)
    assert old.bill(SECOND).current_charges == -12
    revise(code, acna=old.account.acna)
    assert old.bill(THIRD).current_charges == 12


def test_a_rightful_credit_makes_no_room_for_late_calls(old):
    repriced(old, "0.001", FIRST)
    old.calls(call(500))
    assert (old.bill(SECOND).current_charges, held()) == (0, [("past_back_billing_limit", 1)])


def test_a_file_withdrawn_by_mistake_is_billed_again(old):
    withdraw_file(old.first, None, "Mistaken")
    assert old.bill(FIRST).current_charges == -10
    old.calls(call(1000))
    assert (old.bill(SECOND).current_charges, held()) == (10, [])


def test_a_code_moved_by_mistake_comes_back(old):
    code = revise(CarrierCode.objects.get(), acna=make_account(old.company, "BBB", cic=None).acna)
    assert old.run(FIRST).total == -10
    revise(code, acna=old.account.acna)
    assert old.run(SECOND).total == 10


@pytest.mark.parametrize("lose", ["rate", "cic", "office"])
def test_a_withdrawn_file_is_credited_while_the_rest_stands_as_billed(world, lose):
    world.calls(call(1000))
    second = world.calls(call(400, "2026-06-12 12:00:00"))
    world.bill()
    {
        "rate": lambda: revise(world.intrastate, effective=JULY),
        "cic": lambda: revise(CarrierCode.objects.get(), code="0101"),
        "office": lambda: revise(world.office, company=None),
    }[lose]()
    assert world.bill(JULY).current_charges == 0
    world.calls(call(700))
    withdraw_file(second, None, "Another company's")
    august = world.bill(date(2026, 8, 1))
    assert (august.current_charges, world.bill(date(2026, 9, 1)).current_charges) == (-4, 0)
    assert "2026-06: 1 call can no longer be rated, and will stand as billed." in august.warnings
    assert list(verify.faults()) == []


@pytest.mark.parametrize(("bill_date", "warned"), [(date(2028, 7, 5), False), (date(2030, 3, 7), True)])
def test_a_bill_sent_after_the_limit_is_warned_of(world, bill_date, warned):
    world.calls(call(1000))
    warnings = world.run(JUNE, issue=False, bill_date=bill_date).warnings
    assert [("2026-06 are 45 months old" in text) for text in warnings if "months old" in text] == [True] * warned
