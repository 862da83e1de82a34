"""June has 10,000 originating minutes on CIC 0100, and here 30,000 terminating ones on CIC 0101, all at a PIU of 70.

Ten points of PIU on 10,000 minutes are $8.00.
"""

from decimal import Decimal as D

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError, call_command

from audits.piu import operations
from audits.piu.models import Audit, AuditResult
from backoffice.roles import ADMINISTRATOR, AUDITOR
from common.links import url_of
from factors.carriers.models import CarrierCode
from rating.charges.models import Facility
from tests.audits.helpers import load, page_url, report, take_step
from tests.factories import make_account
from tests.rating.bills.helpers import AUGUST, JULY, JUNE, MAY, SEPTEMBER, call, revise
from tests.rating.receivables.books import day

pytestmark = pytest.mark.long
HEADER = "ocn,acna,notice,began,from,through,completed,percent,direction,cic,apply_from,cost"
PLAN = "0999,AAA,2026-07-01,2026-07-31,2026-06-01,2026-06-30,2026-08-20"


@pytest.fixture
def world(world):
    CarrierCode(acna=world.account.acna, code="0101").store(None)
    world.calls(*(call(1000, direction="T", calling="", cic="0101") for _ in range(30)))
    return world


def noticed(world):
    dates = {"notice": day("07-01"), "began": day("07-31"), "start": JUNE, "through": day("06-30")}
    return operations.give_notice(company=world.company, acna=world.account.acna, actor=None, **dates)


def found(world, *results, **more):
    audit = noticed(world)
    operations.record_result(audit, completed=day("08-20"), results=results, actor=None, **more)
    return audit


def billed_to_july(world):
    for period in (MAY, JUNE, JULY):
        world.bill(period)


def test_rows_with_one_notice_are_one_audit_that_exports_and_revises_by_scope(world, tmp_path, capsys):
    billed_to_july(world)
    rows = (f"{PLAN},50,O,,2026-05-01,900", f"{PLAN},80,terminating,101,,")
    assert "2 added" in load(tmp_path, "audits", HEADER, *rows)
    # Originating: 20 points on May's and June's minutes. Terminating: 10 points back on three times as many.
    assert world.bill(AUGUST).current_charges == 16 + 16 - 24
    audit = Audit.objects.get()
    assert (audit.filed, audit.found, audit.customer_pays) == (70, D("72.5"), False)
    assert [(r["direction"], r["cic"], r["percent_found"], r["apply_from"]) for r in report("audits", "2026-08")] == [
        ("originating", "", "50", "2026-05-01"),
        ("terminating", "0101", "80", "2026-06-01"),
    ]
    call_command("export", "audits")
    assert "2 unchanged" in load(tmp_path, "audits", capsys.readouterr().out)

    assert "1 revised" in load(tmp_path, "audits", HEADER, f"{PLAN},60,T,0101,,900")
    # 12½ points overstated by minutes, so the cost is now the customer's.
    assert world.bill(SEPTEMBER).current_charges == 48 + 900


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (f"{PLAN},80,T,0200,,", "row 3.*CIC 0200 was not ACNA AAA's"),
        (f"{PLAN},55,O,,,", "row 3.*but row 2 has"),
        (f"{PLAN[:-1]}1,80,T,,,", "row 3.*completed"),
        (f"{PLAN},,T,,,", "row 3.*needs both"),
        (f"{PLAN},80,T,,2026-05-01,", "result for terminating calls does not favour the company"),
    ],
)
def test_rows_that_cannot_be_one_audit_are_refused(world, tmp_path, second, message):
    make_account(world.company, "BBB", "0200")
    with pytest.raises(CommandError, match=message):
        load(tmp_path, "audits", HEADER, f"{PLAN},50,O,,,", second)
    assert not Audit.objects.exists()


def test_a_cic_outranks_a_direction_and_each_is_compared_with_its_own_filing(world):
    world.file("PIU", 40, day("04-01"), code=CarrierCode.objects.get(code="0101"))
    audit = found(world, AuditResult(60, "terminating"), AuditResult(30, cic="0101"), percent=65)
    assert [(r.percent, r.filed, r.millis // 60_000) for r in audit.results] == [
        (65, 70, 10_000),
        (60, 70, 0),
        (30, 40, 30_000),
    ]
    operations.apply_result(audit, actor=None)
    assert [month.amount for month in audit.kept_effect] == [4 + 24]


def test_only_the_results_that_favour_the_company_reach_past_the_audited_dates(world):
    audit = found(world, AuditResult(80, "terminating"), percent=60)
    with pytest.raises(ValidationError, match="cannot reach further than the one for terminating calls"):
        operations.apply_result(audit, apply_from=MAY, actor=None)
    results = [AuditResult(60, "originating"), AuditResult(80, "terminating")]
    operations.record_result(audit, completed=day("08-20"), results=results, actor=None)
    operations.apply_result(audit, apply_from=MAY, actor=None)
    assert [audit.dates_of(result)[0] for result in audit.results] == [MAY, JUNE]


def test_a_facility_takes_the_mean_of_the_two_directions_results(world):
    world.rate("intrastate", "100", "ds1", "month")
    world.rate("interstate", "0", "ds1", "month")
    Facility(account=world.account, circuit="C1", element="ds1", quantity=D(1), start=MAY).store(None)
    audit = found(world, AuditResult(60, "originating"), AuditResult(40, "terminating"))
    operations.apply_result(audit, actor=None)
    assert [month.amount for month in audit.kept_effect] == [8 + 72 + 20]


def test_the_pages_say_when_the_customer_would_pay_for_an_audit_that_lowers_its_bill(world, as_role):
    revise(world.interstate, rate=D("0.02"))
    audit, auditor, administrator = noticed(world), as_role(AUDITOR), as_role(ADMINISTRATOR)
    given = {"completed": "2026-08-20", "cost": "900", "direction_0": "terminating"}
    assert "A row needs a PIU" in auditor.post(page_url(audit, "step", "result"), given).text
    take_step(auditor, audit, "result", **given, percent_0="60")
    caution = "would pay for the audit&#x27;s cost of $900.00, although the result lowers its bills by $30.00"
    page = administrator.get(page_url(audit, "step", "apply"))
    assert caution in page.text and caution in auditor.get(url_of(audit)).text

    shown = {name: value or "" for name, value in page.context["form"].initial.items()}
    take_step(auditor, audit, "result", **given, percent_0="55")
    assert "has been changed" in administrator.post(page_url(audit, "step", "apply"), shown).text
    take_step(administrator, audit, "apply", **shown | {"seen_results": "terminating//55"})
    assert "-$45.00" in auditor.get(url_of(audit)).text


def test_an_audit_stored_before_results_had_scopes_still_shows_its_result_and_dollars(world, as_role):
    audit = found(world, percent=60)
    operations.apply_result(audit, actor=None)
    Audit.objects.update(result_rows=[], effect_rows=None)
    page = as_role(AUDITOR).get(url_of(audit)).text
    assert "found a PIU of 60%. Filed: 70%." in page and "$32.00" in page
