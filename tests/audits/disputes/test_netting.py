"""Claims, corrections, write-offs and late charges together, through real bill runs.

Bills are dated the 5th. June's $1,000.00 is due on August 5, July's on September 4, and August's on October 5.
"""

from datetime import date
from decimal import Decimal as D

import pytest
from django.core.exceptions import ValidationError

from audits.disputes import operations
from common.refusals import Refusal
from rating.charges.models import Facility, LocalTax, OtherCharge
from rating.receivables import operations as books
from rating.receivables.faces import total
from rating.receivables.models import PAYMENTS, Entry, InvoiceState, Kind
from rating.receivables.queries import face_entries, ledger, open_items
from rating.usage.models import UsageFile
from rating.usage.operations import withdraw_file
from tests.audits.disputes.claims import claim, resolve
from tests.rating.bills.helpers import AUGUST, JULY, JUNE, NEW_YORK, SEPTEMBER, call, revise
from tests.rating.receivables.books import balance, day, pay

pytestmark = pytest.mark.long
OCTOBER = date(2026, 10, 1)


def sum_of(world, *kinds):
    return total(entry for entry in ledger(world.account) if entry.kind in kinds)


def late(world):
    return sum_of(world, Kind.LATE_CHARGE)


def state(invoice):
    return InvoiceState.objects.values_list("state", "unpaid").get(number=invoice.number)


def issue(world, period):
    """The draft must show the face that is then issued, and the face's items must add up to it."""
    draft, invoice = world.bill(period, issue=False), world.bill(period)
    assert (draft.adjustments, draft.late_charge, draft.total_due) == (
        invoice.adjustments,
        invoice.late_charge,
        invoice.total_due,
    )
    items, credit = open_items(world.account, invoice.number, invoice.bill_date)
    assert sum(item.unpaid for item in items) - credit == invoice.total_due - invoice.current_charges
    return invoice


def correct(world, rate, period=JULY):
    revise(world.intrastate, rate=D(rate))
    return issue(world, period)


def charge(world, month, amount):
    fields = {"account": world.account, "reference": f"X{month}", "date": day(f"{month}-10"), "reason": "Made up"}
    return OtherCharge(amount=D(amount), **fields).store(None)


def write_off(world, on, amount, invoice=""):
    given = {"reference": f"W{on}", "reason": "Bankrupt", "actor": None}
    return books.write_off(world.account, day=day(on), amount=D(amount), invoice=invoice, **given)


def test_what_a_correction_has_returned_cannot_be_claimed(world):
    pay(world.account, "08-01", "1000")
    correct(world, "0.006")
    for lines in ([], list(world.invoice.lines.all())):
        with pytest.raises(ValidationError, match=r"Only \$600.00"):
            claim(world, "600.01", withheld=False, lines=lines)
    # $600 for the 30 days from August 1 is $9.00.
    resolve(claim(world, "600", withheld=False), "08-31", "600")
    assert balance(world.account) == -1009
    with pytest.raises(ValidationError, match=r"Only \$0.00"):
        given = {"day": day("09-01"), "reference": "G", "reason": "Goodwill", "actor": None}
        books.credit(world.account, amount=D(1), invoice=world.invoice.number, **given)


def test_a_correction_that_comes_while_the_claim_is_open_counts_towards_it(world):
    pay(world.account, "07-06", "1000")
    dispute = claim(world, "1000", withheld=False, on="07-20")
    corrected = correct(world, "0.006")
    with pytest.raises(Refusal, match=r"Only \$600.00"):
        resolve(dispute, "09-04", "1000", other_cause=True)
    # $400 for the 30 days to August 5, and $600 for 60.
    resolve(dispute, "09-04", "1000")
    assert (dispute.corrected, dispute.corrected_by, dispute.interest) == (400, corrected, 24)
    assert balance(world.account) == -1024


@pytest.mark.parametrize(("rate", "left"), [("0.008", 0), ("0.009", 0), ("0.005", -300)])
def test_a_later_correction_takes_the_place_of_a_claims_credit(world, rate, left):
    pay(world.account, "08-01", "800")
    resolve(claim(world, "200", withheld=True), "08-20", "200")
    invoice = correct(world, rate, AUGUST)
    assert balance(world.account) == invoice.total_due == left
    shown = face_entries(world.account, invoice.number, invoice.bill_date)[-1].description
    assert shown.startswith("Correction in place of credit C-200: credited on 2026-08-20")


