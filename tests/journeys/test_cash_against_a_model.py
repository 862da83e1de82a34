"""Random months of bills, cash, claims and corrections, checked after each step against a separate model.

Two customers, each with two BANs, live the same story. One's checks are keyed at once, and the other's late and in
any order.
"""

import random
from collections import Counter
from datetime import date
from decimal import Decimal as D

import pytest
from django.core.exceptions import ValidationError

from audits.disputes import operations as disputes
from audits.disputes.models import Dispute
from common.periods import next_period, periods
from common.refusals import Refusal
from rating.bills.models import Invoice
from rating.charges.models import OtherCharge
from rating.receivables import operations, payments, remittances, states
from rating.receivables.models import Entry, InvoiceState, Remittance
from rating.receivables.queries import ledger
from rating.receivables.remittances import Share
from rating.usage.models import UsageFile
from rating.usage.operations import withdraw_file
from tests.factories import make_account
from tests.journeys.bank_model import Bill, Claim, Model, Month, Payment
from tests.rating.bills.helpers import JULY, JUNE, World, call, revise
from tests.rating.receivables.books import set_term

pytestmark = pytest.mark.long
LATE_FACTOR, CHECK_FEE = D("0.015"), D(15)
# How often each step is tried.
STEPS = {"pay": 6, "claim": 8, "resolve": 8, "correct": 4, "write_off": 2, "refund": 4}
STEPS |= {"bounce": 2, "reverse": 1, "reopen": 3}


def sum_of(entries, *kinds):
    return sum((entry.amount for entry in entries if entry.kind in kinds), D(0))


def invoice(account, period):
    return Invoice.objects.get(account=account, period=period)


