"""A bill of July 6 is due on August 6, and one of August 7 on September 8."""

from decimal import Decimal as D

import pytest

from rating.receivables import operations, payments
from rating.receivables.aging import overdue
from rating.receivables.faces import Face
from rating.receivables.models import Entry, Kind
from rating.receivables.queries import face, face_entries
from tests.audits.helpers import load
from tests.rating.receivables.books import balance, bill, day, pay, set_term


def test_a_thousand_due_with_four_hundred_paid_in_time_incurs_nine(account):
    bill(account, "07-06", "1000")
    pay(account, "08-06", "400")
    assert bill(account, "08-07", "50") == Face(D(1000), D(400), D(0), D(9))
    assert balance(account) == D("659.00")
    assert face_entries(account, "I-08-07", day("08-07"))[-1].description == (
        "Late charge: 1.5% of $600.00 unpaid on invoice I-07-06 at 2026-08-06"
    )


@pytest.mark.parametrize(("received", "charge"), [("08-06", "0"), ("08-07", "15")])
def test_the_due_date_itself_is_in_time(account, received, charge):
    bill(account, "07-06", "1000")
    pay(account, received, "1000")
    assert bill(account, "08-10", "0").late_charge == D(charge)


def test_it_goes_on_the_first_bill_dated_after_it_falls(account):
    bill(account, "07-06", "1000")
    assert bill(account, "08-06", "0").late_charge == 0
    assert bill(account, "09-06", "0").late_charge == 15


def test_it_falls_at_each_anniversary_and_does_not_compound(account):
    bill(account, "07-06", "1000")
    assert [bill(account, on, "0").late_charge for on in ("08-07", "09-07", "12-07")] == [15, 15, 45]
    assert balance(account) == 1075


def test_anniversaries_of_a_31st_do_not_drift(account):
    bill(account, "07-31", "1000")
    bill(account, "11-01", "0")
    fell = Entry.objects.filter(kind=Kind.LATE_CHARGE).values_list("fell", flat=True)
    assert list(fell) == [day("08-31"), day("09-30"), day("10-31")]


@pytest.mark.parametrize(("paid", "charge"), [("400", "8.25"), ("960", "0")])
def test_local_taxes_draw_none(account, paid, charge):
    bill(account, "07-06", "1000", taxes="50")
    pay(account, "08-01", paid)
    assert bill(account, "08-07", "0").late_charge == D(charge)


@pytest.mark.parametrize(("cap", "charge"), [("1", "10"), ("2", "15"), ("0", "0")])
def test_the_lower_of_the_tariff_and_the_legal_cap(account, cap, charge):
    set_term(account, "late_charge_cap_percent", cap)
    bill(account, "07-06", "1000")
    assert bill(account, "08-07", "0").late_charge == D(charge)


def test_half_a_cent_rounds_up(account):
    bill(account, "07-06", "1003")
    assert bill(account, "08-07", "0").late_charge == D("15.05")


def test_none_where_the_tariff_has_none_until_an_administrator_enters_one(maryland):
    bill(maryland, "07-06", "1000")
    assert bill(maryland, "09-07", "0").late_charge == 0
    set_term(maryland, "late_charge_percent", "1", day("10-01"))
    assert bill(maryland, "10-07", "0").late_charge == 10


def test_a_payment_keyed_late_but_received_in_time_reverses_it(account):
    bill(account, "07-06", "1000")
    bill(account, "08-07", "0")
    pay(account, "08-05", "1000")
    assert balance(account) == 0
    assert bill(account, "09-07", "0") == Face(D(1015), D(1000), D(0), D(-15))


def test_a_part_payment_keyed_late_lowers_it(account):
    bill(account, "07-06", "1000")
    bill(account, "08-07", "0")
    pay(account, "08-05", "400")
    assert balance(account) == 609
    assert bill(account, "08-20", "0").late_charge == -6


def test_a_reversed_charge_uses_up_no_payment(account):
    bill(account, "07-06", "1000")
    bill(account, "08-07", "500")
    bill(account, "09-04", "300")
    pay(account, "09-05", "800")
    pay(account, "08-05", "1000")
    assert bill(account, "10-20", "0").carried == 0


@pytest.mark.parametrize(("invoice", "charge"), [("", "0"), ("I-08-03", "15")])
def test_payments_go_to_the_oldest_unless_they_name_one(account, invoice, charge):
    bill(account, "07-06", "1000")
    bill(account, "08-03", "1000")
    pay(account, "08-05", "1000", invoice=invoice)
    assert bill(account, "08-20", "0").late_charge == D(charge)


def test_an_overpayment_pays_the_next_bill(account):
    bill(account, "07-06", "1000")
    pay(account, "08-01", "1300", invoice="I-07-06")
    assert bill(account, "08-07", "500").carried == -300
    assert bill(account, "09-09", "0").late_charge == 3


def test_a_correction_in_the_customers_favour_lowers_the_older_bill_from_its_date(account):
    bill(account, "07-06", "1000")
    assert bill(account, "08-07", "800", corrections="-200").late_charge == 15
    assert face(account, day("09-07")).late_charge == 12
    assert face(account, day("09-09")).late_charge == 12 + 15


