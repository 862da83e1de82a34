"""A bill of July 6 is due on August 6, and one of August 7 on September 8."""

from decimal import Decimal as D

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError

from common.refusals import Refusal
from rating.receivables import operations, payments, remittances
from rating.receivables.models import Entry, InvoiceState, Kind, Remittance
from rating.receivables.proposals import payables, propose
from rating.receivables.queries import ledger
from rating.receivables.remittances import Share
from rating.receivables.tables import Payments
from tests.audits.helpers import load, report
from tests.factories import make_account
from tests.rating.receivables.books import balance, bill, day, pay

HEADER = "ban,received,amount,reference,invoice"


@pytest.fixture
def sister(account):
    """The same customer's second BAN. I-1 and I-2 are the first BAN's, and I-3 is this one's."""
    sister = make_account(account.company, "AAB", "0101", name="Carrier AAA")
    bill(account, "07-06", "1000", "I-1")
    bill(account, "08-03", "900", "I-2")
    bill(sister, "07-06", "500", "I-3")
    return sister


def entry(reference):
    return Entry.objects.filter(reference=reference).last()


def states():
    return [
        (state, str(unpaid)) for state, unpaid in InvoiceState.objects.order_by("number").values_list("state", "unpaid")
    ]


def remit(total, *shares, on="08-05", reference="77"):
    parts = [Share(entry(number).account, D(amount), entry(number)) for number, amount in shares]
    return remittances.record_remittance(
        received=day(on), reference=reference, total=D(total), shares=parts, actor=None
    )


def test_one_check_pays_items_of_two_bans_only_if_its_parts_add_up(account, sister, maryland):
    with pytest.raises(Refusal, match=r"add up to \$1,200.00, and the remittance is for \$1,300.00"):
        remit("1300", ("I-2", "900"), ("I-3", "300"))
    bill(maryland, "07-06", "5", "M-1")
    with pytest.raises(Refusal, match="pays one company"):
        remit("905", ("I-2", "900"), ("M-1", "5"))
    remit("1200", ("I-2", "900"), ("I-3", "300"))
    with pytest.raises(Refusal, match="already"):
        remit("1200", ("I-2", "900"), ("I-3", "300"))
    assert states()[:3] == [("unpaid", "1000.00"), ("paid", "0.00"), ("part_paid", "200.00")]


def test_a_returned_check_voids_every_part_and_is_charged_once(account, sister):
    check = remit("1500", ("I-1", "1000"), ("I-3", "500"))
    returned = payments.return_check(remittances.parts_of(check)[0], day=day("08-12"), actor=None)
    assert (balance(account), balance(sister), states()[2]) == (1915, 500, ("unpaid", "500.00"))
    rows = [(row["received"], row["kind"], row["amount"], row["bans"]) for row in report("receipts", "2026-08")]
    assert rows == [
        ("2026-08-05", "payment", "1500.00", "B-AAA, B-AAB"),
        ("2026-08-12", "returned_check", "-1500.00", "B-AAA, B-AAB"),
    ]
    operations.reverse(returned, reason="The bank's error", actor=None)
    assert (balance(account), balance(sister)) == (900, 0)


def test_a_part_is_moved_with_its_date_and_the_late_charges_follow(account, sister):
    (part,) = remittances.parts_of(remit("1000", ("I-1", "1000")))
    assert bill(sister, "08-07", "0").late_charge == D("7.50")
    given = {"account": sister, "item": entry("I-3"), "actor": None}
    with pytest.raises(Refusal, match="reason"):
        remittances.move_part(part, reason=" ", **given)
    with pytest.raises(ValidationError, match=r"This part is \$1,000.00"):
        remittances.move_part(part, reason="Misread", amount=D(1001), **given)
    remittances.move_part(part, reason="Misread", amount=D(500), **given)
    with pytest.raises(Refusal, match="not a payment that stands"):
        remittances.move_part(part, reason="Misread", amount=D(500), **given)
    assert (balance(sister), bill(account, "08-10", "0").late_charge) == (0, D("7.50"))
    assert [(row["amount"], row["day_total"]) for row in report("receipts", "2026-08")] == [("1000.00", "1000.00")]