class Story:
    def __init__(self, folder, seed, steps):
        self.steps = steps
        self.world, self.dice = World(folder), random.Random(seed)
        for name, value in {"late_charge_percent": "1.5", "dispute_interest": "yes"}.items():
            set_term(self.world.account, name, value)
        self.world.rate("intrastate", CHECK_FEE, "returned_check", "each")
        others = [make_account(self.world.company, acna, None) for acna in ("AAB", "LTA", "LTB")]
        # For each BAN: the account whose checks are keyed at once, its late twin, and the model of both.
        self.prompt, self.late = [self.world.account, others[0]], others[1:]
        self.models, self.corrections = [Model(), Model()], {}
        self.unkeyed, self.done, self.serial = [], Counter(), 0

    def money(self, most):
        return D(self.dice.randint(1, max(int(most * 100), 1))).scaleb(-2)

    def pick(self, things):
        if not (things := list(things)):
            raise Refusal("There is nothing to pick.")
        return self.dice.choice(things)

    def key_checks(self, share=1):
        self.dice.shuffle(self.unkeyed)
        for _ in range(round(len(self.unkeyed) * share)):
            self.unkeyed.pop()(self.late)

    def both(self, step):
        """For a step that depends on what has been paid. If it is refused, it is refused for the first account."""
        result = step(self.prompt)
        self.key_checks()
        try:
            step(self.late)
        except (Refusal, ValidationError) as error:
            pytest.fail(f"Only the late twin refused it: {error}")
        return result

    def bill(self, period):
        for ban, model in enumerate(self.models):
            amount = 200 + self.money(900)
            model.bills[period] = Bill(next_period(period).replace(day=5), amount, amount)
            for account in (self.prompt[ban], self.late[ban]):
                OtherCharge(account=account, reference=str(period), date=period, amount=amount, reason="x").store(None)
        self.world.run(period)
        for (ban, month), owed in self.corrections.items():
            bill = self.models[ban].bills[month]
            self.models[ban].corrections.append((next_period(period).replace(day=5), bill.owed - owed))
            bill.owed = owed
        self.key_checks(share=self.dice.random())

    def act(self, today):
        self.today, self.serial, self.ban = today, self.serial + 1, self.dice.randrange(2)
        self.model, self.reference = self.models[self.ban], f"R{self.serial}"
        name, before = self.dice.choices(list(self.steps), list(self.steps.values()))[0], Entry.objects.count()
        try:
            getattr(self, name)()
            self.done[name] += 1
        except (Refusal, ValidationError):
            assert Entry.objects.count() == before

    def pay(self):
        parts, given = [], {"received": self.today, "reference": self.reference, "actor": None}
        for ban in self.pick([[0], [1], [0, 1]]):
            model = self.models[ban]
            period = self.pick([None, *model.bills])
            amount = (
                self.pick([model.bills[period].charged, self.money(300), self.money(300)])
                if period
                else self.money(300)
            )
            model.payments[self.reference] = Payment(self.today, amount, model.bills.get(period))
            parts.append((ban, amount, period))

        def key(accounts):
            shares = [
                Share(accounts[ban], amount, period and Entry.objects.get(reference=invoice(accounts[ban], period)))
                for ban, amount, period in parts
            ]
            remittances.record_remittance(total=sum(share.amount for share in shares), shares=shares, **given)

        key(self.prompt)
        self.unkeyed.append(key)

    def pay_unnamed(self):
        """The oldest bill's own charges, with no word of which bill or of any late charge."""
        bill = self.pick(list(self.model.bills.values())[len(self.model.payments) :][:1])
        self.model.payments[self.reference] = Payment(self.today, bill.charged, None)
        given = {"received": self.today, "amount": bill.charged, "reference": self.reference, "actor": None}
        self.both(lambda accounts: payments.record_payment(accounts[self.ban], **given))

    def _take_back(self, step):
        reference = self.pick(self.model.payments)
        self.both(lambda accounts: step(accounts[self.ban].entries.get(reference=reference)))
        for model in self.models:
            model.payments.pop(reference, None)

    def bounce(self):
        self._take_back(lambda part: payments.return_check(part, day=self.today, actor=None))
        self.model.fees.append((self.today, CHECK_FEE))

    def reverse(self):
        given = {"reason": "Not theirs", "actor": None}
        self._take_back(lambda part: remittances.reverse_remittance(Remittance.objects.get(parts=part.pk), **given))

    def correct(self):
        period = self.pick(self.model.bills)
        before = self.corrections.get((self.ban, period), self.model.bills[period].owed)
        owed = self.corrections[self.ban, period] = max(before - self.money(self.pick([100, 300, 1500])), D(0))
        for accounts in (self.prompt, self.late):
            revise(OtherCharge.objects.get(account=accounts[self.ban], date=period), amount=owed)

    def claim(self):
        period = self.pick(self.model.bills)
        bill, withheld = self.model.bills[period], self.pick([True, False])
        amount = self.pick([bill.charged, self.money(400), self.money(100)])
        given = {"reference": self.reference, "received": self.today, "amount": amount, "withheld": withheld}
        given |= {"grounds": "Too high", "actor": None}
        self.both(lambda accounts: disputes.open_dispute(invoice(accounts[self.ban], period), **given))
        self.model.claims[self.reference] = Claim(bill, amount, withheld)

    def _on_claim(self, is_open):
        reference = self.pick(name for name, claim in self.model.claims.items() if claim.is_open == is_open)
        return self.model.claims[reference], lambda accounts: Dispute.objects.get(
            account=accounts[self.ban], reference=reference
        )

    def resolve(self):
        claim, find = self._on_claim(is_open=True)
        given = {"day": self.today, "allowed": self.pick([claim.asked, claim.asked, self.money(claim.asked), D(0)])}
        if not claim.withheld and self.serial % 2:
            given |= {"remedy": "refund", "refund_reference": self.reference}
        dispute = self.both(lambda accounts: disputes.resolve(find(accounts), decision="Agreed", actor=None, **given))
        claim.allowed, claim.is_open = given["allowed"], False
        # The check is for what was allowed and its interest, less any check from before a reopening.
        check = claim.allowed - dispute.corrected + dispute.interest - claim.refunded
        if "remedy" in given and check > 0:
            claim.refunded += check
            self.model.refunds.append((self.today, check))
            self.check_refunds()

    def reopen(self):
        claim, find = self._on_claim(is_open=False)
        self.both(lambda accounts: disputes.reopen(find(accounts), reason="New evidence", actor=None))
        claim.allowed, claim.is_open = D(0), True

    def write_off(self):
        period = self.pick(self.model.bills)
        unpaid = InvoiceState.objects.get(number=invoice(self.prompt[self.ban], period)).unpaid
        given = {"day": self.today, "amount": self.pick([unpaid, self.money(unpaid)]), "reference": self.reference}
        given |= {"reason": "Not worth chasing", "actor": None}

        def step(accounts):
            operations.write_off(accounts[self.ban], invoice=invoice(accounts[self.ban], period).number, **given)

        self.both(step)
        self.model.bills[period].written_off += given["amount"]

    def refund(self):
        in_credit = -sum(entry.amount for entry in ledger(self.prompt[self.ban]))
        given = {"day": self.today, "amount": self.pick([in_credit, self.money(200)]), "reference": self.reference}
        self.both(lambda accounts: operations.refund(accounts[self.ban], actor=None, **given))
        self.model.refunds.append((self.today, given["amount"]))
        self.check_refunds()

    def check_refunds(self):
        """At the time of a refund, as a check can still come back afterwards."""
        interest = -sum_of(ledger(self.prompt[self.ban]), "interest")
        assert self.model.refunded <= self.model.received + interest

    def check(self):
        for account, model in zip(self.prompt, self.models, strict=True):
            entries = ledger(account)
            check_cash(entries, model)
            check_returns(account, entries, model)
            check_late_charges(entries, model)
            check_interest(account, entries, model)
            stored = InvoiceState.objects.filter(account=account).values_list(*states.Status._fields)
            assert set(stored) == set(states.statuses(entries, states.disputed_entries(account)))


