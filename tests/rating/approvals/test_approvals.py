import re
from datetime import date, timedelta
from decimal import Decimal
from html import unescape

import pytest
from django.contrib.auth.models import Group, User
from django.core.management import CommandError, call_command
from django.test import Client
from django.utils import timezone

from backoffice.api.operations import create_token
from backoffice.roles import ADMINISTRATOR, AUDITOR, CLERK
from common.refusals import Refusal
from common.rollback import outermost
from factors.filings.models import Filing
from rating.approvals import operations
from rating.approvals.gate import ApprovalNeeded
from rating.approvals.models import Act, Approval, Policy
from rating.approvals.queries import awaiting
from rating.bills.models import Invoice
from rating.bills.run import runs
from rating.receivables import operations as ledger
from rating.usage.models import UsageFile
from tests.common.jobs.helpers import drain
from tests.factories import make_account, make_company
from tests.rating.bills.helpers import JUNE, World, call, revise
from tests.rating.receivables.books import balance, day, pay

pytestmark = pytest.mark.long

ISSUE_JUNE = ("bill", "2026-06", "--issue", "--bill-date", "2026-07-05")


@pytest.fixture
def world(db, tmp_path):
    """$100.00 of June calls, not yet billed."""
    world = World(tmp_path)
    world.calls(call(10_000))
    return world


def require(world, act):
    Policy(company=world.company, **{act.value: True}).store(None)


def person(name, role=ADMINISTRATOR):
    user, _ = User.objects.get_or_create(username=name, is_staff=True)
    user.groups.set(Group.objects.filter(name=role))
    return user


def browser(name, role=ADMINISTRATOR):
    client = Client()
    client.force_login(person(name, role))
    return client


def answer(name, verb="approve", role=ADMINISTRATOR, **form):
    return browser(name, role).post(f"/admin/approvals/approval/{Approval.objects.first().pk}/{verb}/", form)


def press(client, page, button):
    """Sends the page's form that has this button, with its hidden fields."""
    form = next(form for form in re.findall(r"<form.*?</form>", page.text, re.S) if button in form)
    fields = {name: unescape(value) for name, value in re.findall(r'hidden" name="(.*?)" value="(.*?)"', form, re.S)}
    return client.post(unescape(re.search(r'action="(.*?)"', form)[1]), fields, follow=True)


def refund(account, amount, name="ann", reference="R1"):
    with outermost():
        ledger.refund(account, day=day("07-20"), amount=Decimal(amount), reference=reference, actor=person(name))


def states():
    return list(Approval.objects.order_by("pk").values_list("state", flat=True))


def test_a_refund_waits_for_a_second_person_and_the_approval_covers_that_refund_once(world):
    pay(world.account, "07-10", "500")
    require(world, Act.REFUND)
    for _ in range(2):
        with pytest.raises(ApprovalNeeded):
            refund(world.account, 100)
    assert (states(), balance(world.account)) == (["waiting"], -500)
    assert (len(awaiting(person("ann"))), len(awaiting(person("bob")))) == (0, 1)
    assert "someone else must answer" in answer("ann").text
    assert answer("aud", role=AUDITOR).status_code == 403
    answer("bob", role=CLERK)
    for other in ({"amount": 101}, {"amount": 100, "name": "bob"}, {"amount": 100, "reference": "R2"}):
        with pytest.raises(ApprovalNeeded):
            refund(world.account, **other)
    refund(world.account, 100)
    assert (states()[0], balance(world.account)) == ("done", -400)
    ledger.reverse(world.account.entries.last(), reason="Check stopped", actor=None)
    with pytest.raises(ApprovalNeeded):
        refund(world.account, 100)


