"""A waiver forgives one increase. June stands billed at 1,000 minutes and a cent a minute."""

from decimal import Decimal

import pytest

from common.periods import next_period
from common.refusals import Refusal
from factors.carriers.models import CarrierCode
from rating.bills.models import WaivedIncrease
from rating.bills.operations import waive_correction
from rating.bills.run import verify
from rating.charges.models import OtherCharge
from rating.usage.models import AreaCode
from rating.usage.operations import withdraw_file
from tests.rating.bills.helpers import JULY, JUNE, call, revise

pytestmark = pytest.mark.long


@pytest.fixture
def june(world):
    world.first = world.calls(call(1000), name="june.csv")
    world.bill()
    world.next = JULY
    yield world
    assert list(verify.faults()) == []


def next_bill(world):
    period, world.next = world.next, next_period(world.next)
    return world.bill(period).current_charges


def waive(world, issue=True):
    waiver = waive_correction(world.bill(world.next, issue=False), JUNE, None, "Our mistake")
    if issue:
        assert next_bill(world) == 0
    return waiver.amount


def reprice(world, rate):
    revise(world.intrastate, rate=Decimal(rate))


def outage_credit(world):
    fields = {"reference": "OUT-1", "kind": "interruption_credit", "reason": "Outage", "date": JUNE}
    OtherCharge(account=world.account, amount=Decimal(-3), **fields).store(None)


@pytest.mark.parametrize("kept_by", ["this release", "release 0.1"])
class TestAfterLateCallsAreWaived:
    @pytest.fixture(autouse=True)
    def waived(self, june, kept_by):
        june.late = june.calls(call(500), name="late.csv")
        assert waive(june) == 5
        if kept_by == "release 0.1":
            WaivedIncrease.objects.all().delete()

    def test_a_credit_is_given_in_full(self, june):
        outage_credit(june)
        assert next_bill(june) == -3

    @pytest.mark.parametrize(("rate", "correction"), [("0.004", -6), ("0.03", 20)])
    def test_a_corrected_rate_falls_only_on_the_calls_that_were_charged(self, june, rate, correction):
        reprice(june, rate)
        assert next_bill(june) == correction

    def test_withdrawing_them_credits_nothing_and_other_late_calls_are_billed(self, june):
        withdraw_file(june.late, None, "Another company's")
        june.calls(call(400))
        assert next_bill(june) == 4

    def test_withdrawing_the_first_file_credits_it_whole(self, june):
        withdraw_file(june.first, None, "Another company's")
        assert next_bill(june) == -10

    def test_they_stay_waived_when_their_file_is_imported_again(self, june):
        withdraw_file(june.late, None, "Read with the wrong layout")
        june.calls(call(500), name="late.csv")
        assert next_bill(june) == 0

    def test_they_stay_waived_while_they_stand_as_billed(self, june):
        revise(CarrierCode.objects.get(), code="0101")
        outage_credit(june)
        assert next_bill(june) == -3


def test_waived_calls_stay_waived_in_a_later_file_that_repeats_them(june):
    repeated = call(300)
    late = june.calls(call(200), repeated)
    june.calls(repeated)
    assert waive(june) == 5
    withdraw_file(late, None, "Mostly another company's")
    june.calls(call(100))
    assert next_bill(june) == 1


def test_a_credit_entered_before_the_waiver_is_issued_is_given_in_full(june):
    june.calls(call(500))
    waive(june, issue=False)
    outage_credit(june)
    assert next_bill(june) == -3


def test_a_waived_rate_that_is_put_back_does_not_forgive_later_calls(june):
    reprice(june, "0.02")
    assert waive(june) == 10
    reprice(june, "0.01")
    assert next_bill(june) == 0
    june.calls(call(1000))
    assert next_bill(june) == 10


@pytest.mark.parametrize(("rate", "correction"), [("0.025", 5), ("0.015", 0), ("0.008", -2)])
def test_a_waived_rate_that_is_corrected_again_never_brings_back_the_increase(june, rate, correction):
    reprice(june, "0.02")
    waive(june)
    reprice(june, rate)
    assert next_bill(june) == correction


def test_late_calls_come_out_as_if_a_waived_rate_had_never_risen(june):
    reprice(june, "0.02")
    waive(june)
    june.calls(call(300))
    assert next_bill(june) == 3


def test_two_waivers_each_forgive_their_own(june):
    june.calls(call(500))
    waive(june)
    reprice(june, "0.02")
    assert waive(june) == 10
    reprice(june, "0.01")
    june.calls(call(200))
    assert next_bill(june) == 2


def test_released_calls_are_waived_and_later_ones_of_their_carrier_are_not(world):
    world.calls(call(1000), call(500, cic="0300"))
    world.bill()
    world.next = JULY
    CarrierCode(kind="cic", code="0300", acna=world.account.acna).store(None)
    assert waive(world) == 5
    world.calls(call(200, cic="0300"))
    reprice(world, "0.02")
    # The 1,000 minutes gain a cent each, and the 200 new ones cost two.
    assert next_bill(world) == 14


def test_a_waived_reclassification_that_is_put_back_forgives_nothing_else(world):
    world.calls(call(1000, called="4055550100"))
    assert world.bill().current_charges == 2
    world.next = JULY
    code = revise(AreaCode.objects.get(code="405"), place="TX")
    assert waive(world) == 8
    outage_credit(world)
    assert next_bill(world) == -3
    revise(code, place="OK")
    world.calls(call(600))
    assert next_bill(world) == 6


def test_an_increase_that_has_changed_since_the_draft_is_not_waived(june):
    june.calls(call(500))
    draft = june.bill(JULY, issue=False)
    june.calls(call(500))
    with pytest.raises(Refusal, match="Redo the draft"):
        waive_correction(draft, JUNE, None, "Our mistake")