def test_the_credit_stands_again_if_the_correction_was_a_mistake_that_is_put_back(world):
    pay(world.account, "08-01", "800")
    resolve(claim(world, "200", withheld=True), "08-20", "200")
    assert correct(world, "0.001", AUGUST).total_due == -700
    assert correct(world, "0.01", SEPTEMBER).total_due == 0


def test_a_correction_of_other_lines_leaves_the_credit_alone(world):
    fee = charge(world, "07", "300")
    world.calls(call(50_000, "2026-07-10 12:00:00"))
    pay(world.account, "08-01", "1000")
    world.invoice = world.bill(JULY)
    pay(world.account, "09-01", "700")
    resolve(claim(world, "100", True, "09-02", lines=list(world.invoice.lines.filter(kind="usage"))), "09-03", "100")
    revise(fee, amount=D(250))
    assert issue(world, AUGUST).total_due == -50


def test_a_clerk_can_say_that_the_causes_differ_unless_the_bill_would_return_too_much(world):
    pay(world.account, "08-01", "800")
    resolve(claim(world, "200", withheld=True), "08-20", "200")
    correct(world, "0.009", AUGUST)
    books.reverse(Entry.objects.get(kind=Kind.CREDIT_REPLACED), reason="Another cause", actor=None)
    assert balance(world.account) == -100
    assert correct(world, "0", SEPTEMBER).total_due == -800
    with pytest.raises(Refusal, match="more than it charged"):
        books.reverse(Entry.objects.filter(kind=Kind.CREDIT_REPLACED).last(), reason="Another cause", actor=None)


def test_a_goodwill_credit_and_a_correction_never_return_more_than_the_bill(world):
    given = {"day": day("07-20"), "reference": "G", "reason": "Goodwill", "actor": None}
    credit = books.credit(world.account, amount=D(300), invoice=world.invoice.number, **given)
    assert correct(world, "0.001").total_due == 0
    books.reverse(credit, reason="Not approved", actor=None)
    assert balance(world.account) == 100


@pytest.mark.parametrize(
    ("again", "left"),
    [
        ({"allowed": "400"}, 0),
        ({"allowed": "400", "remedy": "refund", "refund_reference": "W"}, 0),
        ({"allowed": "0"}, 6),
    ],
)
def test_a_refund_stays_when_its_claim_is_reopened(world, again, left):
    pay(world.account, "08-01", "1000")
    dispute = resolve(claim(world, "400", withheld=False), "08-31", "400", remedy="refund", refund_reference="W")
    assert correct(world, "0.006", AUGUST).total_due == 0
    operations.reopen(dispute, reason="Looked at again", actor=None)
    assert balance(world.account) == 0
    resolve(dispute, "10-20", **again)
    assert (balance(world.account), sum_of(world, *PAYMENTS, Kind.REFUND)) == (left, -594)


def test_a_written_off_bill_that_is_withdrawn_leaves_nothing_to_refund(world):
    issue(world, AUGUST)
    write_off(world, "09-10", "1015")
    assert state(world.invoice) == ("written_off", 0)
    withdraw_file(UsageFile.objects.get(), None, "Another company's")
    assert issue(world, SEPTEMBER).total_due == 0
    assert (late(world), sum_of(world, Kind.WRITE_OFF, Kind.WRITE_OFF_REDUCED)) == (0, 0)


def test_a_credit_reduces_the_write_off_first_and_then_what_is_open(world):
    write_off(world, "07-20", "200", world.invoice.number)
    assert correct(world, "0.007").total_due == 700
    assert state(world.invoice) == ("unpaid", 700)


def test_a_claim_won_on_a_written_off_bill_reduces_the_write_off_and_pays_no_later_bill(world):
    write_off(world, "07-20", "1000")
    charge(world, "07", "500")
    july = issue(world, JULY)
    dispute = resolve(claim(world, "400", withheld=True), "08-20", "400")
    assert (balance(world.account), state(july)) == (500, ("unpaid", 500))
    operations.reopen(dispute, reason="Wrong bill", actor=None)
    assert (balance(world.account), sum_of(world, Kind.WRITE_OFF_REDUCED)) == (500, 0)


