"""Corrections that hide or undo one another. June's bill is $1,000.00: 100,000 minutes at a cent."""

from datetime import date
from decimal import Decimal as D

import pytest
from django.core.exceptions import ValidationError

from audits.disputes import operations
from common.links import url_of
from factors.carriers.models import CarrierCode
from rating.bills.documents import kept
from rating.bills.operations import waive_correction
from rating.bills.run import verify
from rating.charges.models import LocalTax, OtherCharge
from rating.receivables import operations as books
from rating.receivables.models import Entry, Kind
from rating.usage.models import UsageFile
from rating.usage.operations import withdraw_file
from tests.audits.disputes.claims import claim, resolve
from tests.audits.disputes.test_netting import charge, correct, issue, late, sum_of, write_off
from tests.rating.bills.helpers import AUGUST, JULY, JUNE, NEW_YORK, SEPTEMBER, World, call, revise
from tests.rating.receivables.books import balance, day, pay, set_term

OCTOBER = date(2026, 10, 1)
pytestmark = pytest.mark.long


@pytest.fixture
def world(db, tmp_path):
    """$200.00 of the bill is from a file of its own, `extra`."""
    world = World(tmp_path)
    set_term(world.account, "late_charge_percent", "1.5")
    world.calls(call(80_000))
    world.extra = [call(15_000), call(5000)]
    world.calls(*world.extra, name="extra.csv")
    world.invoice = world.bill()
    return world


def withdraw(name="extra.csv"):
    withdraw_file(UsageFile.objects.get(name=name), None, "Another company's")


def withhold(world, names_lines=False):
    pay(world.account, "08-01", "800")
    return claim(world, "200", True, "08-01", lines=list(world.invoice.lines.all()) if names_lines else [])


def win(world, names_lines=False):
    return resolve(withhold(world, names_lines), "08-02", "200")


@pytest.mark.parametrize(
    ("names_lines", "resolved_first", "minutes", "due"),
    [(False, True, 5000, 50), (True, True, 20_000, 200), (True, False, 50_000, 500), (False, False, 5000, 50)],
)
def test_late_calls_do_not_hide_a_withdrawn_file(world, names_lines, resolved_first, minutes, due):
    dispute = (win if resolved_first else withhold)(world, names_lines)
    withdraw()
    world.calls(call(minutes))
    issue(world, AUGUST)
    if not resolved_first:
        resolve(dispute, "09-10", "200")
    assert (balance(world.account), late(world)) == (due, 0)


def test_an_earlier_waiver_does_not_hide_a_withdrawn_file(world):
    world.calls(call(10_000))
    waive_correction(world.bill(JULY, issue=False), JUNE, None, "Our mistake")
    assert issue(world, JULY).current_charges == 0
    dispute = claim(world, "200", True, "08-06")
    pay(world.account, "08-01", "800")
    resolve(dispute, "08-07", "200")
    withdraw()
    world.calls(call(5000))
    issue(world, AUGUST)
    # $800 for the first file, nothing for the waived $100, and $50 for the last, less $800 paid.
    assert (balance(world.account), late(world)) == (50, 0)


def test_waiving_a_net_increase_does_not_hide_a_withdrawn_file(world):
    win(world)
    withdraw()
    world.calls(call(30_000))
    assert waive_correction(world.bill(AUGUST, issue=False), JUNE, None, "Our mistake").amount == 100
    issue(world, AUGUST)
    # $800 for the first file and $300 for the last, less the $100 waived and $800 paid.
    assert (balance(world.account), late(world)) == (200, 0)


@pytest.mark.parametrize("name", ["extra.csv", "extra-again.csv"])
def test_a_file_that_is_replaced_gives_back_only_the_difference(world, name):
    withdraw()
    world.calls(world.extra[0], name=name)
    # The $950 that is rightly owed is unpaid.
    assert (issue(world, AUGUST).late_charge, balance(world.account)) == (D("14.25"), D("964.25"))


def test_a_higher_rate_does_not_hide_a_withdrawn_file(world):
    win(world, names_lines=True)
    withdraw()
    # 80,000 minutes at $0.012, less the $800 paid.
    assert correct(world, "0.012").total_due == 160


def test_a_new_element_and_late_calls_do_not_hide_a_lower_rate(world):
    win(world)
    world.rate("intrastate", "0.001", "common_transport")
    world.calls(call(10_000, called=NEW_YORK))
    # 100,000 minutes at $0.009 and 10,000 at $0.002, less the $800 paid.
    assert correct(world, "0.008").total_due == 120


