from decimal import Decimal as D

import pytest
from django.core.exceptions import ValidationError

from audits.disputes import operations
from common.refusals import Refusal
from rating.receivables import operations as ledger_operations
from rating.receivables.models import Entry, Kind
from rating.receivables.queries import face
from tests.audits.disputes.claims import claim, resolve
from tests.rating.bills.helpers import AUGUST, JULY, call, revise
from tests.rating.receivables.books import balance, day, pay, set_term


def test_customer_wins_and_withheld_so_no_interest_and_its_late_charge_is_reversed(world):
    pay(world.account, "08-01", "600")
    dispute = claim(world, "400", withheld=True)
    assert world.bill(AUGUST).late_charge == 6
    assert resolve(dispute, "10-20", "400").interest == 0
    assert balance(world.account) == 0
    after = face(world.account, day("11-05"))
    assert (after.adjustments, after.late_charge, after.carried) == (-400, -6, 0)


def test_customer_wins_and_paid_so_a_thousand_over_45_days_earns_22_50(world):
    pay(world.account, "08-01", "1000")
    dispute = resolve(claim(world, "1000", withheld=False), "09-15", "1000")
    assert (dispute.interest, dispute.outcome) == (D("22.50"), "for the customer")
    assert balance(world.account) == D("-1022.50")


def test_company_wins_and_was_paid_in_time_so_nothing(world):
    pay(world.account, "08-05", "1000")
    assert resolve(claim(world, "400", withheld=False), "09-15", "0").outcome == "for the company"
    assert Entry.objects.count() == 2
    assert face(world.account, day("11-05")).carried == 0


def test_company_wins_and_it_was_withheld_so_the_late_charge(world):
    pay(world.account, "08-01", "600")
    resolve(claim(world, "400", withheld=True), "09-15", "0")
    assert face(world.account, day("09-20")).late_charge == 12


def test_a_part_won_takes_back_its_own_share_of_the_late_charge(world):
    pay(world.account, "08-01", "600")
    dispute = claim(world, "400", withheld=True)
    world.bill(AUGUST)
    assert resolve(dispute, "09-05", "100").outcome == "partly for each"
    assert balance(world.account) == D("304.50")


def test_the_late_charge_is_reversed_even_where_later_payments_moved_the_shortfall_to_a_newer_bill(world):
    pay(world.account, "08-01", "600")
    dispute = claim(world, "400", withheld=True)
    world.calls(*(call(1000, "2026-07-10 12:00:00") for _ in range(50)))
    assert world.bill(JULY).current_charges == 500
    pay(world.account, "08-20", "500")
    assert world.bill(AUGUST).late_charge == 6 + 6
    resolve(dispute, "09-20", "400")
    assert balance(world.account) == 0


def test_a_refund_carries_interest_to_its_own_day_and_leaves_the_balance_alone(world):
    pay(world.account, "07-16", "900")
    pay(world.account, "08-05", "100")
    dispute = claim(world, "300", withheld=False)
    # The last dollars paid: $100 for 30 days and $200 for 50.
    assert resolve(dispute, "09-04", "300", remedy="refund", refund_reference="W-1").interest == D("6.50")
    assert (Entry.objects.get(kind=Kind.REFUND).amount, balance(world.account)) == (D("306.50"), 0)
    # A second claim reaches further back: $100 for 50 days.
    assert resolve(claim(world, "100", withheld=False), "09-04", "100").interest == D("2.50")


def test_no_interest_where_the_tariff_gives_none(world):
    set_term(world.account, "dispute_interest", "no")
    pay(world.account, "08-01", "1000")
    assert resolve(claim(world, "1000", withheld=False), "09-15", "1000").interest == 0