@pytest.mark.parametrize(
    ("total", "split"),
    [
        ("900", {"I-2": 900}),
        ("1500", {"I-1": 1000, "I-3": 500}),
        ("1600", {"I-1": 1000, "I-3": 500, "I-2": 100}),
        ("3000", {"I-1": 1000, "I-3": 500, "I-2": 900}),
    ],
)
def test_the_proposal_is_an_exact_match_or_else_the_oldest(account, sister, total, split):
    assert propose(payables([account, sister]), D(total)) == {entry(number).pk: part for number, part in split.items()}


def test_a_payment_that_names_a_written_off_bill_reduces_the_write_off_until_its_check_comes_back(account):
    bill(account, "07-06", "1000", "I-1")
    operations.write_off(account, day=day("07-20"), amount=D(1000), reference="W", reason="Bankrupt", actor=None)
    check = pay(account, "07-25", "600", invoice="I-1")
    assert balance(account) == 0
    payments.return_check(check, day=day("07-28"), actor=None)
    assert balance(account) == 15


def test_a_credit_that_was_never_paid_for_is_not_refunded(account):
    given = {"day": day("07-20"), "reference": "R", "reason": "Goodwill", "actor": None}
    pay(account, "07-01", "30")
    operations.credit(account, amount=D(100), **given)
    with pytest.raises(Refusal, match=r"has paid \$30.00"):
        operations.refund(account, amount=D(31), **given)


def test_a_reference_is_a_new_payment_after_seven_days_and_a_revision_within_them(account, sister, tmp_path):
    def pay_in(received, amount):
        return load(tmp_path, "payments", HEADER, f"B-AAA,2026-{received},{amount},ACH PAYMENT,")

    assert "Warning" not in pay_in("08-01", 1000)
    assert "used on 2026-08-01 too" in pay_in("08-09", 800)
    assert "revises the payment on file" in pay_in("08-16", 900)
    assert "Warning" not in pay_in("08-01", 1000) + pay_in("08-16", 900)
    assert (balance(account), Remittance.objects.count()) == (0, 2)


def test_two_dates_in_one_load_are_two_payments_and_load_again_unchanged(account, sister, tmp_path):
    for _ in range(2):
        load(tmp_path, "payments", HEADER, "B-AAA,2026-08-04,900,ACH,", "B-AAA,2026-08-01,1000,ACH,")
    assert [each.amount for each in ledger(account)[2:]] == [-900, -1000]


def test_rows_with_one_reference_and_date_are_one_remittance(account, sister, tmp_path):
    operations.set_opening_balance(sister, day=day("07-20"), amount=D(70), reference="0042", actor=None)
    rows = ["B-AAA,2026-08-05,900,77,I-2", "B-AAA,2026-08-05,400,77,I-1", "B-AAB,2026-08-05,70,77,42"]
    assert "Warning" not in load(tmp_path, "payments", HEADER, *rows)
    assert states() == [("part_paid", "600.00"), ("paid", "0.00"), ("unpaid", "500.00")]
    assert [row["invoice"] for row in Payments().export()] == ["I-2", "I-1", "0042"]
    assert Remittance.objects.count() == 1

    # One BAN's rows revise its own parts, and leave the other's.
    load(tmp_path, "payments", HEADER, rows[0], "B-AAA,2026-08-05,1000,77,I-1")
    assert (balance(account), balance(sister), Entry.objects.exclude(reverses=None).count()) == (0, 500, 1)
    # Rows for the whole sum split it anew.
    load(tmp_path, "payments", HEADER, "B-AAA,2026-08-05,1970,77,")
    assert (balance(account), balance(sister)) == (-70, 570)


def test_loading_again_does_not_undo_a_move(account, sister, tmp_path):
    rows = HEADER, "B-AAA,2026-08-05,500,77,I-1"
    load(tmp_path, "payments", *rows)
    remittances.move_part(entry("77"), account=sister, item=None, reason="The wrong BAN", actor=None)
    assert "reversed or moved" in load(tmp_path, "payments", *rows)
    assert (balance(account), balance(sister)) == (1900, 0)


def test_one_bad_part_is_named_once_and_keeps_the_whole_check_out(account, sister, tmp_path):
    with pytest.raises(CommandError) as refusal:
        load(tmp_path, "payments", HEADER, "B-AAA,2026-08-05,900,77,I-2", "B-AAB,2026-08-05,500,77,I-1")
    assert "row 3" in str(refusal.value) and "row 2" not in str(refusal.value)
    assert not Entry.objects.filter(kind=Kind.PAYMENT).exists()
