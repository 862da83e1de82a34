import re

from django.urls import reverse

from backoffice.roles import AUDITOR, CLERK
from rating.receivables.admin.actions import ON_ACCOUNT, ON_ENTRY
from rating.receivables.models import Entry, JournalClose, Notice
from tests.factories import make_account
from tests.rating.receivables.books import balance, bill, log_in, pay


def url(name, *args):
    return reverse(f"admin:receivables_{name}", args=args)


def offered(response):
    return set(re.findall(r'/do/([a-z-]+)/"', response.text))


def test_a_clerk_works_an_account(account, clerk):
    def do(name, subject=account, **given):
        route = "entry_action" if isinstance(subject, Entry) else "entry_account_action"
        response = clerk.post(url(route, subject.pk, name), given, follow=True)
        assert response.redirect_chain, response.context["form"].errors
        return response

    def last(kind):
        return Entry.objects.filter(kind=kind).last()

    do("opening", day="2025-06-01", amount="50", exempt="0")
    bill(account, "2025-07-07", "1000")
    bill(account, "2025-08-08", "0")
    paid = do("payment", received="2025-08-01", amount="1000", reference="77", invoice="I-2025-07-07")
    assert "With it: Late charge reversed, $15.00" in paid.text
    do("returned", last("payment"), day="2025-08-20")
    do("deposit", received="2025-09-01", amount="365", reference="D", ground="late_payer")
    notice = do("notice", day="2025-09-20")
    assert "$1,050.00 of this is still unpaid" in notice.text
    assert clerk.get(url("notice_pdf", Notice.objects.get().pk)).getvalue().startswith(b"%PDF")
    do("return", last("deposit"), day="2025-09-11", percent="10")
    do("write-off", day="2025-09-30", amount="9", reference="W", reason="Small")
    do("reverse", last("write_off"), reason="Mistake")
    do("credit", day="2025-09-30", amount="700", reference="C", reason="Settlement")
    assert balance(account) == 50 + 1000 + 15 - 366 - 700
    do("refund", day="2025-10-01", amount="1", reference="R")
    assert balance(account) == 0
    assert {entry.actor.username for entry in Entry.objects.exclude(actor=None)} == {CLERK}
    assert {clerk.get(url("entry_change", entry.pk)).status_code for entry in Entry.objects.all()} == {200}


def test_a_form_sent_twice_counts_once(account, clerk):
    given = {"received": "2026-08-01", "amount": "10", "reference": "77"}
    responses = [clerk.post(url("entry_account_action", account.pk, "payment"), given) for _ in range(2)]
    assert "on this account already" in responses[1].text
    assert balance(account) == -10


def test_a_payment_cannot_be_dated_in_the_future(account, clerk):
    given = {"received": "2162-12-10", "amount": "3", "reference": "1"}
    response = clerk.post(url("entry_account_action", account.pk, "payment"), given)
    assert "is in the future" in response.context["form"].errors["received"][0]


def test_only_valid_actions_are_offered(account, maryland, clerk):
    bill(maryland, "2025-07-07", "10")
    payment = pay(account, "07-01", "5")
    page = clerk.get(url("entry_account", account.pk))
    assert offered(page) == {"deposit", "credit", "refund", "opening"}
    assert f"{reverse('remittance')}?ban={account.ban}" in page.text
    assert offered(clerk.get(url("entry_account", maryland.pk))) == {"advance", "credit", "write-off", "remind"}
    assert offered(clerk.get(url("entry_change", payment.pk))) == {"returned", "reverse"}
    assert offered(clerk.get(url("entry_change", maryland.entries.get().pk))) == set()


def test_an_auditor_only_reads(account, client):
    payment = pay(account, "07-01", "5")
    log_in(client, AUDITOR)
    assert offered(client.get(url("entry_account", account.pk))) == set()
    urls = [url("entry_account_action", account.pk, name) for name in ON_ACCOUNT] + [url("journalclose_add")]
    urls += [url("entry_action", payment.pk, name) for name in ON_ENTRY]
    assert {client.post(address).status_code for address in urls} == {403}


def test_statements_as_page_and_pdf(account, clerk):
    pay(account, "07-01", "5", "<b>1")
    address, dates = url("entry_account", account.pk), {"first": "2026-07-01", "last": "2026-07-31"}
    assert "Payment &lt;b&gt;1" in clerk.get(address, dates).text
    assert clerk.get(address, dates | {"format": "pdf"}).getvalue().startswith(b"%PDF")
    assert "before its first" in clerk.get(address, dates | {"last": "2026-06-01", "format": "pdf"}).text


def test_a_clerk_closes_the_journal(account, clerk):
    clerk.post(url("journalclose_add"), {"company": account.company_id, "period": "2025-06"})
    assert str(JournalClose.objects.get().period) == "2025-06-01"


def test_lists_take_few_queries_whatever_their_rows(account, clerk, django_assert_max_num_queries):
    for number in range(10, 42):
        pay(make_account(account.company, f"X{number}", None), "07-01", "5")
        pay(account, "07-01", "5")
    for address in (url("entry_balances"), url("entry_changelist"), url("entry_account", account.pk)):
        with django_assert_max_num_queries(30):
            assert clerk.get(address).status_code == 200