@pytest.mark.parametrize(("withheld", "paid", "left"), [(True, "800", "0"), (False, "1000", "-203.50")])
def test_a_sum_that_a_correction_has_credited_is_not_credited_twice(world, withheld, paid, left):
    pay(world.account, "08-01", paid)
    dispute = claim(world, "200", withheld=withheld)
    revise(world.intrastate, rate=D("0.008"))
    corrected = world.bill(AUGUST)
    assert (corrected.corrections, corrected.late_charge) == (-200, 0)
    resolve(dispute, "09-20", "200", remedy="correction", corrected_by=corrected)
    assert balance(world.account) == face(world.account, day("12-05")).carried == D(left)


def test_a_wireless_carrier_pays_no_late_charge_on_a_disputed_sum_unless_it_loses(world):
    set_term(world.account, "wireless_due_days", "30")
    revise(world.account, service="wireless")
    dispute = claim(world, "400", withheld=True)
    assert face(world.account, day("08-20")).late_charge == 9
    resolve(dispute, "08-15", "0")
    assert face(world.account, day("08-20")).late_charge == 15


def test_a_claim_comes_within_120_days_of_receipt(world):
    claim(world, "1", True, "11-02")
    with pytest.raises(Refusal, match="had to come by 2026-11-02"):
        claim(world, "2", True, "11-03")
    claim(world, "3", True, "11-03", bill_received=day("07-06"))
    set_term(world.account, "claim_days", "none")
    assert claim(world, "4", True, "2030-01-01").is_open


def test_no_dollar_is_claimed_twice(world):
    first = claim(world, "700", True, lines=list(world.invoice.lines.all()))
    with pytest.raises(ValidationError, match=r"Only \$300.00"):
        claim(world, "301", True)
    with pytest.raises(ValidationError, match="with that number already"):
        claim(world, "1", True, reference=first.reference)
    resolve(first, "08-20", "100")
    claim(world, "900", True)
    with pytest.raises(ValidationError, match=r"Only \$100.00"):
        operations.reopen(first, reason="new evidence", actor=None)


def test_paid_or_withheld_must_agree_with_the_ledger(world):
    pay(world.account, "08-01", "600")
    with pytest.raises(Refusal, match=r"shows \$600.00"):
        claim(world, "700", withheld=False)
    with pytest.raises(Refusal, match=r"owed \$400.00"):
        claim(world, "500", withheld=True)
    dispute = claim(world, "400", withheld=True)
    pay(world.account, "08-21", "400")
    with pytest.raises(Refusal, match="was not withheld"):
        resolve(dispute, "09-20", "400")
    assert resolve(dispute, "09-20", "400", withheld=False).interest == 6


@pytest.mark.parametrize(
    ("on", "allowed", "fields", "message"),
    [
        ("09-01", "401", {}, "from zero to"),
        ("08-09", "1", {}, "not received until"),
        ("09-01", "1", {"remedy": "refund", "refund_reference": "W"}, "nothing to refund"),
        ("09-01", "1", {"remedy": "correction"}, "Name the invoice"),
    ],
)
def test_a_bad_resolution_changes_nothing(world, on, allowed, fields, message):
    dispute = claim(world, "400", withheld=True)
    with pytest.raises(ValidationError, match=message):
        resolve(dispute, on, allowed, **fields)
    dispute.refresh_from_db()
    assert (dispute.is_open, balance(world.account), world.account.withholdings.count()) == (True, 1000, 1)


def test_it_resolves_once_and_reopening_takes_all_of_it_back(world):
    pay(world.account, "08-01", "1000")
    dispute = resolve(claim(world, "1000", withheld=False), "09-15", "1000")
    with pytest.raises(Refusal, match="is resolved"):
        resolve(dispute, "09-15", "1000")
    with pytest.raises(Refusal, match="Reopen the dispute"):
        ledger_operations.reverse(Entry.objects.get(kind=Kind.CREDIT), reason="x", actor=None)
    operations.reopen(dispute, reason="wrong sum", actor=None)
    assert balance(world.account) == 0
    assert resolve(dispute, "08-31", "100").interest == D("1.50")
    assert dispute.history.count() == 4