def test_a_withheld_facility_charge_that_is_corrected_in_its_own_month_incurs_no_late_charge(world):
    world.rate("intrastate", "500", "local_channel_ds1", "month")
    circuit = Facility(account=world.account, circuit="DS1", element="local_channel_ds1", quantity=D(1), start=JULY)
    circuit.store(None)
    pay(world.account, "08-01", "1000")
    # July's bill carries July and, in advance, August. The customer withholds August, as the circuit had ended.
    world.invoice = issue(world, JULY)
    pay(world.account, "09-01", "500")
    dispute = claim(world, "500", True, "09-02")
    revise(circuit, end=day("07-31"))
    corrected = issue(world, AUGUST)
    assert (corrected.late_charge, corrected.total_due) == (0, 0)
    assert resolve(dispute, "09-20", "500").remedy == "correction"
    assert balance(world.account) == 0


def test_a_month_billed_in_advance_is_corrected_beside_a_new_charge(world):
    world.rate("intrastate", "500", "local_channel_ds1", "month")
    circuit = Facility(account=world.account, circuit="DS1", element="local_channel_ds1", quantity=D(1), start=JULY)
    circuit.store(None)
    issue(world, JULY)
    revise(circuit, end=day("07-31"))
    charge(world, "08", "30")
    assert issue(world, AUGUST).current_charges == -500 + 30


def test_a_correction_counts_though_its_bill_adds_as_much_to_another_month(world):
    fee = charge(world, "07", "100")
    issue(world, JULY)
    pay(world.account, "08-05", "600")
    pay(world.account, "09-01", "100")
    assert issue(world, AUGUST).late_charge == 6 + D("1.50")
    revise(fee, amount=D(500))
    corrected = correct(world, "0.006", SEPTEMBER)
    assert (corrected.corrections, late(world), corrected.total_due) == (0, 0, 400)
    reversal = next(line for line in face_entries(world.account, corrected.number, corrected.bill_date))
    assert f"a sum on Invoice {world.invoice.number} was corrected" in reversal.description


@pytest.mark.parametrize("later_bills", ["0", "2000"])
def test_a_sum_paid_under_protest_and_won_incurs_no_late_charge_and_earns_from_its_payment(world, later_bills):
    dispute = claim(world, "1000", withheld=True)
    for month, paid in (("07", "09-01"), ("08", "10-01"), ("09", "11-01")):
        charge(world, month, later_bills)
        issue(world, day(f"{month}-01"))
        if D(later_bills):
            pay(world.account, paid, later_bills)
    issue(world, OCTOBER)
    assert late(world) > 0
    pay(world.account, "11-10", "1000")
    assert resolve(dispute, "12-10", "1000", withheld=False).interest == 15
    assert (late(world), balance(world.account)) == (0, -1015)


def test_the_taxes_that_a_correction_returns_are_not_exempt_twice(world):
    pay(world.account, "08-01", "1000")
    LocalTax(company=world.company, name="City", percent=D(10), first_period=JULY).store(None)
    rate = world.rate("intrastate", "0.01", effective=JULY)
    world.calls(call(100_000, "2026-07-10 12:00:00"))
    assert issue(world, JULY).current_charges == 1100
    revise(rate, rate=D("0.006"))
    assert issue(world, AUGUST).late_charge == 9


def test_an_opening_balance_can_be_disputed_and_a_revision_takes_the_credits_place(world):
    given = {"day": JUNE, "reference": "OLD-7", "due_date": day("06-20"), "actor": None}
    world.invoice = books.set_opening_balance(world.account, amount=D(400), **given)
    issue(world, JULY)
    assert late(world) == 12
    dispute = resolve(claim(world, "100", withheld=True), "08-20", "100")
    assert (str(dispute), late(world)) == ("Claim C-100 on the opening balance OLD-7", 9)
    books.set_opening_balance(world.account, amount=D(300), **given)
    assert sum_of(world, Kind.OPENING, Kind.CREDIT, Kind.CREDIT_REPLACED) == 300


def test_a_late_charge_that_was_won_and_is_then_reversed_comes_back_once(world):
    august = issue(world, AUGUST)
    world.invoice = Entry.objects.get(kind=Kind.LATE_CHARGE)
    dispute = claim(world, "15", True, "09-10")
    assert (dispute.invoice, state(august)) == (august, ("disputed", 15))
    with pytest.raises(ValidationError, match=r"Only \$0.00 of this charge"):
        claim(world, "1", True, "09-10")
    resolve(dispute, "09-20", "15")
    assert balance(world.account) == 1000
    pay(world.account, "08-01", "1000")
    assert balance(world.account) == 0


