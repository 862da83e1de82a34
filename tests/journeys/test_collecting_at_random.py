"""Random months of calls, corrections, payments and disputes, through real bill runs."""

import random
from collections import Counter, defaultdict
from datetime import date, timedelta
from decimal import Decimal as D

import pytest
from django.core.exceptions import ValidationError
from django.db.models import Sum

from audits.disputes import operations as disputes
from audits.disputes.models import Dispute
from common.money import cents
from common.periods import add_months, last_day, next_period, periods
from common.refusals import Refusal
from factors.carriers.models import Account
from rating.bills.models import Invoice
from rating.charges.models import LocalTax
from rating.receivables import deposits, operations, payments
from rating.receivables.aging import aging, overdue
from rating.receivables.allocation import standing_of
from rating.receivables.journal import close_journal, journal
from rating.receivables.models import Entry, GlAccount, Kind
from rating.receivables.queries import face, face_entries, ledger
from tests.rating.bills.helpers import JUNE, World, call, revise
from tests.rating.receivables.books import balance, bill, pay, set_term

pytestmark = pytest.mark.long
LAST = date(2026, 11, 1)


class Clerk:
    """Tries anything. What the product refuses must change nothing."""

    def __init__(self, world, seed):
        self.world, self.account, self.random = world, world.account, random.Random(seed)
        self.done, self.serial = Counter(), 0

    def money(self, most):
        return D(self.random.randint(1, max(int(most * 100), 1))).scaleb(-2)

    def pick(self, things):
        if not (things := list(things)):
            raise Refusal("There is nothing to pick.")
        return self.random.choice(things)

    def given(self, most, *day_names):
        return {"amount": self.money(most), "reference": f"R{self.serial}", "actor": None} | dict.fromkeys(
            day_names, self.today
        )

    def act(self, today):
        self.today, self.serial = today, self.serial + 1
        name = self.random.choice(["pay", "pay", "claim", "resolve", *self.RARE])
        before = Entry.objects.count()
        try:
            getattr(self, name)()
            self.done[name] += 1
        except (Refusal, ValidationError):
            assert Entry.objects.count() == before

    RARE = ["bounce", "reverse", "credit", "refund", "write_off", "deposit", "return_deposit", "reopen", "correct"]

    def pay(self):
        received = self.today - timedelta(self.random.choice([0, 0, 10, 45]))
        invoice = self.pick(["", "", *Invoice.objects.values_list("number", flat=True)])
        payments.record_payment(self.account, received=received, invoice=invoice, **self.given(900))

    def bounce(self):
        payments.return_check(self.pick(standing_of(ledger(self.account), Kind.PAYMENT)), day=self.today, actor=None)

    def reverse(self):
        operations.reverse(self.pick(ledger(self.account)), reason="A mistake", actor=None)

    def credit(self):
        operations.credit(self.account, reason="Goodwill", **self.given(50, "day"))

    def refund(self):
        operations.refund(self.account, **self.given(-balance(self.account), "day"))

    def write_off(self):
        operations.write_off(self.account, reason="Too small to chase", **self.given(50, "day"))

    def deposit(self):
        deposits.take_deposit(self.account, ground="no_credit", **self.given(400, "received"))

    def return_deposit(self):
        held = self.pick(deposits.held(ledger(self.account)))
        deposits.return_deposit(held, day=self.today, percent=D(3), refund_reference=self.pick(["", "W"]), actor=None)

    def claim(self):
        invoice, withheld = self.pick(Invoice.objects.all()), self.pick([True, False])
        disputes.open_dispute(invoice, withheld=withheld, grounds="Too high", **self.given(150, "received"))

    def resolve(self):
        dispute = self.pick(Dispute.objects.filter(status="open"))
        allowed = self.pick([D(0), dispute.amount, self.money(dispute.amount)])
        refund = {"remedy": "refund", "refund_reference": "W"} if not dispute.withheld and self.serial % 2 else {}
        disputes.resolve(dispute, day=self.today, allowed=allowed, decision="Agreed", actor=None, **refund)

    def reopen(self):
        disputes.reopen(self.pick(Dispute.objects.exclude(status="open")), reason="New evidence", actor=None)

    def correct(self):
        revise(self.world.intrastate, rate=D(self.random.randint(6000, 14000)).scaleb(-6))