@pytest.mark.parametrize("end", ["declined", "withdrawn", "lapsed"])
def test_a_request_that_has_ended_allows_nothing(world, end):
    pay(world.account, "07-10", "500")
    require(world, Act.REFUND)
    with pytest.raises(ApprovalNeeded):
        refund(world.account, 100)
    answer("bob", "decline" if end == "declined" else "approve", reason="No")
    if end == "withdrawn":
        assert (answer("bob", "withdraw").status_code, answer("ann", "withdraw").status_code) == (403, 302)
    if end == "lapsed":
        Approval.objects.update(asked_at=timezone.now() - timedelta(days=15))
    with pytest.raises(Refusal, match=end):
        operations.approve(Approval.objects.get(), person("cat"))
    with pytest.raises(ApprovalNeeded):
        refund(world.account, 100)


def test_a_policy_binds_only_its_own_company_and_acts(world):
    require(world, Act.WRITE_OFF)
    other = make_account(make_company(ocn="0998"), "BBB", "0200")
    Policy(company=other.company, refund=True).store(None)
    pay(world.account, "07-10", "500")
    refund(world.account, 100)
    assert (states(), balance(world.account)) == ([], -400)


def test_only_a_superuser_changes_a_policy(world):
    require(world, Act.REFUND)
    page, ann = f"/admin/approvals/policy/{Policy.objects.get().pk}", browser("ann")
    assert [ann.post(f"{page}/{verb}/", {"post": "yes"}).status_code for verb in ("change", "delete")] == [403, 403]


def test_a_write_off_on_a_page_is_carried_out_with_one_button(world):
    world.bill()
    require(world, Act.WRITE_OFF)
    ann = browser("ann", CLERK)
    form = {"day": "2026-07-20", "amount": "40", "reference": "W1", "reason": '<b>"AT&T"', "csrfmiddlewaretoken": "x"}
    asked = ann.post(f"/admin/receivables/entry/balances/{world.account.pk}/do/write-off/", form)
    assert ("requires a second person" in asked.text, balance(world.account)) == (True, 100)
    answer("bob")
    page = ann.get(Approval.objects.get().get_absolute_url())
    assert "<b>" not in page.text
    press(ann, page, "Carry it out")
    assert (states(), balance(world.account)) == (["done"], 60)


def test_the_command_leaves_drafts_and_approving_issues_them(world):
    require(world, Act.ISSUE)
    with pytest.raises(CommandError):
        call_command(*ISSUE_JUNE)
    assert (Invoice.objects.get().status, Approval.objects.get().details) == ("draft", ["B-AAA, Carrier AAA: $100.00"])
    answer("bob")
    assert ({job.state for job in drain()}, states()) == ({"done"}, ["done"])
    assert Invoice.objects.values_list("status", "bill_date", "total_due").get() == ("issued", date(2026, 7, 5), 100)


def test_a_draft_that_changed_after_it_was_asked_about_is_not_issued(world):
    require(world, Act.ISSUE)
    world.run()
    revise(world.intrastate, rate=Decimal("0.02"))
    world.run(issue=False)
    answer("bob")
    assert (drain()[0].state, Invoice.objects.get().status) == ("failed", "draft")


def test_the_api_and_the_monthly_run_leave_drafts_too(world):
    require(world, Act.ISSUE)
    revise(world.company, auto_issue=True)
    runs.monthly_run(world.company, JUNE, today=date(2026, 7, 3))
    secret = create_token("Test", person("ann"), None, None, timezone.now())
    body = {"period": "2026-06", "issue": True, "bill_date": "2026-07-05"}
    Client().post("/api/runs", body, "application/json", headers={"Authorization": f"Bearer {secret}"})
    drain()
    assert (Invoice.objects.get().status, Approval.objects.first().asked_by) == ("draft", person("ann"))


def test_a_load_that_re_rates_waits_and_one_that_does_not_goes_through(world, tmp_path):
    world.bill()
    require(world, Act.RERATE)

    def load(effective):
        rows = "tariff,jurisdiction,element,unit,effective,rate\n"
        rows += f"tcg-2012,intrastate,local_switching,minute,{effective},0.02"
        (tmp_path / "rates.csv").write_text(rows)
        call_command("load", tmp_path / "rates.csv")

    load("2026-08-01")
    with pytest.raises(CommandError, match="second person"):
        load("2012-01-01")
    world.intrastate.refresh_from_db()
    assert (world.intrastate.rate, "$100.00" in str(Approval.objects.get().details)) == (Decimal("0.01"), True)
    assert answer("bob", role=CLERK).status_code == 403
    answer("bob")
    load("2012-01-01")
    world.intrastate.refresh_from_db()
    assert (world.intrastate.rate, states()) == (Decimal("0.02"), ["done"])