def bill_late_file(world, minutes=50_000):
    """More of June's calls, on July's bill."""
    world.calls(call(minutes))
    return UsageFile.objects.latest("pk"), issue(world, JULY)


@pytest.mark.parametrize("names_lines", [False, True])
@pytest.mark.parametrize("resolved_first", [False, True])
def test_a_claim_is_netted_though_a_later_invoice_also_billed_its_month(world, names_lines, resolved_first):
    pay(world.account, "08-01", "800")
    dispute = claim(world, "200", True, "08-01", lines=list(world.invoice.lines.all()) if names_lines else [])
    if resolved_first:
        resolve(dispute, "08-02", "200")
    bill_late_file(world)
    pay(world.account, "09-01", "400")
    # 150,000 minutes at $0.008 are the $1,200 that was paid.
    correct(world, "0.008", AUGUST)
    if not resolved_first:
        resolve(dispute, "09-10", "200")
    assert (balance(world.account), late(world)) == (0, 0)


def test_withdrawing_a_late_file_leaves_a_claim_on_the_first_invoice_alone(world):
    pay(world.account, "08-01", "800")
    resolve(claim(world, "200", withheld=True, on="08-01"), "08-02", "200")
    file, _ = bill_late_file(world)
    withdraw_file(file, None, "Another company's")
    assert issue(world, AUGUST).total_due == 0


def test_a_claim_is_netted_after_a_mistaken_correction_was_put_back(world):
    pay(world.account, "08-01", "800")
    resolve(claim(world, "200", withheld=True, on="08-01"), "08-02", "200")
    correct(world, "0.001")
    assert correct(world, "0.01", AUGUST).total_due == 0
    assert correct(world, "0.008", SEPTEMBER).total_due == 0
    assert correct(world, "0.01", OCTOBER).total_due == 0


def test_a_sum_withheld_from_each_invoice_for_a_month_and_corrected_incurs_no_late_charge(world):
    pay(world.account, "08-01", "700")
    bill_late_file(world)
    pay(world.account, "09-01", "350")
    assert issue(world, AUGUST).late_charge > 0
    assert (correct(world, "0.007", SEPTEMBER).total_due, late(world)) == (0, 0)


def test_a_write_off_stands_again_if_the_correction_was_a_mistake_that_is_put_back(world):
    write_off(world, "07-20", "1000")
    assert correct(world, "0.001").total_due == 0
    assert correct(world, "0.01", AUGUST).total_due == 0
    assert sum_of(world, Kind.WRITE_OFF, Kind.WRITE_OFF_REDUCED) == -1000
    assert correct(world, "0.006", SEPTEMBER).total_due == 0
    assert (sum_of(world, Kind.WRITE_OFF, Kind.WRITE_OFF_REDUCED), late(world)) == (-600, 0)


def test_issuing_with_no_draft_still_warns_that_a_correction_takes_a_credits_place(world):
    pay(world.account, "08-01", "800")
    resolve(claim(world, 200, withheld=True), "08-20", 200)
    revise(world.intrastate, rate=D("0.008"))
    assert any("the $200.00 allowed on claim" in warning for warning in world.run(AUGUST).warnings)


@pytest.mark.parametrize("names_lines", [False, True])
@pytest.mark.parametrize(
    ("resolved_first", "minutes", "due"), [(True, 1000, 8), (True, 50_000, 400), (False, 50_000, 400)]
)
def test_a_claim_is_netted_though_late_calls_come_with_the_lower_rate(world, names_lines, resolved_first, minutes, due):
    pay(world.account, "08-01", "800")
    dispute = claim(world, "200", True, "08-01", lines=list(world.invoice.lines.all()) if names_lines else [])
    if resolved_first:
        resolve(dispute, "08-02", "200")
    world.calls(call(minutes))
    correct(world, "0.008", AUGUST)
    if not resolved_first:
        resolve(dispute, "09-10", "200")
    # Only the late calls are owed, at $0.008.
    assert (balance(world.account), late(world)) == (due, 0)


def test_a_withheld_sum_is_won_though_another_kind_of_call_comes_late_with_the_lower_rate(world):
    pay(world.account, "08-01", "800")
    assert issue(world, AUGUST).late_charge == 3
    world.calls(call(150_000, called=NEW_YORK))
    # The late calls are interstate, at $0.002.
    assert (correct(world, "0.008", SEPTEMBER).total_due, late(world)) == (300, 0)