def check_faces(account):
    previous = D(0)
    for invoice in Invoice.objects.order_by("period"):
        shown = face_entries(account, invoice.number, invoice.bill_date)
        carried = previous + sum(line.amount for line in shown)
        assert invoice.previous_balance == previous
        assert carried == previous - invoice.payments + invoice.adjustments + invoice.late_charge
        assert invoice.total_due == carried + sum(line.amount for line in invoice.lines.all())
        previous = invoice.total_due
    next_one = face(account, date(2027, 6, 1))
    unassessed = [line for line in face_entries(account, None, date(2027, 6, 1)) if line.date == date(2027, 6, 1)]
    assert next_one.previous_balance == previous
    assert next_one.carried - sum(line.amount for line in unassessed) == balance(account)


def check_books():
    books = defaultdict(D)
    for period in periods(date(2026, 4, 1), date(2027, 1, 1)):
        by_entry, end = defaultdict(D), last_day(period)
        for line in journal(period):
            by_entry[line.entry.pk] += line.debit - line.credit
            books[line.gl_account] += line.debit - line.credit
        assert not any(by_entry.values())
        (aged,) = aging(Account.objects.all(), end)
        in_database = Entry.objects.filter(booked__lte=end).aggregate(sum=Sum("amount"))["sum"] or 0
        assert aged.balance == books[GlAccount.RECEIVABLE] == in_database
        assert aged.deposit == -books[GlAccount.DEPOSITS] >= 0
        assert min(aged.buckets) >= 0 >= aged.unapplied and not (any(aged.buckets) and aged.unapplied)
        assert sum(row.overdue for row in overdue(end)) == aged.overdue
    billed = sum(Invoice.objects.values_list("current_charges", flat=True))
    assert books[GlAccount.REVENUE] + books[GlAccount.TAXES] == -billed


@pytest.mark.parametrize("seed", range(2))
def test_the_ledger_faces_aging_and_journal_agree(db, tmp_path, seed):
    world = World(tmp_path)
    terms = {"late_charge_percent": "1.5", "dispute_interest": "yes", "claim_days": "120", "deposit_months": "2"}
    for name, value in terms.items():
        set_term(world.account, name, value)
    world.rate("intrastate", "15", "returned_check", "each")
    LocalTax(company=world.company, name="City", percent=D("2.25"), first_period=JUNE).store(None)
    clerk = Clerk(world, seed)
    months = list(periods(JUNE, LAST))
    world.calls(*(call(clerk.money(1400), f"{month:%Y-%m}-10 12:00:00") for month in months for _ in range(60)))

    closed = {}
    for period in months:
        world.run(period)
        month = next_period(period)
        for day in range(5, 29):
            clerk.act(month.replace(day=day))
        if seed % 2:
            close_journal(world.company, period, today=last_day(month), actor=None)
            closed[period] = list(journal(period))

    assert len(clerk.done) >= 10 and Invoice.objects.exclude(corrections=0).exists()
    check_faces(world.account)
    check_books()
    assert closed == {period: list(journal(period)) for period in closed}


@pytest.mark.parametrize("seed", range(6))
def test_late_charges_do_not_depend_on_when_a_payment_is_keyed(db, tmp_path, seed):
    """One bill, against the tariff's arithmetic: 1.5% of what is unpaid, less taxes, at each anniversary."""
    account, chance = World(tmp_path).account, random.Random(seed)
    set_term(account, "late_charge_percent", "1.5")
    due, taxes = date(2026, 8, 6), D("37.21")
    paid = [(due + timedelta(chance.randint(-25, 90)), D(chance.randint(1, 40000)).scaleb(-2)) for _ in range(5)]
    keyed = {number: chance.randrange(5) for number in range(5)}
    bill(account, "07-06", "1000", taxes=taxes)
    for month, on in enumerate(("08-07", "09-07", "10-07", "11-07", "12-07")):
        for number, (received, amount) in enumerate(paid):
            if keyed[number] == month:
                pay(account, str(received), amount)
        bill(account, on, "0")

    unpaid = [1000 - sum(amount for day, amount in paid if day <= add_months(due, months)) for months in range(5)]
    expected = sum(cents(max(sum_due - taxes, D(0)) * D("0.015")) for sum_due in unpaid)
    assert balance(account) == 1000 - sum(amount for _, amount in paid) + expected
