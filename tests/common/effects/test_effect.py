from copy import copy
from datetime import date
from decimal import Decimal

import pytest

from common.effects.gauge import TooLarge
from common.effects.revisions import Revision
from common.effects.trials import effect_of, touching_calls
from factors.carriers.models import CarrierCode
from rating.bills.run import planning, reach
from rating.charges.models import Discount, Facility, LocalTax
from rating.rates.models import Rate
from rating.usage.models import AreaCode, UsageFile
from rating.usage.operations import withdraw_file
from tests.factories import make_account
from tests.rating.bills.helpers import AUGUST, JULY, JUNE, SEPTEMBER, World, call, revise

pytestmark = pytest.mark.long


def amounts(effect):
    return [(month.ban, f"{month.period:%m}", str(month.amount)) for month in effect.months]


def reprice(world, rate):
    return lambda: revise(Rate.objects.get(pk=world.intrastate.pk), rate=Decimal(rate))


def test_it_is_what_the_next_bill_corrects_and_keeps_nothing(billed):
    effect = effect_of(reprice(billed, "0.008"))
    assert amounts(effect) == [("B-AAA", "06", "-2.00"), ("B-AAA", "07", "-4.00")]
    assert effect.lines() == ["B-AAA (Carrier AAA): 2026-06 -$2.00, 2026-07 -$4.00; in all -$6.00."]
    assert billed.bill(AUGUST, issue=False).corrections == 0
    reprice(billed, "0.008")()
    assert billed.bill(AUGUST).corrections == -6


def test_an_edit_is_described_in_the_words_of_the_pages(billed):
    term, rate = billed.company.tariff.terms.get(name="voip_pricing"), billed.intrastate
    edited = copy(term)
    edited.value, edited.source = "voip_rates", "reading"
    assert str(Revision(term, edited)) == (
        "Revise term VoIP minutes are priced at: The tariff's own VoIP rates: "
        "value The interstate rates → The tariff's own VoIP rates; source Stated in the tariff → Our reading"
    )
    assert [text for text in (str(Revision(None, term)), str(Revision(None, rate))) if "_" in text] == []


def test_pending_corrections_are_left_out(billed):
    billed.calls(call(500))
    # June's 1,500 minutes each gain a cent. The late file's $5.00 is not this edit's.
    assert amounts(effect_of(reprice(billed, "0.02"))) == [("B-AAA", "06", "15.00"), ("B-AAA", "07", "20.00")]


def test_undoing_a_pending_edit_has_its_effect_too(billed):
    reprice(billed, "0.02")()
    assert effect_of(reprice(billed, "0.01")).total == -30


@pytest.mark.parametrize(
    "edit",
    [
        lambda world: world.rate("intrastate", "0.5", effective=SEPTEMBER),
        lambda world: revise(world.account, contact_name="Accounts payable"),
        lambda world: make_account(world.company, "BBB", "0200"),
        lambda world: world.file("PIU", 50, date(2026, 7, 20)),
    ],
)
def test_an_edit_that_reaches_no_issued_month_rates_nothing(billed, edit, monkeypatch):
    monkeypatch.setattr(planning, "rate_keeping_billed", None)
    assert not effect_of(lambda: edit(billed))


def test_a_record_that_bears_on_no_bill_reads_no_bill(billed, monkeypatch):
    monkeypatch.setattr(reach, "Before", None)
    assert not effect_of(lambda: revise(billed.account.acna.customer, address="1 Main St"))


def test_a_code_corrected_to_another_carrier_moves_every_month(billed):
    other = make_account(billed.company, "BBB", cic=None)
    assert amounts(effect_of(lambda: revise(CarrierCode.objects.get(), acna=other.acna))) == [
        ("B-AAA", "06", "-10.00"),
        ("B-AAA", "07", "-20.00"),
        ("B-BBB", "06", "10.00"),
        ("B-BBB", "07", "20.00"),
    ]


