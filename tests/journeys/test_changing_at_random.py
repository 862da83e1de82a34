"""Two years of a company: calls, late files, withdrawals, dated changes, corrections, undoing them, waivers and bills.

MEETPOINT_TEST_SEQUENCES says how many sequences to play, as a count or as a range of seeds such as 100-400.
"""

import os
from collections import Counter
from contextlib import contextmanager
from random import Random

import pytest
from django.db import transaction
from django.db.models import QuerySet, Sum

from common.effects.trials import effect_of
from common.periods import DAY, add_months, last_day, next_period, periods
from common.reports.writers import csv_text
from common.tables.exports import export
from common.tables.operations import load
from common.tables.sheets import Source
from common.tables.table import tables
from factors.carriers.models import Company
from rating.bills.models import Invoice, InvoiceLine, PeriodFingerprint, Waiver
from rating.bills.operations import waive_correction
from rating.bills.queries import corrections
from rating.bills.run import runs, verify
from rating.bills.run.planning import Planner
from rating.rates.models import Rate
from rating.receivables.models import Entry
from rating.usage.models import AreaCode
from rating.usage.totals import steady
from tests.journeys.changing_company import START, ChangingCompany

pytestmark = pytest.mark.long
END = add_months(START, 23)
SET_UP = "terms companies carriers offices accounts rates filings facilities discounts local_taxes other_charges"


def seeds():
    first, _, last = os.environ.get("MEETPOINT_TEST_SEQUENCES", "24").rpartition("-")
    return range(int(first or 1), int(last) + 1)


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def bill(period, issue=True):
    outcome = runs.bill_company(Company.objects.get(), period, today=next_period(period), actor=None, issue=issue)
    assert outcome.failures == []


def nonzero(pairs):
    return {key: amount for key, amount in pairs if amount}


def billed(through):
    """What each account's months stand billed at."""
    lines = InvoiceLine.objects.filter(invoice__status="issued", period__lte=through).order_by()
    return nonzero(
        ((ban, month), total)
        for ban, month, total in lines.values_list("invoice__ban", "period").annotate(Sum("amount"))
    )


def balances(through):
    """Each ledger's balance, without what has been billed for later months."""
    owed = Counter(dict(Entry.objects.order_by().values_list("account__ban").annotate(Sum("amount"))))
    later = InvoiceLine.objects.filter(invoice__status="issued", period__gt=through).order_by()
    owed.subtract(dict(later.values_list("invoice__ban").annotate(Sum("amount"))))
    return nonzero(owed.items())


def forgiven():
    """The months that a waiver or the back-billing limit may leave short."""
    limited = PeriodFingerprint.objects.filter(past_limit=True)
    return {key for rows in (Waiver.objects, limited) for key in rows.values_list("account__ban", "period")}


def assert_same_but_for(excused, lived, fresh):
    for key in lived.keys() | fresh.keys():
        if key in excused:
            assert lived.get(key, 0) <= fresh.get(key, 0), key
        else:
            assert lived.get(key, 0) == fresh.get(key, 0), key


@steady()
def check_against_billing_with_no_past(period):
    planner = Planner(Company.objects.get())
    fresh = {
        (account.ban, month): planner.rated(account, planner.rules(account, month), PeriodFingerprint()).result.total
        for account in planner.accounts
        for month in periods(START, period)
    }
    assert_same_but_for(forgiven(), billed(period), fresh)


def check_a_later_change_corrects_nothing(company, period):
    """It is kept, and so becomes part of the company's past."""
    first = next_period(period)
    if company.random.random() < 0.25:
        company.new_rate(first, last_day(first))
    else:
        company.change(first, last_day(first))[0]()
    with steady():
        planner = Planner(Company.objects.get())
        for account in planner.accounts:
            plans = planner.plan(account, first, planner.period_fingerprints(account))
            assert [posting for plan in plans if plan.earlier for posting in plan.postings] == []


def check_doing_and_undoing(company, period):
    """The edit's bill also has to be what its preview said."""
    edit, undo = company.correction() if company.random.random() < 0.5 else company.change(START, last_day(period))
    before, owed = billed(period), balances(period)
    shown = nonzero(((m.ban, m.period), m.amount) for m in effect_of(edit).months if m.period <= period)
    with undone():
        edit()
        bill(add_months(period, 1))
        after = billed(period)
        assert nonzero((key, after.get(key, 0) - before.get(key, 0)) for key in {*before, *after}) == shown
        undo()
        bill(add_months(period, 2))
        assert (billed(period), balances(period)) == (before, owed)


def waive_an_increase(company, period):
    bill(period, issue=False)
    drafts = Invoice.objects.filter(status="draft")
    if increases := [c for c in corrections(drafts) if c.amount > 0 and c.period < period]:
        chosen = company.random.choice(increases)
        draft = Invoice.objects.get(pk=chosen.invoice_id)
        waive_correction(draft, chosen.period, None, "Our mistake")
        assert not draft.lines.filter(period=chosen.period).aggregate(total=Sum("amount"))["total"]


def live_two_years(company):
    random, undos = company.random, []
    # A month with no bill of its own goes on the next.
    bill_periods = [*sorted(random.sample(list(periods(START, END))[:-1], 3)), END]
    first = START
    for period in bill_periods:
        rows = company.calls(sorted({first, period}))
        company.import_calls(rows)
        if first > START:
            if random.random() < 0.6:
                # Part of it repeats calls that are on file.
                company.import_calls(company.calls([random.choice(list(periods(START, first)))]) + rows[:2])
            if random.random() < 0.3:
                company.withdraw_a_file()
        if undos and random.random() < 0.5:
            undos.pop()()
        for _ in range(random.randint(1, 3)):
            edit, undo = company.correction() if random.random() < 0.4 else company.change(START, last_day(period))
            edit()
            undos.append(undo)
        if random.random() < 0.3:
            company.new_rate(START + DAY, last_day(period))
        if first > START and random.random() < 0.4:
            waive_an_increase(company, period)
        bill(period)
        check_against_billing_with_no_past(period)
        check_doing_and_undoing(company, period)
        check_a_later_change_corrects_nothing(company, period)
        first = next_period(period)


def exported():
    # A correction can leave a contract under a tariff that the company never had. It prices nothing, and is refused.
    own = Company.objects.get().values_of("tariff")
    QuerySet.delete(Rate.objects.exclude(account=None).exclude(tariff__in=own))
    return [Source(f"{name}.csv", csv_text(export(tables()[name])).encode()) for name in SET_UP.split()]


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", seeds())
def test_two_years_end_where_a_fresh_installation_does(db, tmp_path, seed):
    company = ChangingCompany(Random(seed), tmp_path)
    with undone():
        company.set_up()
        live_two_years(company)
        assert list(verify.faults()) == []
        lived, excused, facts = billed(END), forgiven(), exported()
        place = AreaCode.objects.get(code="512").place

    # A fresh installation is given the final facts and the calls that still count, and bills them once.
    assert load(facts, None).faults == []
    AreaCode.objects.filter(code="512").update(place=place)
    company.import_calls(sorted({row for rows in company.live_files.values() for row in rows}))
    # One bill carries every month that its limit allows.
    for period in list(periods(START, END))[company.limit - 1 :: company.limit]:
        bill(period)
    assert_same_but_for(excused, lived, billed(END))
