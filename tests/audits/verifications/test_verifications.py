import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal as D

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.db import connection
from django.urls import reverse

from audits.matters.operations import void
from audits.piu.requests import open_request
from audits.verifications import operations
from audits.verifications.models import Verification
from backoffice.roles import ADMINISTRATOR, AUDITOR
from common.refusals import Refusal
from factors.filings.models import Filing
from tests.audits.helpers import load, page_url, report, take_step
from tests.factories import make_account, make_company
from tests.rating.bills.helpers import JULY, JUNE, World, call
from tests.rating.receivables.books import day

HEADER = "ocn,acna,asked_by,requested"


def ask(account, on, asked_by="company"):
    return operations.ask(company=account.company, acna=account.acna, asked_by=asked_by, requested=day(on), actor=None)


def reviewed(account, asked_by="company"):
    verification = ask(account, "07-01", asked_by)
    operations.receive_records(verification, day=day("07-10"), actor=None)
    operations.begin_review(verification, actor=None)
    return verification


def test_a_third_request_in_a_calendar_year_is_refused_naming_the_other_two(account):
    sister = make_account(account.company, "AAB", "0101", name="Carrier AAA")
    first = ask(account, "01-01")
    ask(sister, "06-15")
    with pytest.raises(Refusal, match=r"8.1.6\). It asked on 2026-01-01 \(ACNA AAA\) and 2026-06-15 \(ACNA AAB\)"):
        ask(account, "12-31")
    ask(account, "2027-01-01")
    ask(account, "12-31", "customer")
    ask(make_account(account.company, "BBB", "0200"), "12-31")
    ask(make_account(make_company(ocn="0998"), ban="OTHER"), "12-31")
    void(first, reason="Mistake", actor=None)
    assert ask(account, "12-31").due == day("2027-01-30")


def test_the_table_loads_once_under_the_same_limit(account, tmp_path):
    rows = ["999,aaa,Company,2026-09-01", "0999,AAA,company,2026-02-01", "0999,AAA,customer,2026-02-01"]
    assert "3 added" in load(tmp_path, "verifications", HEADER, *rows)
    assert "3 unchanged" in load(tmp_path, "verifications", HEADER, *rows)
    with pytest.raises(CommandError, match=r"row 3.*2026-02-01.*2026-09-01"):
        load(tmp_path, "verifications", HEADER, "0999,AAA,customer,2026-03-01", "0999,AAA,company,2026-11-01")
    listed = [(row["asked_by"], row["requested"], row["due"]) for row in report("verifications", "2026-06")]
    assert listed == [
        ("company", "2026-02-01", "2026-03-03"),
        ("customer", "2026-02-01", "2026-03-03"),
        ("company", "2026-09-01", "2026-10-01"),
    ]
    assert report("verifications", "2025-12") == []


def test_an_auditor_finds_and_an_administrator_applies_from_the_first_unbilled_period(db, tmp_path, as_role):
    world, auditor, administrator = World(tmp_path), as_role(AUDITOR), as_role(ADMINISTRATOR)
    filing = world.file("PVU", 50, day("05-01"), code=world.account.acna.codes.get())
    world.calls(call(1000), call(1000, "2026-07-10 12:00:00"))
    assert world.bill(JUNE).current_charges == 5 + 1
    given = {"company": world.company.pk, "acna": world.account.acna_id, "asked_by": "company"}
    administrator.post(reverse("admin:verifications_verification_add"), given | {"requested": "2026-07-01"})
    verification = Verification.objects.get()

    take_step(auditor, verification, "receive", day="2026-07-10")
    take_step(auditor, verification, "review")
    take_step(auditor, verification, "finding", day="2026-07-20", filing=filing.pk, percent="20", finding="Form 477")
    assert auditor.post(page_url(verification, "step", "apply")).status_code == 403
    assert Filing.objects.count() == 1
    take_step(administrator, verification, "apply", day="2026-07-21", effective="2026-06-01")

    july = world.bill(JULY)
    assert (verification.status, july.corrections, july.current_charges) == ("revised", 0, D("8.40"))


def test_the_filed_factor_is_confirmed_and_a_finding_obeys_the_tariff(db, tmp_path):
    world = World(tmp_path)
    filing = world.file("COMPANY_PVU", 10, day("05-01"), effective=JUNE)
    verification, given = reviewed(world.account, "customer"), {"day": day("07-20"), "finding": "Seen", "actor": None}
    with pytest.raises(ValidationError, match="Choose the filing"):
        operations.record_finding(verification, percent=D(12), **given)
    with pytest.raises(ValidationError, match="whole number"):
        operations.record_finding(verification, percent=D("12.5"), filing=filing, **given)
    operations.record_finding(verification, percent=D(10), filing=filing, **given)
    assert verification.status == "confirmed"
    with pytest.raises(Refusal, match="its status is 'Confirmed'"):
        operations.apply_finding(verification, day=day("07-21"), effective=JULY, actor=None)


def test_the_queue_has_every_open_matter_oldest_due_first(account, as_role, django_assert_max_num_queries):
    ask(account, "05-01")
    open_request(company=account.company, acna=account.acna, requested=day("02-01"), cause="commission", actor=None)
    void(ask(account, "01-01"), reason="Mistake", actor=None)
    for number in range(10, 40):
        ask(make_account(account.company, f"X{number}", None), "09-01")
    auditor = as_role(AUDITOR)
    with django_assert_max_num_queries(30):
        rows = auditor.get(reverse("admin:verifications_verification_queue")).context["rows"]
    with django_assert_max_num_queries(30):
        auditor.get(reverse("admin:verifications_verification_changelist"))
    assert ([matter.due for matter, *_ in rows[:3]], len(rows)) == ([day("03-03"), day("05-31"), day("10-01")], 32)


@pytest.mark.skipif(connection.vendor == "sqlite", reason="An in-memory database has one connection.")
def test_two_people_at_once_cannot_both_make_the_second_request(transactional_db, monkeypatch):
    account = make_account(make_company())
    ask(account, "01-01")
    store = Verification.store

    def slow_store(*args):
        # Without the lock, both would have counted one request by now.
        time.sleep(0.3)
        return store(*args)

    def submit(on):
        try:
            return ask(account, on).status
        except Refusal:
            return "refused"
        finally:
            connection.close()

    monkeypatch.setattr(Verification, "store", slow_store)
    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(submit, ["02-01", "03-01"])) == ["asked", "refused"]
