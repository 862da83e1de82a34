"""Interest on a claim that was won as paid, when the payment does not stand. June's bill is $1,000.00."""

from decimal import Decimal as D

import pytest

from audits.disputes import operations
from common.refusals import Refusal
from rating.receivables import operations as books
from rating.receivables import remittances
from rating.receivables.faces import total
from rating.receivables.models import Kind
from rating.receivables.payments import return_check
from rating.receivables.queries import ledger
from tests.audits.disputes.claims import claim, resolve
from tests.rating.receivables.books import balance, day, pay


def win(world, amount, **fields):
    return resolve(claim(world, amount, withheld=False), "08-31", amount, **fields)


def bounce(check):
    return return_check(check, day=day("09-02"), actor=None)


def interest(world, *disputes):
    """Each claim's, which the ledger must agree with."""
    for dispute in disputes:
        dispute.refresh_from_db()
    earned = [dispute.interest for dispute in disputes]
    assert sum(earned) == -total(entry for entry in ledger(world.account) if entry.kind == Kind.INTEREST)
    return earned


@pytest.mark.parametrize(("fields", "owed"), [({}, 600), ({"remedy": "refund", "refund_reference": "W"}, 1006)])
def test_a_returned_check_takes_back_the_interest_until_the_return_is_reversed(world, fields, owed):
    check = pay(world.account, "08-01", "1000")
    dispute = win(world, "400", **fields)
    returned = bounce(check)
    # The $600 that was right, and any refund of $400 with its $6.
    assert (interest(world, dispute), balance(world.account)) == ([0], owed)
    books.reverse(returned, reason="Another customer's check", actor=None)
    assert (interest(world, dispute), balance(world.account)) == ([6], owed - 1006)


@pytest.mark.parametrize("returned", [0, 1])
def test_only_what_is_still_overpaid_earns_interest(world, returned):
    checks = [pay(world.account, "08-01", "100"), pay(world.account, "08-01", "900")]
    dispute = win(world, "400")
    bounce(checks[returned])
    # $900 paid where $600 was owed leaves $300 for 30 days. $100 paid leaves nothing.
    assert interest(world, dispute) == [(D("4.50"), 0)[returned]]


def test_the_shortfall_counts_once_among_several_claims(world):
    pay(world.account, "08-01", "700")
    check = pay(world.account, "08-01", "300")
    first, second = win(world, "200"), win(world, "400")
    bounce(check)
    # $700 paid where $400 was owed.
    assert interest(world, first, second) == [0, D("4.50")]


def test_a_payment_that_replaces_it_earns_from_its_own_day(world):
    check = pay(world.account, "08-01", "1000")
    dispute = win(world, "400")
    remittances.reverse_remittance(remittances.remittance_of(check), reason="Wrong day", actor=None)
    assert interest(world, dispute) == [0]
    pay(world.account, "08-21", "1000")
    # $400 for 10 days.
    assert (interest(world, dispute), balance(world.account)) == ([2], -402)
    operations.reopen(dispute, reason="Looked at again", actor=None)
    assert balance(world.account) == 0


def test_a_returned_check_that_did_not_pay_the_bill_changes_nothing(world):
    pay(world.account, "08-01", "1000")
    extra = pay(world.account, "08-20", "50")
    dispute = win(world, "400")
    bounce(extra)
    assert (interest(world, dispute), dispute.history.count()) == ([6], 2)


def test_a_decision_dated_before_the_return_does_not_count_the_check(world):
    check = pay(world.account, "08-01", "1000")
    dispute = claim(world, "400", withheld=False)
    bounce(check)
    with pytest.raises(Refusal, match=r"shows \$0.00 of this sum as paid"):
        resolve(dispute, "08-31", "400")
