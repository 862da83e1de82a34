"""Ten points of PIU move 1,000 minutes from a fifth of a cent to a cent, which is $8.00 a month."""

from decimal import Decimal as D

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError

from audits.piu import operations, queries
from audits.piu.models import Audit
from common.refusals import Refusal
from factors.filings.models import ImposedFactor
from rating.charges.models import Facility, OtherCharge
from tests.audits.helpers import load, report
from tests.rating.bills.helpers import AUGUST, JULY, JUNE, MAY, SEPTEMBER, revise
from tests.rating.receivables.books import day, set_term

pytestmark = pytest.mark.long

HEADER = "ocn,acna,notice,began,from,through,completed,percent,apply_from,apply_through"
PLAN = "0999,AAA,2026-07-01,2026-07-31,2026-06-01,2026-06-30"


def notice(world, **dates):
    dates = {"notice": "07-01", "began": "07-31", "start": "06-01", "through": "06-30"} | dates
    fields = {name: day(text) for name, text in dates.items()}
    return operations.give_notice(company=world.company, acna=world.account.acna, actor=None, **fields)


def found(world, percent, cost=None, **dates):
    audit = notice(world, **dates)
    operations.record_result(audit, completed=day("08-20"), percent=percent, cost=cost, actor=None)
    return audit


def apply(audit, first=None, last=None):
    operations.apply_result(audit, apply_from=first and day(first), apply_through=last and day(last), actor=None)


def billed_to_july(world):
    assert [world.bill(period).current_charges for period in (MAY, JUNE, JULY)] == [44] * 3


def test_thirty_days_notice_and_one_audit_in_a_calendar_year(world):
    with pytest.raises(ValidationError, match="2026-07-31 or later"):
        notice(world, began="07-30")
    notice(world)
    with pytest.raises(ValidationError, match="There is the PIU audit of AAA, notice of 2026-07-01"):
        notice(world, notice="12-31", began="2027-02-01")
    assert notice(world, notice="2027-01-01", began="2027-02-01").is_open


@pytest.mark.parametrize(("filed", "points", "cost"), [(70, "10", 900), (69, "10", 0), (70, "none", 0)])
def test_70_filed_and_60_found_the_customer_pays_and_69_and_60_the_company_does(world, filed, points, cost):
    revise(world.filing, percent=D(filed))
    set_term(world.account, "audit_cost_points", points)
    world.bill(JULY)
    apply(found(world, 60, D(900)))
    august = world.bill(AUGUST)
    assert august.current_charges - august.corrections == cost


def test_the_filed_piu_is_the_mean_of_those_in_force(world):
    world.file("PIU", 50, day("06-10"), effective=day("06-16"))
    assert found(world, 55).filed == 60


def test_the_effect_shown_is_what_the_next_bill_corrects_and_it_links_back(world):
    billed_to_july(world)
    audit = found(world, 60)
    shown = queries.effect(audit, day("05-01"), day("12-31"))
    assert [(month.now, month.change) for month in shown] == [(44, 8)] * 3
    assert world.bill(AUGUST, issue=False).corrections == 0
    apply(audit, "05-01", "12-31")
    august = world.bill(AUGUST)
    assert august.corrections == 24
    assert audit.ref in {cause.ref for rating in august.ratings.all() for cause in rating.causes}


@pytest.mark.parametrize(
    ("percent", "first", "last", "message"),
    [
        (60, "2024-05-31", None, "back to 2024-06-01"),
        (60, None, "2027-01-01", "on to 2026-12-31"),
        (60, "06-02", None, "all the audited dates"),
        (60, None, "06-29", "all the audited dates"),
        (80, "05-01", None, "does not favour the company"),
        (70, None, "07-31", "does not favour the company"),
    ],
)
def test_how_far_a_result_may_reach(world, percent, first, last, message):
    with pytest.raises(ValidationError, match=message):
        apply(found(world, percent), first, last)
    assert not ImposedFactor.objects.exists()


def test_a_shorter_statute_of_limitations_stands(world):
    audit = found(world, 60)
    set_term(world.account, "limitations_months", "12")
    assert queries.furthest_dates(audit)[0] == day("2025-06-01")