def test_calls_released_from_hold_do_not_hide_a_withdrawn_file(world):
    win(world)
    world.calls(call(5000, cic="0999"))
    world.run(JULY)
    withdraw()
    CarrierCode(acna=world.account.acna, kind="cic", code="0999").store(None)
    assert issue(world, AUGUST).total_due == 50


def test_one_fee_does_not_hide_another(world):
    pay(world.account, "08-01", "1000")
    fee = charge(world, "07", "300")
    world.invoice = issue(world, JULY)
    resolve(claim(world, "300", True, "08-10"), "08-11", "300")
    revise(fee, amount=D("0.01"))
    OtherCharge(account=world.account, reference="Y", date=JULY, amount=D(120), reason="Late").store(None)
    assert issue(world, AUGUST).total_due == 120


def test_late_calls_for_the_same_amount_do_not_undo_a_correction(world):
    win(world)
    withdraw()
    assert issue(world, JULY).total_due == 0
    world.calls(call(20_000))
    assert issue(world, AUGUST).total_due == 200


def test_a_higher_rate_does_not_undo_a_withdrawn_file(world):
    win(world)
    withdraw()
    issue(world, JULY)
    assert correct(world, "0.0125", AUGUST).total_due == 200


def test_a_file_that_is_imported_again_undoes_its_withdrawal(world):
    win(world)
    withdraw()
    issue(world, JULY)
    world.calls(world.extra[0], call(1000))
    # The $200 allowed covers the $150 that is back. Only the $10 call is new.
    assert issue(world, AUGUST).total_due == 10


@pytest.mark.parametrize("names_lines", [False, True])
def test_a_credit_stands_again_as_far_as_the_correction_is_undone(world, names_lines):
    win(world, names_lines)
    # The customer paid $800, and owes the lesser of that and the corrected bill.
    steps = [("0.001", JULY), ("0.005", AUGUST), ("0.0095", SEPTEMBER), ("0.007", OCTOBER)]
    assert [correct(world, *step).total_due for step in steps] == [-700, -300, 0, -100]


def test_the_rise_on_late_calls_undoes_nothing(world):
    win(world)
    world.calls(call(50_000))
    correct(world, "0.001")
    # 150,000 minutes at $0.009, less the $800 paid and the $100 allowed that the first bill's $100 leaves.
    assert correct(world, "0.009", AUGUST).total_due == 450


def test_a_correction_of_other_lines_does_not_keep_an_undone_one_in_place(world):
    pay(world.account, "08-01", "1000")
    fee = charge(world, "07", "400")
    world.calls(call(100_000, "2026-07-10 12:00:00"))
    rate = world.rate("intrastate", "0.01", effective=JULY)
    world.invoice = issue(world, JULY)
    pay(world.account, "09-01", "1200")
    resolve(claim(world, "200", True, "09-02", lines=list(world.invoice.lines.filter(kind="usage"))), "09-03", "200")
    revise(fee, amount=D(100))
    revise(rate, rate=D("0.005"))
    issue(world, AUGUST)
    revise(rate, rate=D("0.009"))
    # $800 of usage and a $100 fee, less the $1,200 paid.
    assert issue(world, SEPTEMBER).total_due == -300


def test_a_goodwill_credit_stands_again_as_far_as_the_bill_allows(world):
    given = {"day": day("07-20"), "reference": "G", "reason": "Goodwill", "actor": None}
    books.credit(world.account, amount=D(300), invoice=world.invoice.number, **given)
    assert correct(world, "0.001").total_due == 0
    assert correct(world, "0.002", AUGUST).total_due == 0
    correct(world, "0.005", SEPTEMBER)
    assert balance(world.account) - late(world) == 200


def test_a_write_off_stands_again_as_far_as_the_correction_is_undone(world):
    write_off(world, "07-20", "1000")
    correct(world, "0.001")
    assert correct(world, "0.006", AUGUST).total_due == 0
    assert sum_of(world, Kind.WRITE_OFF, Kind.WRITE_OFF_REDUCED) == -600


def test_lowering_a_rate_that_was_raised_by_mistake_leaves_the_credit_alone(world):
    win(world)
    assert correct(world, "0.015").total_due == 500
    # The $100 that is left of the increase is a month late.
    assert correct(world, "0.011", AUGUST).total_due == D("101.50")


def test_a_claim_on_a_line_is_also_met_by_the_tax_on_it(world):
    pay(world.account, "08-01", "1000")
    LocalTax(company=world.company, name="City", percent=D(10), first_period=JULY).store(None)
    rate = world.rate("intrastate", "0.01", effective=JULY)
    world.calls(call(100_000, "2026-07-10 12:00:00"))
    world.invoice = issue(world, JULY)
    pay(world.account, "09-01", "880")
    resolve(claim(world, "220", True, "09-02", lines=list(world.invoice.lines.filter(kind="usage"))), "09-03", "220")
    revise(rate, rate=D("0.008"))
    assert issue(world, AUGUST).total_due == 0


