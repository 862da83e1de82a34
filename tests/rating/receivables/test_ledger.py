from decimal import Decimal as D

import pytest
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from common.refusals import Refusal
from rating.rates.models import Rate
from rating.receivables import deposits, operations, payments
from rating.receivables.faces import Face
from rating.receivables.models import Entry, Kind
from rating.receivables.queries import face, face_entries, ledger
from tests.rating.receivables.books import balance, bill, day, pay, set_term


def test_the_database_refuses_to_change_or_delete_an_entry(account):
    entry = pay(account, "07-01", "5")
    for change in (lambda: Entry.objects.update(amount=D(6)), Entry.objects.all().delete):
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
            change()
    with pytest.raises(Refusal, match="never edited"):
        entry.save()


def test_each_entry_is_on_one_face_and_an_issued_face_stays_as_it_was(maryland):
    pay(maryland, "07-07", "10", "after the bill date")
    assert bill(maryland, "07-06", "100") == Face()
    pay(maryland, "07-01", "20", "keyed late")
    assert bill(maryland, "08-06", "0") == Face(D(100), D(30))
    assert bill(maryland, "09-06", "0") == Face(D(70))
    shown = [[line.amount for line in face_entries(maryland, f"I-{on}", day(on))] for on in ("07-06", "08-06", "09-06")]
    assert shown == [[], [-20, -10], []]


def test_a_draft_changes_nothing_and_takes_three_queries(account, django_assert_max_num_queries):
    bill(account, "07-06", "1000")
    with django_assert_max_num_queries(3):
        assert face(account, day("09-07")).late_charge == 30
    assert Entry.objects.count() == 1


def test_an_opening_balance_after_the_first_bill_is_an_adjustment(maryland):
    bill(maryland, "07-06", "100")
    operations.set_opening_balance(maryland, day=day("06-01"), amount=D(-40), actor=None)
    assert bill(maryland, "08-06", "0") == Face(D(100), D(0), D(-40))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"amount": "0"}, "more than zero"),
        ({"amount": "-5"}, "more than zero"),
        ({"amount": "1.005"}, "decimal places"),
        ({"amount": "1e20"}, "digits"),
        ({"on": "0026-07-01"}, "Check the year"),
        ({"reference": " "}, "Give a reference"),
        ({"reference": "chk"}, "on this account already"),
        ({"invoice": "X"}, "has no invoice X"),
    ],
)
def test_a_bad_payment_is_refused(account, change, message):
    pay(account, "07-01", "5", "CHK")
    with pytest.raises((Refusal, ValidationError), match=message):
        pay(account, **{"on": "07-02", "amount": "7"} | change)
    assert balance(account) == -5


def test_what_cannot_be_reversed(account):
    bill(account, "07-06", "100")
    mistake, bounced = pay(account, "07-10", "5"), pay(account, "07-10", "6")
    reversal = operations.reverse(mistake, reason="another account's", actor=None)
    payments.return_check(bounced, day=day("07-12"), actor=None)
    cases = [(ledger(account)[0], "invoice"), (mistake, "already"), (reversal, "original again"), (bounced, "first")]
    for entry, message in cases:
        with pytest.raises(Refusal, match=message):
            operations.reverse(entry, reason="x", actor=None)
    for entry in (mistake, reversal, bounced):
        with pytest.raises(Refusal, match="cannot be returned"):
            payments.return_check(entry, day=day("07-13"), actor=None)
    assert balance(account) == 115


def test_the_returned_check_price_is_the_contracts_then_the_tariffs_or_nothing(account, maryland):
    fields = {"jurisdiction": "intrastate", "element": "returned_check", "unit": "each", "rate": D(5)}
    Rate(tariff=account.company.tariff, account=account, effective=day("07-01"), through=day("07-31"), **fields).store(
        None
    )
    assert [payments.returned_check_price(account, day(on)) for on in ("06-30", "07-31", "08-01")] == [15, 5, 15]
    payments.return_check(pay(maryland, "07-10", "6"), day=day("07-12"), actor=None)
    assert balance(maryland) == 0