def check_cash(entries, model):
    assert -sum_of(entries, "payment", "returned_check", "refund") == model.bank
    assert sum_of(entries, "returned_check_charge") == CHECK_FEE * len(model.fees)
    # The customer can never be owed more than the bank holds of its money, with interest.
    assert -sum(entry.amount for entry in entries) <= model.bank - sum_of(entries, "interest")
    forgiven = -sum_of(entries, "write_off", "write_off_reduced")
    assert 0 <= forgiven <= sum(bill.written_off for bill in model.bills.values())


def check_returns(account, entries, model):
    assert sum_of(entries, "invoice") == sum(bill.owed for bill in model.bills.values())
    for period, bill in model.bills.items():
        refs = {claim.ref for claim in Dispute.objects.filter(account=account, invoice__period=period)}
        credited = -sum_of([entry for entry in entries if entry.source_ref in refs], "credit", "credit_replaced")
        assert model.least_won(bill) <= bill.charged - bill.owed + credited <= model.most_won(bill)


def check_interest(account, entries, model):
    for claim in Dispute.objects.filter(account=account, status="resolved"):
        assert claim.interest == -sum_of([entry for entry in entries if entry.source_ref == claim.ref], "interest")
        # Nothing earns interest unless the bank had money by then, or a bill had given some back.
        money = [payment.day for payment in model.payments.values()] + [day for day, _ in model.corrections]
        won = any(
            other.allowed and other.bill is not model.claims[claim.reference].bill for other in model.claims.values()
        )
        assert not claim.interest or won or min(money, default=date.max) < claim.closed