def test_a_filing_through_the_api_that_re_rates_waits(world):
    world.calls(call(10_000, direction="T", calling=""))
    world.file("PIU", 40, date(2026, 4, 2))
    world.bill()
    require(world, Act.RERATE)
    secret = create_token("Test", person("ann"), None, None, timezone.now())
    script = Client(headers={"Authorization": f"Bearer {secret}"})
    filing = {"ocn": "0999", "factor": "PIU", "acna": "AAA", "percent": "100", "received": "2026-04-02"}
    filing["reason"] = "Mistyped"
    assert "second person" in script.post("/api/filings", filing, "application/json").text
    assert Filing.objects.get().percent == 40
    answer("bob")
    # 6,000 more minutes are interstate, at 0.002 in place of 0.01.
    assert "$48.00" in str(script.post("/api/filings", filing, "application/json").json()["warnings"])
    assert Filing.objects.get().percent == 100


def test_withdrawing_a_billed_call_file_waits_and_an_unbilled_one_does_not(world):
    world.bill()
    require(world, Act.RERATE)
    june, july = UsageFile.objects.get(), world.calls(call(start="2026-07-10 12:00:00"))
    call_command("call_files", "--withdraw", july.pk, "--reason", "Not ours")
    with pytest.raises(CommandError, match="second person"):
        call_command("call_files", "--withdraw", june.pk, "--reason", "Not ours")
    answer("bob")
    call_command("call_files", "--withdraw", june.pk, "--reason", "Not ours")
    assert (states(), UsageFile.objects.filter(withdrawn_at=None).count()) == (["done"], 0)


def test_a_rate_edited_on_its_form_is_previewed_then_approved_then_carried_out(world):
    world.bill()
    require(world, Act.RERATE)
    ann, url = browser("ann"), f"/admin/rates/rate/{world.intrastate.pk}/change/"
    shown = ann.get(url).context["adminform"].form
    form = {field.name: field.value() for field in shown if field.value() not in (None, False)}
    preview = ann.post(url, form | {"rate": "0.02", "change_reason": "Mistyped"}, follow=True)
    assert "second person" in press(ann, preview, "Confirm and save").text
    answer("bob")
    press(ann, ann.get(Approval.objects.get().get_absolute_url()), "Carry it out")
    world.intrastate.refresh_from_db()
    assert (world.intrastate.rate, states()) == (Decimal("0.02"), ["done"])


def test_the_pages_that_issue_say_first_that_approval_is_needed_and_the_close_shows_the_request(world):
    world.run(issue=False)
    client, draft = browser("ann", CLERK), Invoice.objects.get()
    which, ticked = f"?company={world.company.pk}&period=2026-06", {"_selected_action": draft.pk}

    def pages():
        bulk = client.post("/admin/bills/invoice/", {"action": "issue_chosen", **ticked})
        return [client.get(f"/admin/close/issue/{which}"), client.get(f"/admin/bills/invoice/{draft.pk}/issue/"), bulk]

    assert ["A second person must approve" in page.text for page in pages()] == [False] * 3
    require(world, Act.ISSUE)
    assert ["A second person must approve" in page.text for page in pages()] == [True] * 3
    assert "send" not in pages()[0].context["form"].fields

    close = client.get(f"/admin/close/{which}")
    assert "Waiting for a second person" not in close.text
    client.post(f"/admin/close/issue/{which}", {"seen": close.context["seen"], "bill_date": draft.bill_date})
    drain()
    assert Approval.objects.get().get_absolute_url() in client.get(f"/admin/close/{which}").text
