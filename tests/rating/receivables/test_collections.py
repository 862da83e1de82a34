"""Aging, statements, notices and the journal."""

import csv
import io
from decimal import Decimal as D

import pytest
from django.core.management import call_command
from pypdf import PdfReader

from common.refusals import Refusal
from rating.receivables import claims, deposits, notices, operations, payments
from rating.receivables.aging import age, overdue
from rating.receivables.faces import next_face
from rating.receivables.journal import close_journal
from rating.receivables.models import GlCode, Kind
from rating.receivables.pdf import statement_pdf
from rating.receivables.queries import ledger
from rating.receivables.remittances import Share, record_remittance
from rating.receivables.statements import statement
from tests.rating.receivables.books import bill, day, pay


def report(name, period):
    out = io.StringIO()
    call_command("report", name, "--period", period, "--format", "csv", stdout=out)
    return list(csv.DictReader(io.StringIO(out.getvalue())))


@pytest.mark.parametrize(
    ("as_of", "bucket"),
    [("08-06", 0), ("08-07", 1), ("09-05", 1), ("09-06", 2), ("10-05", 2), ("10-06", 3), ("11-04", 3), ("11-05", 4)],
)
def test_aging_counts_days_past_the_due_date(maryland, as_of, bucket):
    bill(maryland, "07-06", "100")
    assert age(maryland, ledger(maryland), day(as_of)).buckets[bucket] == 100
    assert [row.overdue for row in overdue(day(as_of))] == ([100] if bucket else [])


def test_aging_is_as_of_the_periods_end(maryland):
    bill(maryland, "07-06", "100")
    bill(maryland, "08-07", "50")
    pay(maryland, "08-31", "30")
    pay(maryland, "09-01", "200")
    (august,), (september,) = report("aging", "2026-08"), report("aging", "2026-09")
    assert (august["current"], august["days_1_30"], august["balance"]) == ("50.00", "70.00", "120.00")
    assert (september["unapplied"], september["balance"]) == ("-80.00", "-80.00")


def test_paying_the_new_bill_by_name_leaves_the_old_one_overdue(maryland):
    bill(maryland, "07-06", "100")
    bill(maryland, "08-07", "500")
    pay(maryland, "08-10", "500", invoice="I-08-07")
    assert [(row.overdue, row.days_past_due) for row in overdue(day("08-16"))] == [(100, 10)]


def test_a_statement_and_the_next_bill_name_the_invoice_that_each_part_of_a_check_paid(account):
    bill(account, "07-06", "100")
    bill(account, "08-07", "500")
    first, second = (entry for entry in ledger(account) if entry.kind == Kind.INVOICE)
    shares = [Share(account, D(100), first), Share(account, D(200), second), Share(account, D(5), None)]
    record_remittance(received=day("08-10"), reference="C-7", total=D(305), shares=shares, actor=None)
    said = ["Payment C-7, for invoice I-07-06", "Payment C-7, for invoice I-08-07", "Payment C-7"]
    face = next_face(ledger(account), day("09-05")).entries
    assert [entry.description for entry in face if entry.part == "payments"] == said
    # July's invoice is before the statement's first day.
    pdf = statement_pdf(statement(account, ledger(account), day("08-01"), day("08-31")))
    text = " ".join(PdfReader(io.BytesIO(pdf)).pages[0].extract_text().split())
    assert f"{said[0]} -$100.00" in text and f"{said[1]} -$200.00" in text and f"{said[2]} -$5.00" in text


def test_a_statement_runs_from_the_balance_brought_forward(account):
    bill(account, "07-06", "1000")
    bill(account, "08-07", "50")
    pay(account, "08-06", "400")
    pay(account, "09-01", "1")
    shown = statement(account, ledger(account), day("08-01"), day("08-31"))
    assert shown.brought_forward == 1000
    assert [balance for _, balance in shown.lines] == [600, 615, 665, 650, 659]
    assert shown.aging.balance == 659