def check_late_charges(entries, model):
    by_key, bills = {entry.pk: entry for entry in entries}, {bill.day: bill for bill in model.bills.values()}
    charged, billed = Counter(), Counter()
    for entry in entries:
        if entry.kind == "late_charge":
            charged[entry.applies_to_id, entry.fell] += entry.amount
            billed[entry.date] += entry.amount
    for (key, fell), amount in charged.items():
        assert by_key[key].kind == "invoice"
        base = min(model.late_base(bills[by_key[key].date], fell), model.open_charges(fell, billed))
        assert amount <= base * LATE_FACTOR + D("0.005")


def play(folder, seed, steps, days, first_month=JUNE):
    story = Story(folder, seed, steps)
    for period in periods(JUNE, date(2026, 10, 1)):
        story.bill(period)
        story.check()
        for day in days if period >= first_month else ():
            story.act(next_period(period).replace(day=day))
            story.check()
    story.key_checks()
    story.bill(date(2026, 11, 1))
    story.check()
    assert len(story.done) >= len(steps) - 2 and Entry.objects.filter(kind="late_charge").exists()
    for prompt, late in zip(story.prompt, story.late, strict=True):
        assert sum(entry.amount for entry in ledger(prompt)) == sum(entry.amount for entry in ledger(late))


def test_one_short_story(db, tmp_path):
    play(tmp_path, 0, STEPS, range(6, 28, 2))


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(1, 7))
def test_long_stories(db, tmp_path, seed):
    play(tmp_path, seed, STEPS, range(6, 28))


@pytest.mark.exhaustive
def test_payers_that_start_late_and_never_pay_the_late_charge(db, tmp_path):
    play(tmp_path, 0, {"pay_unnamed": 1}, range(6, 28, 4), first_month=JULY)


def correct_at_random(world, month, calls, dice, kinds):
    """One edit, to the product and to the model."""
    kind, name = dice.choice(kinds), dice.choice(sorted(month.files))
    if kind == "rate":
        month.cut = D(dice.choice([0, 0, 1, 2, 3, 6, 9])).scaleb(-3)
        revise(world.intrastate, rate=month.first_rate - month.cut)
    elif kind == "late":
        month.late[name := f"late-{len(month.late)}"] = dice.randint(1, 30) * 1000
        world.calls(call(month.late[name]))
    elif name in month.withdrawn:
        month.withdrawn.remove(name)
        calls[name] = calls[name][0], world.calls(calls[name][0])
    else:
        month.withdrawn.add(name)
        withdraw_file(UsageFile.objects.get(pk=calls[name][1].pk), None, "Another company's")


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=() if seed < 4 else pytest.mark.exhaustive) for seed in range(16)]
)
def test_a_claim_comes_back_once_through_any_mix_of_corrections(db, tmp_path, seed):
    world, dice = World(tmp_path), random.Random(seed)
    kinds = [["file", "late"], ["rate", "late"], ["rate"], ["rate", "file", "late"]][seed % 4]
    month = Month(D("0.01"), D(dice.choice([100, 300, 600])), {"a": 12_000, "b": 23_000, "c": 65_000})
    calls = {name: (row, world.calls(row)) for name, minutes in month.files.items() for row in [call(minutes)]}
    first, given = world.bill(), {"reference": "C", "withheld": True, "grounds": "Too high", "actor": None}
    lines = list(first.lines.all()) if dice.randrange(2) else []
    claim = disputes.open_dispute(first, received=first.bill_date, amount=month.allowed, lines=lines, **given)
    disputes.resolve(claim, day=first.bill_date, allowed=month.allowed, decision="Agreed", actor=None)
    for period in periods(JULY, date(2026, 11, 1)):
        for _ in range(dice.randint(1, 3)):
            correct_at_random(world, month, calls, dice, kinds)
        world.run(period)
        entries = ledger(world.account)
        credit = -sum_of(entries, "credit", "credit_replaced")
        assert sum_of(entries, "invoice") == month.owed
        # A lower rate on other calls of the month counts towards the claim too.
        assert 0 <= credit <= month.credit if "rate" in kinds[:-1] else credit == month.credit
