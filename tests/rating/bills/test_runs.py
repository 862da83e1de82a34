from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection, transaction
from django.urls import reverse

from common.jobs.models import Job
from common.refusals import Refusal
from rating.bills.models import Invoice, InvoiceLine, Rating
from rating.bills.run import runs, verify
from rating.bills.run.drafting import Bill
from rating.bills.run.rulebook import fingerprint
from rating.bills.warnings import swing
from tests.factories import make_account
from tests.rating.bills.helpers import AUGUST, JULY, JUNE, SEPTEMBER, call, lines, revise
from tests.rating.receivables.books import balance, pay, set_term

JULY_5 = date(2026, 7, 5)


@pytest.fixture
def three(world):
    make_account(world.company, "BBB", "0200")
    make_account(world.company, "CCC", "0300")
    make_account(world.company, "IDL", "0400")
    world.calls(call(100), call(200, cic="0200"), call(300, cic="0300"))
    return world


def numbers():
    return list(Invoice.objects.order_by("sequence").values_list("number", "ban"))


def test_invoices_are_numbered_without_gaps_and_an_idle_account_gets_none(three):
    three.run(issue=False)
    three.run()
    assert numbers() == [("0999-000001", "B-AAA"), ("0999-000002", "B-BBB"), ("0999-000003", "B-CCC")]


def test_a_failing_account_stops_no_other_and_takes_no_number(three, monkeypatch):
    settle = Bill._settle
    monkeypatch.setattr(
        Bill, "_settle", lambda bill, kept: 1 / 0 if bill.account.ban == "B-BBB" else settle(bill, kept)
    )
    outcome = runs.bill_company(three.company, JUNE, today=JULY_5, actor=None, issue=True)
    assert outcome.failures[0].startswith("B-BBB was not billed")
    monkeypatch.undo()
    three.run()
    assert numbers() == [("0999-000001", "B-AAA"), ("0999-000002", "B-CCC"), ("0999-000003", "B-BBB")]


def test_a_draft_is_redone_in_place(world):
    world.calls(call(100))
    first = world.bill(issue=False)
    world.calls(call(100))
    second = world.bill(issue=False)
    assert (second.pk, lines(second), Rating.objects.count()) == (first.pk, [("2026-06", "intrastate", 200, "2.00")], 1)


def test_a_draft_in_the_first_releases_wording_can_still_be_issued(world, monkeypatch):
    set_term(world.account, "late_charge_percent", "1.5")
    world.calls(call(100))
    worded = Bill._payment_terms
    with monkeypatch.context() as released:
        released.setattr(Bill, "_payment_terms", lambda bill: worded(bill).replace("incurs", "draws"))
        draft = world.bill(issue=False)
    assert "draws 1.5% a month" in draft.payment_terms
    seen = {draft.account_id: draft.digest}
    (invoice,) = runs.issue_drafts(world.company, JUNE, seen, today=JULY_5, bill_date=JULY_5, actor=None).invoices
    assert "incurs 1.5% a month" in invoice.payment_terms


def test_a_repeat_leaves_an_issued_bill_alone(world):
    world.calls(call(100))
    issued = world.bill()
    world.calls(call(100))
    outcome = world.run()
    assert (outcome.invoices, outcome.already_issued, Invoice.objects.get().digest) == ([], 1, issued.digest)


def test_a_month_that_was_skipped_rides_on_the_next_bill_and_only_there(world):
    world.calls(call(100))
    world.bill(issue=False)
    assert lines(world.bill(JULY)) == [("2026-06", "intrastate", 100, "1.00")]
    assert world.bill(JUNE) is None


def test_an_unpaid_balance_brings_a_bill_with_no_lines(world):
    world.calls(call(100))
    world.bill()
    july = world.bill(JULY)
    assert (july.previous_balance, july.current_charges, july.total_due) == (1, 0, 1)