def test_notice_needs_a_sum_thirty_days_past_due_and_gives_five_days(account, maryland):
    bill(account, "07-06", "1000")
    bill(account, "08-07", "500")
    with pytest.raises(Refusal, match="no undisputed sum 30 days past due"):
        notices.give_notice(account, day=day("09-04"), actor=None)
    claims.withhold(account, "I-07-06", D(200), "disputes.dispute:1", None)
    notice = notices.give_notice(account, day=day("09-05"), actor=None)
    assert (notice.amount, notice.earliest) == (800, day("09-10"))
    pay(account, "09-08", "799")
    assert notices.still_unpaid(notice) == 1
    with pytest.raises(Refusal, match="sets no terms"):
        notices.give_notice(maryland, day=day("09-05"), actor=None)


def test_no_more_is_unpaid_on_a_notice_than_it_named(account):
    bill(account, "07-06", "1000")
    check = pay(account, "08-01", "300")
    notice = notices.give_notice(account, day=day("09-05"), actor=None)
    payments.return_check(check, day=day("09-06"), actor=None)
    assert notices.still_unpaid(notice) == notice.amount == 700


def test_a_check_returned_twice_is_ground_for_notice(account):
    bill(account, "07-06", "1000")
    payments.return_check(pay(account, "08-01", "1000"), day=day("08-10"), actor=None)
    with pytest.raises(Refusal):
        notices.give_notice(account, day=day("08-11"), actor=None)
    assert notices.give_notice(account, day=day("08-11"), returned_check=True, actor=None).amount == 1015


def test_the_journal_posts_each_kind_to_its_accounts(account):
    GlCode(company=account.company, gl_account="receivable", code="1170").store(None)
    given = {"day": day("07-25"), "reference": "R", "reason": "x", "actor": None}
    operations.set_opening_balance(account, day=day("07-01"), amount=D(200), due_date=day("07-02"), actor=None)
    bill(account, "07-06", "1050", taxes="50")
    pay(account, "07-10", "400")
    payments.return_check(pay(account, "07-10", "70"), day=day("07-12"), actor=None)
    operations.credit(account, amount=D(20), **given)
    operations.write_off(account, amount=D(30), **given)
    held = deposits.take_deposit(
        account, received=day("07-10"), amount=D(365), reference="D", ground="no_credit", actor=None
    )
    deposits.return_deposit(held, day=day("07-20"), percent=D(10), actor=None)
    net = {}
    for row in report("journal", "2026-07"):
        name = f"{row['gl_code']} {row['gl_account']}".strip()
        net[name] = net.get(name, 0) + D(row["debit"]) - D(row["credit"])
    assert net == {
        "1170 Accounts receivable": 200 + 3 + 1050 - 400 + 15 - 20 - 30 - 366,
        "Opening balances": -200,
        "Late charge revenue": -3,
        "Access revenue": -1000,
        "Local taxes payable": -50,
        "Cash": 400 + 365,
        "Returned check revenue": -15,
        "Credits allowed": 20,
        "Bad debt": 30,
        "Customer deposits": 0,
        "Interest expense": 1,
    }


def test_a_closed_month_never_changes_and_a_late_entry_still_counts_from_its_own_date(account):
    bill(account, "07-06", "1000")
    bill(account, "08-07", "0")
    with pytest.raises(Refusal, match="not ended"):
        close_journal(account.company, day("08-01"), today=day("08-31"), actor=None)
    close_journal(account.company, day("08-01"), today=day("09-02"), actor=None)
    before = report("journal", "2026-08"), report("aging", "2026-08")
    pay(account, "08-05", "1000")
    assert (report("journal", "2026-08"), report("aging", "2026-08")) == before
    debits = [(row["date"], row["gl_account"], row["debit"]) for row in report("journal", "2026-09")[::2]]
    assert debits == [("2026-09-01", "Cash", "1000.00"), ("2026-09-01", "Late charge revenue", "15.00")]
    with pytest.raises(Refusal, match="closed through 2026-08"):
        close_journal(account.company, day("07-01"), today=day("09-02"), actor=None)


def test_a_bill_is_overdue_where_an_older_charge_not_yet_due_took_the_payment(account):
    payments.return_check(pay(account, "07-01", "5"), day=day("07-10"), actor=None)
    operations.set_opening_balance(account, day=day("07-11"), amount=D(100), actor=None)
    pay(account, "07-12", "100")
    assert [row.overdue for row in overdue(day("07-20"))] == [15]