def test_favour_is_in_dollars_where_interstate_is_dearer(world):
    revise(world.interstate, rate=D("0.02"))
    assert not queries.favours_company(found(world, 60))


def test_it_corrects_past_the_back_billing_limit(world):
    billed_to_july(world)
    set_term(world.account, "back_billing_months", "1")
    apply(found(world, 60), "05-01")
    assert world.bill(AUGUST).corrections == 16


def test_outside_the_audited_dates_it_leaves_facilities_alone(world):
    world.rate("intrastate", "100", "ds1", "month")
    world.rate("interstate", "50", "ds1", "month")
    Facility(account=world.account, circuit="C1", element="ds1", quantity=D(1), start=MAY).store(None)
    assert [month.change for month in queries.effect(found(world, 60), MAY, day("07-31"))] == [8, 8 + 5, 8]


def test_a_result_in_the_customers_favour_is_credited(world):
    billed_to_july(world)
    audit = found(world, 80)
    apply(audit)
    assert world.bill(AUGUST).corrections == -8
    with pytest.raises(Refusal, match="its status is 'Applied'"):
        apply(audit)


def test_a_loaded_audit_is_applied_once_and_a_changed_row_revises_it(world, tmp_path):
    billed_to_july(world)
    load(tmp_path, "audits", HEADER, f"{PLAN},,,,")
    assert Audit.objects.get().status == "noticed"
    completed = (f"{HEADER},cost", f"{PLAN},2026-08-20,60%,2026-05-01,,900")
    load(tmp_path, "audits", *completed)
    revisions = Audit.history.count()
    assert "1 unchanged" in load(tmp_path, "audits", *completed)
    assert Audit.history.count() == revisions
    assert world.bill(AUGUST).current_charges == 16 + 900

    load(tmp_path, "audits", HEADER, f"{PLAN},2026-08-20,65,,")
    assert world.bill(SEPTEMBER).current_charges == 4 - 16 - 900
    assert OtherCharge.objects.get().amount == 0
    (row,) = report("audits", "2026-09")
    assert (row["paid_by"], row["percent_filed"], row["apply_from"]) == ("company", "70", "2026-06-01")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (f"{PLAN},2026-08-20,60.5,,", "percent.*whole number"),
        (f"{PLAN},2026-08-20,101,,", "percent.*whole number"),
        (f"{PLAN},2026-08-20,,,", "percent.*needs both"),
        (f"{PLAN},2026-07-30,60,,", "completed.*began on"),
        (f"{PLAN},2026-08-20,80,2026-05-01,", "apply_from.*does not favour"),
        ("0999,AAA,2026-07-01,2026-07-30,2026-06-01,2026-06-30,,,,", "began.*30 days"),
        ("0999,AAA,2026-07-01,2026-07-31,2026-06-30,2026-06-01,,,,", "through.*before the first"),
    ],
)
def test_a_row_obeys_the_forms_rules(world, tmp_path, row, message):
    with pytest.raises(CommandError, match=f"row 2.*{message}"):
        load(tmp_path, "audits", HEADER, row)
    assert not Audit.objects.exists()


@pytest.mark.parametrize(("through", "warned"), [("2026-07-31", False), ("2027-06-30", True)])
def test_a_row_that_audits_dates_after_it_begins_is_warned_of(world, tmp_path, through, warned):
    said = load(tmp_path, "audits", HEADER, f"0999,AAA,2026-07-01,2026-07-31,2026-06-01,{through},,,,")
    assert ("Check the year" in said) == warned
    assert Audit.objects.get().through == day(through)


def test_with_no_calls_to_tell_a_lower_piu_favours_the_company_whatever_its_facilities_cost(world):
    world.rate("intrastate", "50", "ds1", "month")
    world.rate("interstate", "100", "ds1", "month")
    Facility(account=world.account, circuit="C1", element="ds1", quantity=D(1), start=MAY).store(None)
    assert queries.favours_company(found(world, 60, start="08-01", through="08-15"))