def test_a_credit_invoice_pays_the_oldest(account):
    bill(account, "07-06", "1000")
    bill(account, "08-03", "-400", corrections="-400")
    assert bill(account, "08-20", "0").late_charge == 9


def test_a_waived_charge_is_not_assessed_again(account):
    bill(account, "07-06", "1000")
    bill(account, "08-07", "0")
    operations.reverse(Entry.objects.get(kind=Kind.LATE_CHARGE), reason="goodwill", actor=None)
    assert bill(account, "08-20", "0").late_charge == -15
    assert bill(account, "09-07", "0").late_charge == 15


def test_a_returned_check_was_never_paid_and_costs_fifteen_dollars(account):
    bill(account, "07-06", "2000")
    check = pay(account, "08-05", "400")
    assert bill(account, "08-07", "0").late_charge == 24
    returned = payments.return_check(check, day=day("08-12"), actor=None)
    assert bill(account, "08-20", "0") == Face(D(1624), D(0), D(415), D(6))
    operations.reverse(returned, reason="the bank's error", actor=None)
    assert balance(account) == 1624


def test_a_write_off_incurs_no_more(account):
    bill(account, "07-06", "1000")
    bill(account, "08-07", "0")
    operations.write_off(account, day=day("10-20"), amount=D(1015), reference="W1", reason="bankrupt", actor=None)
    assert bill(account, "11-07", "0") == Face(D(1015), D(0), D(-1015), D(0))


@pytest.mark.parametrize(("due", "charge"), [(None, "0"), (day("03-20"), "13.50")])
def test_an_opening_balance_incurs_one_only_with_a_due_date_and_only_from_its_own_date(account, due, charge):
    operations.set_opening_balance(account, day=day("06-01"), amount=D(1000), due_date=due, exempt=D(100), actor=None)
    assert bill(account, "07-06", "10") == Face(D(1000), D(0), D(0), D(charge))


def test_an_unpaid_late_charge_never_makes_a_later_bill_look_short(account):
    for billed, paid in (("03-06", "04-13"), ("04-06", "05-06"), ("05-06", "06-05"), ("06-05", "07-02")):
        bill(account, billed, "100000")
        pay(account, paid, "100000")
    assert bill(account, "08-07", "0").carried == 1500
    assert [(row.overdue, row.days_past_due) for row in overdue(day("08-08"))] == [(1500, 64)]


@pytest.mark.parametrize(("received", "charge"), [("08-06", "0"), ("08-11", "2.04"), ("09-05", "12.28")])
def test_a_daily_factor_runs_through_the_day_of_payment(account, received, charge):
    set_term(account, "late_charge_daily_factor", "0.000407")
    bill(account, "07-06", "1000")
    pay(account, received, "1000")
    assert bill(account, "10-07", "0").late_charge == D(charge)


def test_a_daily_factor_compounds_from_bill_to_bill_on_what_is_still_unpaid(account):
    set_term(account, "late_charge_daily_factor", "0.000407")
    bill(account, "07-06", "1050", taxes="50")
    assert bill(account, "09-05", "0").late_charge == D("12.28")
    pay(account, "09-05", "500")
    # 500 × (1.000407³⁰ − 1) + 500 × (1.000407⁶⁰ − 1) = 6.141 + 12.358, less the 12.28 billed.
    assert bill(account, "10-05", "0").late_charge == D("6.22")
    pay(account, "08-11", "550")
    # Keyed late: 550 for 5 days is 1.120, and the other 450 for 30 days is 5.527.
    assert balance(account) == D("6.65")


def test_a_legal_cap_holds_a_daily_factor_to_that_much_in_thirty_days(account):
    set_term(account, "late_charge_daily_factor", "0.000407")
    set_term(account, "late_charge_cap_percent", "1")
    bill(account, "07-06", "1000")
    assert bill(account, "09-05", "0").late_charge == 10


def test_a_fixed_due_date_stays_on_a_holiday(account):
    set_term(account, "due_date_moves", "no")
    bill(account, "08-07", "1000")
    pay(account, "09-08", "1000")
    assert bill(account, "09-09", "0").late_charge == 15


def test_a_bill_keeps_the_late_charge_of_its_own_tariff(account, maryland, tmp_path):
    for each in (account, maryland):
        bill(each, "07-06", "1000")
    load(tmp_path, "companies", "ocn,tariff,effective", "0999,cbeyond-md,2026-08-01", "0998,deltacom-tx,2026-08-01")
    for each in (account, maryland):
        operations.post_invoice(
            each, number="I-2", bill_date=day("08-07"), due_date=day("09-08"), charges=D(200), taxes=D(0), actor=None
        )
    assert [face(each, day("09-09")).late_charge for each in (account, maryland)] == [15, 3]


def test_a_write_off_drops_what_a_daily_factor_had_accrued(account):
    set_term(account, "late_charge_daily_factor", "0.000407")
    bill(account, "07-06", "1000")
    operations.write_off(account, day=day("08-20"), amount=D(1000), reference="W1", reason="bankrupt", actor=None)
    assert bill(account, "09-05", "0").carried == 0