def test_amounts_over_a_million_dollars_are_exact(world):
    revise(world.intrastate, rate=Decimal("98765.4321987"))
    world.calls(*(call(minutes=1200) for _ in range(100)), call(seconds=1))
    # 120,000.0167 minutes x $98,765.4321987 = $11,851,853,513.2267...
    invoice = world.bill()
    assert str(invoice.current_charges) == str(invoice.total_due) == str(invoice.lines.get().amount) == "11851853513.23"


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE bills_invoice SET total_due = 0",
        "UPDATE bills_invoice SET status = 'draft', sequence = NULL",
        "DELETE FROM bills_invoice",
        "UPDATE bills_invoiceline SET amount = 0",
        "DELETE FROM bills_invoiceline",
        "UPDATE bills_rating SET records = 0",
        "DELETE FROM bills_rating",
    ],
)
def test_the_database_refuses_to_change_an_issued_invoice(world, statement):
    world.calls(call(100))
    world.bill()
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement)


def test_no_line_can_be_added_or_moved_to_an_issued_invoice(world):
    world.calls(call(100), call(100, "2026-07-10 12:00:00"))
    june, line = world.bill(), world.bill(JULY, issue=False).lines.get()
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        InvoiceLine.objects.filter(pk=line.pk).update(invoice=june)
    line.pk, line.invoice = None, june
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        line.save()


def test_what_an_issued_bill_used_cannot_be_deleted(world):
    filing = world.file("PIU", 30, date(2026, 5, 20))
    world.calls(call(100, called=""))
    unused = world.rate("voip", "1")
    world.bill()
    for record in (filing, world.intrastate, world.office, world.account.acna.codes.get()):
        with pytest.raises(Refusal, match="cannot be deleted"):
            type(record).objects.filter(pk=record.pk).delete()
    assert unused.delete()[0] == 1


def issue_seen(world, draft, bill_date=JULY_5):
    seen = {draft.account_id: draft.digest}
    return runs.issue_drafts(world.company, JUNE, seen, today=JULY_5, bill_date=bill_date, actor=None)


def test_a_reviewed_draft_is_issued_on_the_day_chosen(world):
    world.calls(call(100))
    (invoice,) = issue_seen(world, world.bill(issue=False), date(2026, 8, 6)).invoices
    assert (invoice.number, invoice.due_date) == ("0999-000001", date(2026, 9, 8))


@pytest.mark.parametrize(("bill_date", "message"), [("2026-06-30", "is not over"), ("2025-07-05", "is before 2026-06")])
def test_both_issue_pages_refuse_a_bill_date_that_is_not_after_the_period(world, admin_client, bill_date, message):
    world.calls(call(100))
    draft = world.bill(issue=False)
    pages = {
        reverse("close_issue", query={"period": "2026-06"}): fingerprint([draft.digest]),
        reverse("admin:bills_invoice_issue", args=[draft.pk]): draft.digest,
    }
    for url, seen in pages.items():
        assert message in admin_client.post(url, {"bill_date": bill_date, "seen": seen}).text
    assert not Job.objects.exists()
    assert not Invoice.objects.get().issued


def test_a_doubtful_bill_date_is_warned_of(world):
    world.calls(call(100), call(100, "2026-07-10 12:00:00"))
    (ahead,) = issue_seen(world, world.bill(issue=False), date(2026, 9, 5)).warnings
    assert "over a month ahead" in ahead
    assert "The bill date is before that of an earlier period's invoice, 2026-09-05." in world.run(JULY).warnings


def test_a_late_charge_that_the_customer_has_paid_already_is_still_billed(world):
    set_term(world.account, "late_charge_percent", "1.5")
    world.calls(*(call(1000) for _ in range(100)))
    assert world.bill().due_date == date(2026, 8, 5)
    pay(world.account, "08-10", "1015")
    august = world.bill(AUGUST)
    assert (august.payments, august.late_charge, august.total_due, balance(world.account)) == (1015, 15, 0, 0)
    assert world.bill(SEPTEMBER) is None


