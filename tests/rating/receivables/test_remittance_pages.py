from datetime import timedelta
from decimal import Decimal as D

import pytest
from django.urls import reverse

from common.letters.models import Letter
from common.refusals import Refusal
from rating.receivables import claims, notices, operations, reminders
from rating.receivables.models import Entry, Remittance
from rating.receivables.queries import face_entries
from tests.rating.bills.helpers import revise
from tests.rating.receivables.books import balance, bill, day, pay
from tests.rating.receivables.letters import text_of
from tests.rating.receivables.test_pages import url


@pytest.fixture
def remit(account, clerk):
    bill(account, "2025-07-07", "1000", "I-1")

    def remit(total, applied, **more):
        check = {"payer": account.acna.customer_id, "company": account.company_id, "received": "2025-08-01"}
        split = {f"pay-{Entry.objects.get(reference='I-1').pk}": applied, "save": ""}
        return clerk.post(reverse("remittance"), check | {"total": total, "reference": "0077"} | split | more)

    return remit


def test_a_sum_far_above_the_balance_is_saved_only_once_the_warning_is_ticked(account, remit):
    assert "Only $1,000.00 is open" in remit("10000", "10000").text
    warned = remit("10000", "1000", credit="9000")
    assert "far above the balance of $1,000.00" in warned.text and not Remittance.objects.exists()
    assert remit("20000", "1000", credit="19000", checked=warned.context["seen"]).status_code == 200
    assert remit("10000", "1000", credit="9000", checked=warned.context["seen"]).status_code == 302
    assert balance(account) == -9000


def test_a_likely_repeat_is_warned_of(remit):
    remit("400", "400")
    assert "may repeat 0077 of 2025-08-01" in remit("400", "400", reference="78").text
    assert remit("300", "300", received="2025-08-20").status_code == 302


def test_a_check_is_found_by_its_number_moved_and_reversed(account, clerk, remit):
    address = remit("400", "400").url
    assert clerk.get(reverse("search"), {"q": "00077"}).url == address
    assert "$400.00" in clerk.get(url("remittance_changelist"), {"q": "Carrier"}).text
    check = Remittance.objects.get()
    given = {"amount": "150", "target": f"account-{account.pk}", "reason": "<i>Misread"}
    shown = clerk.post(url("remittance_move", check.pk, check.parts.get().pk), given, follow=True).text
    assert "$250.00" in shown and "&lt;i&gt;Misread" in shown
    clerk.post(url("remittance_reverse_all", check.pk), {"reason": "Not ours"})
    assert balance(account) == 1000


def test_reminders_go_in_stages_leave_out_claims_and_start_again_once_paid(account):
    bill(account, "07-06", "1000", "I-1")
    claims.withhold(account, "I-1", D(200), "disputes.dispute:1", None)
    with pytest.raises(Refusal, match="no undisputed sum past due"):
        reminders.remind(account, day=day("08-06"), actor=None)
    on, titles = day("08-07"), []
    for wait in (4, 14, 14):
        (arrears,) = reminders.in_arrears(on)
        assert arrears.next_date == (on := on + timedelta(wait))
        titles.append((letter := reminders.remind(account, day=on, actor=None)).title)
    assert titles == [f"{stage} reminder: $800.00 is past due on BAN B-AAA" for stage in ("Payment", "Second", "Final")]
    assert "leaves out $200.00" in text_of(letter) and "Texas, section 2.7.2)" in text_of(letter)
    with pytest.raises(Refusal, match="had its final reminder"):
        reminders.remind(account, day=day("09-30"), actor=None)
    pay(account, "09-30", "800")
    assert reminders.in_arrears(day("10-01")) == []
    bill(account, "10-06", "50")
    assert reminders.remind(account, day=day("11-20"), actor=None).title.startswith("Payment reminder")


def test_reminders_are_written_and_emailed_together(account, clerk):
    revise(account, contact_email="payables@example.com")
    bill(account, "2025-07-07", "1000")
    assert "checked" in clerk.get(url("reminder_due")).text
    for _ in range(2):
        clerk.post(url("reminder_due"), {"account": account.pk, "email": ""})
    assert list(Letter.objects.get().emails.values_list("to", flat=True)) == ["payables@example.com"]


def test_a_notice_is_kept_as_it_was_given(account, clerk):
    assert "To make a notice" in clerk.get(url("notice_changelist")).text
    bill(account, "07-06", "1000")
    notice = notices.give_notice(account, day=day("09-05"), actor=None)
    revise(account.acna.customer, name="Another name")
    assert clerk.get(url("notice_pdf", notice.pk)).getvalue() == bytes(Letter.objects.get().pdf)


def test_only_a_credits_reason_is_printed(account):
    given = {"day": day("07-20"), "amount": D(5), "reference": "R", "actor": None}
    bill(account, "07-06", "1000")
    operations.credit(account, reason="Outage", **given)
    operations.reverse(operations.write_off(account, reason="Hopeless", **given), reason="My slip", actor=None)
    shown = [line.description for line in face_entries(account, None, day("08-01"))]
    assert shown == ["Credit R: Outage", "Write-off R", "Write-off R reversed"]