def test_no_more_is_refunded_than_is_in_credit_nor_written_off_than_is_owed(account):
    given = {"day": day("07-20"), "reference": "R", "reason": "x", "actor": None}
    bill(account, "07-06", "100")
    with pytest.raises(Refusal, match=r"Only \$100.00"):
        operations.write_off(account, amount=D("100.01"), **given)
    pay(account, "07-10", "130")
    with pytest.raises(Refusal, match=r"\$30.00 in credit"):
        operations.refund(account, amount=D("30.01"), **given)
    operations.refund(account, amount=D(30), **given)
    assert bill(account, "08-07", "0") == Face(D(100), D(130), D(30))


def test_an_advance_payment_is_limited_and_credited_on_the_first_bill(account, maryland):
    given = {"received": day("05-20"), "monthly": D(100), "nonrecurring": D(500), "actor": None}
    with pytest.raises(Refusal, match="no advance payments"):
        payments.record_advance(account, amount=D(1), reference="A", **given)
    payments.record_advance(maryland, amount=D(600), reference="A", **given)
    with pytest.raises(Refusal, match=r"\$600.00 .*cbeyond-md 2.5.3"):
        payments.record_advance(maryland, amount=D("0.01"), reference="B", **given)
    assert bill(maryland, "07-06", "700") == Face(payments=D(600))


def deposit(account, amount, on="07-10", **fields):
    fields = {"reference": f"D-{amount}", "ground": "no_credit", "actor": None} | fields
    return deposits.take_deposit(account, received=day(on), amount=D(amount), **fields)


def test_deposits_are_at_most_two_months_charges(account, maryland):
    with pytest.raises(Refusal, match="has no deposits"):
        deposit(maryland, "1", monthly=D(1))
    with pytest.raises(ValidationError, match="Estimate"):
        deposit(account, "1")
    for on, charges in (("05-06", "9000"), ("06-05", "400"), ("07-06", "600")):
        bill(account, on, charges)
    owed = balance(account)
    deposit(account, "1000")
    with pytest.raises(Refusal, match=r"\$1,000.00 \(deltacom-tx 2.12.2\)"):
        deposit(account, "0.01")
    deposit(account, "200", monthly=D(600))
    assert balance(account) == owed


def test_a_prompt_payer_is_not_asked_for_one_as_a_late_payer(account):
    bill(account, "07-06", "100")
    pay(account, "08-07", "100")
    with pytest.raises(Refusal, match="no bill late"):
        deposit(account, "50", "08-06", ground="late_payer")
    assert deposit(account, "50", "08-20", ground="late_payer").deposit == 50


def test_a_deposit_earns_simple_interest_at_each_days_rate(account):
    held = deposit(account, "3650", "01-01", monthly=D(2000))
    with pytest.raises(ValidationError, match="Give the rate"):
        deposits.return_deposit(held, day=day("01-31"), actor=None)
    set_term(account, "deposit_interest_percent", "2", day("01-22"))
    # January 2 to 21 at 5% is $10.00, and 22 to 31 at 2% is $2.00.
    credited = deposits.return_deposit(held, day=day("01-31"), percent=D(5), actor=None)
    assert bill(account, "02-06", "0") == Face(adjustments=D("-3662.00"))
    with pytest.raises(Refusal, match="not a deposit that is held"):
        deposits.return_deposit(held, day=day("01-31"), percent=D(5), actor=None)

    operations.reverse(credited, reason="to be refunded", actor=None)
    assert sum(entry.deposit for entry in ledger(account)) == 3650
    refunded = deposits.return_deposit(held, day=day("01-31"), percent=D(5), refund_reference="901", actor=None)
    assert (refunded.kind, refunded.deposit, balance(account)) == (Kind.DEPOSIT_REFUNDED, -3662, 0)
    assert sum(entry.deposit for entry in ledger(account)) == 0


def test_a_deposit_is_due_back_a_year_after_the_last_late_payment(account):
    held = deposit(account, "100", "07-01", monthly=D(100))
    bill(account, "07-06", "100")
    assert deposits.due_for_return(day("2028-01-01")) == []
    pay(account, "08-20", "100")
    assert deposits.due_for_return(day("2027-08-19")) == []
    assert deposits.due_for_return(day("2027-08-20")) == [held]