def test_a_draft_whose_inputs_changed_is_not_issued_unseen(world):
    world.calls(call(100))
    seen = world.bill(issue=False)
    revise(world.intrastate, rate=Decimal("0.02"))
    assert "inputs changed" in issue_seen(world, seen).failures[0]
    world.bill(issue=False)
    assert "redone after it was reviewed" in issue_seen(world, seen).failures[0]
    assert not Invoice.objects.get().issued


@pytest.mark.parametrize(("chosen", "days", "issued"), [(True, 30, True), (True, 29, False), (False, 30, False)])
def test_the_monthly_run_issues_only_if_chosen_and_there_are_no_warnings(world, chosen, days, issued):
    revise(world.company, auto_issue=chosen)
    world.calls(*(call(1, f"2026-06-{day:02} 12:00:00") for day in range(1, days + 1)))
    outcome = runs.monthly_run(world.company, JUNE, today=JULY_5)
    assert Invoice.objects.get().issued is issued
    assert ("ALFATXXADS0 has no calls on June 30. Is a file missing?" in outcome.warnings) is (days == 29)


@pytest.mark.parametrize(
    ("minutes", "earlier", "warned"),
    [(1500, [1000], False), (1501, [1000], True), (0, [900, 1100], True), (900, [10], False), (9000, [], False)],
)
def test_a_swing_is_over_half_the_recent_average(minutes, earlier, warned):
    assert bool(swing(minutes, earlier)) is warned


def test_a_run_warns_of_a_swing(world):
    world.calls(call(1000), call(1000, "2026-07-10 12:00:00"))
    world.bill()
    world.bill(JULY)
    assert world.bill(AUGUST).warnings == ["0 minutes this month, against 1,000 on average in the 2 months before."]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["June"], "not a period"),
        (["2026-13"], "not a period"),
        (["2026-06", "--bill-date", "2026-02-30"], "not a bill date"),
        (["2162-06", "--issue"], "is not over"),
        (["2026-06", "--issue", "--bill-date", "2025-07-05"], "is before 2026-06"),
        (["2026-06", "--issue", "--bill-date", "2162-07-05"], "over a year ahead"),
        (["2026-06", "--company", "0000"], "no company 0000"),
    ],
)
def test_the_command_refuses(world, arguments, message):
    with pytest.raises(CommandError, match=message):
        call_command("bill", *arguments)


@pytest.mark.parametrize(
    ("table", "change", "fault"),
    [
        ("bills_invoiceline", "quantity = quantity + 1", "differs from what its kept inputs give"),
        ("bills_invoiceline", "amount = amount + 1", "do not add up"),
        ("bills_invoice", "customer_name = 'Another'", "no longer matches the checksum"),
        ("bills_rating", "packed_inputs = packed_lines", "are damaged"),
    ],
)
def test_verify_finds_a_changed_row(world, table, change, fault):
    world.calls(call(100))
    world.bill()
    assert list(verify.faults()) == []
    with connection.cursor() as cursor:
        postgres = connection.vendor == "postgresql"
        if postgres:
            cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        cursor.execute(f"DROP TRIGGER {table}_no_update" + (f" ON {table}" if postgres else ""))
        cursor.execute(f"UPDATE {table} SET {change}")
    assert any(fault in text for text in verify.faults())


def test_a_bill_that_was_worked_ahead_is_redone_if_another_run_came_between(world, monkeypatch):
    world.calls(call(100), call(200, "2026-07-10 12:00:00"))
    worked_ahead = Bill.worked_ahead

    def overtaken(bill, to_issue):
        monkeypatch.undo()
        world.bill(JUNE)
        return worked_ahead(bill, to_issue)

    monkeypatch.setattr(Bill, "worked_ahead", overtaken)
    assert lines(world.bill(JULY)) == [("2026-07", "intrastate", 200, "2.00")]