def test_the_draft_warns_of_each_credit_that_it_replaces_so_that_a_clerk_can_part_the_causes(world):
    win(world, names_lines=True)
    world.calls(call(50_000))
    assert "the $200.00 allowed on claim C-200" in "".join(correct(world, "0.009").warnings)
    books.reverse(Entry.objects.get(kind=Kind.CREDIT_REPLACED), reason="The claim is for a file", actor=None)
    withdraw()
    issue(world, AUGUST)
    # 130,000 minutes at $0.009, less the $800 paid, and the $20 by which the $200 allowed exceeds that file's $180.
    assert balance(world.account) - late(world) == 350


@pytest.mark.parametrize(("fix", "minutes"), [("file", 20_000), ("rate", 25_000)])
def test_a_credit_does_not_go_to_late_calls_that_happen_to_equal_it(world, fix, minutes):
    win(world)
    world.calls(call(minutes))
    issue(world, JULY)
    pay(world.account, "09-01", "200")
    if fix == "file":
        withdraw()
    else:
        revise(world.intrastate, rate=D("0.008"))
    # 100,000 minutes at a cent, or 125,000 at $0.008, are the $1,000 paid.
    assert issue(world, AUGUST).total_due == 0


def test_withdrawing_one_of_two_late_files_leaves_the_credit_alone(world):
    win(world)
    world.calls(call(10_000), name="one.csv")
    world.calls(call(30_000))
    issue(world, JULY)
    pay(world.account, "09-01", "400")
    withdraw("one.csv")
    assert issue(world, AUGUST).total_due == -100


def test_the_draft_warns_when_it_takes_back_a_correction_that_settled_a_claim(world):
    dispute = withhold(world)
    correct(world, "0.005")
    resolve(dispute, "08-10", "200")
    assert "C-200" not in "".join(correct(world, "0.008", AUGUST).warnings)
    assert "$150.00 of the correction that met claim C-200" in "".join(correct(world, "0.0095", SEPTEMBER).warnings)
    operations.reopen(dispute, reason="The correction was taken back", actor=None)
    resolve(dispute, "10-10", "200")
    assert balance(world.account) == 0


def test_what_a_bill_takes_back_cannot_be_credited_on_both_bills(world):
    pay(world.account, "08-01", "1000")
    correct(world, "0.001")
    second = correct(world, "0.01", AUGUST)
    given = {"day": day("09-10"), "reason": "Goodwill", "actor": None}
    books.credit(world.account, amount=D(700), invoice=world.invoice.number, reference="A", **given)
    with pytest.raises(ValidationError, match=r"Only \$300.00"):
        books.credit(world.account, amount=D(301), invoice=second.number, reference="B", **given)
    books.credit(world.account, amount=D(250), invoice=second.number, reference="B", **given)
    with pytest.raises(ValidationError, match=r"Only \$50.00"):
        books.credit(world.account, amount=D(51), invoice=world.invoice.number, reference="C", **given)
    assert correct(world, "0", SEPTEMBER).total_due == -1000


def test_a_factor_gives_back_only_its_net_though_late_calls_come_with_it(world):
    win(world, names_lines=True)
    world.file("PVU", 10, date(2012, 4, 15), code=world.account.acna.codes.get())
    world.calls(call(50_000))
    # A minute now costs $0.0092, so the first bill falls by $80 and $120 of the credit stands.
    assert issue(world, JULY).total_due == 1380 - 800 - 120


def test_a_rate_from_mid_month_does_not_hide_a_withdrawn_file(world):
    win(world)
    world.calls(call(10_000, "2026-06-20 12:00:00"))
    issue(world, JULY)
    pay(world.account, "09-01", "100")
    withdraw()
    world.rate("intrastate", "0.015", effective=day("06-15"))
    assert issue(world, AUGUST).total_due == 50


def test_a_bill_whose_corrections_cancel_exactly_still_carries_the_entry(world, admin_client):
    win(world)
    withdraw()
    world.calls(call(20_000))
    draft = world.bill(JULY, issue=False)
    assert "Correction in place of credit" in admin_client.get(url_of(draft)).text
    invoice = world.bill(JULY)
    assert (invoice.lines.count(), invoice.total_due) == (0, 200)
    assert all(kept.documents(invoice).values()) and not list(verify.faults())