def test_an_area_code_reclassifies_the_stored_calls(billed):
    # Interstate minutes are a fifth of a cent.
    effect = effect_of(lambda: revise(AreaCode.objects.get(code="512"), place="OK"))
    assert amounts(effect) == [("B-AAA", "06", "-8.00"), ("B-AAA", "07", "-16.00")]
    assert billed.bill(AUGUST).corrections == 0


def test_a_tax_and_the_deletion_of_a_discount(billed):
    tax = LocalTax(company=billed.company, name="City", percent=Decimal(10), first_period=JULY)
    assert amounts(effect_of(lambda: tax.store(None))) == [("B-AAA", "07", "2.00")]
    Discount(account=billed.account, name="Term", percent=Decimal(50), first_period=JUNE).store(None)
    assert effect_of(lambda: Discount.objects.get().delete()).total == 15


def test_it_says_when_calls_would_stand_as_billed_or_be_released(billed):
    effect = effect_of(lambda: billed.rate("intrastate", "0.5", "port", effective=JULY))
    assert [str(month) for month in effect.months] == [
        "2026-06 $0.00 (1 call could no longer be rated, and would stand as billed)",
        "2026-07 +$1,000.00",
    ]
    billed.calls(call(300, cic="0300"))
    effect = effect_of(lambda: CarrierCode(kind="cic", code="0300", acna=billed.account.acna).store(None))
    assert effect.lines() == [
        "B-AAA (Carrier AAA): 2026-06 +$3.00.",
        "Calls of Sample Telephone with no account: 2026-06 $0.00 (1 call would no longer be held).",
    ]


def test_a_month_billed_in_advance_counts_only_for_what_was_billed(billed):
    billed.rate("intrastate", "300", "ds1", "month")
    circuit = Facility(account=billed.account, circuit="DS1-1", element="ds1", start=AUGUST)
    assert not effect_of(lambda: circuit.store(None))
    circuit.pk = None
    circuit.store(None)
    billed.bill(AUGUST)
    assert amounts(effect_of(lambda: revise(circuit, end=date(2026, 9, 15)))) == [("B-AAA", "09", "-150.00")]


def test_months_not_yet_billed_count_when_asked_for(billed):
    billed.calls(call(100, "2026-08-10 12:00:00"))
    months = effect_of(reprice(billed, "0.02"), unbilled=True).months
    assert [(month.amount, month.issued) for month in months] == [(10, True), (20, True), (1, False)]


@pytest.mark.parametrize("limit", ["QUICK_MONTHS", "QUICK_CALLS"])
def test_a_page_does_not_wait_for_a_large_one(billed, monkeypatch, limit):
    monkeypatch.setattr(reach, limit, 1)
    with pytest.raises(TooLarge):
        effect_of(lambda: revise(AreaCode.objects.get(code="512"), place="OK"), quick=True)
    assert AreaCode.objects.get(code="512").place == "TX"


def withdraw_every_file():
    touching_calls("Withdraw every file", withdraw_every_file)
    for file in UsageFile.objects.all():
        withdraw_file(file, None, "Another company's")


def test_a_change_to_stored_calls_has_an_effect_too(billed):
    assert amounts(effect_of(withdraw_every_file)) == [("B-AAA", "06", "-10.00"), ("B-AAA", "07", "-20.00")]
    assert billed.bill(AUGUST).corrections == 0


def test_a_revised_filing_reaches_the_months_that_it_covers(db, tmp_path):
    world = World(tmp_path)
    filing = world.file("PIU", 50, date(2026, 6, 20))
    world.calls(call(1000, called=""), call(1000, "2026-07-10 12:00:00", called=""))
    world.bill(JULY)
    # July's 1,000 minutes of unknown jurisdiction go from half interstate, $6.00, to all of them, $2.00.
    effect = effect_of(lambda: revise(filing, percent=Decimal(100)))
    assert amounts(effect) == [("B-AAA", "07", "-4.00")]
