import re
from io import BytesIO
from zipfile import ZipFile

import pytest
from django.contrib.auth.models import Permission, User

from common.jobs.models import Job
from rating.bills.admin import bulk
from rating.bills.models import Invoice
from tests.common.jobs.helpers import drain
from tests.factories import make_account
from tests.rating.bills.helpers import call

LIST = "/admin/bills/invoice/"


@pytest.fixture
def drafts(world):
    for acna, cic in (("BBB", "0200"), ("CCC", "0300")):
        make_account(world.company, acna, cic, contact_email=f"{acna}@carrier.example")
    world.calls(call(100), call(200, cic="0200"), call(300, cic="0300"))
    return world.run(issue=False).invoices


def act(client, action, invoices, **options):
    return client.post(LIST, {"action": action, "_selected_action": [invoice.pk for invoice in invoices]}, **options)


def confirm(client, page, **fields):
    hidden = dict(re.findall(r'type="hidden" name="(seen|invoices)" value="([^"]*)"', page.text))
    response = client.post(re.search(r'action="([^"]+)" class="mp-form"', page.text)[1], hidden | fields)
    drain()
    return response


def issued():
    return list(Invoice.objects.filter(status="issued").values_list("ban", flat=True))


def test_only_the_chosen_drafts_are_issued_and_only_as_they_were_shown(drafts, world, admin_client):
    page = act(admin_client, "issue_chosen", drafts[:2])
    assert "$3.00" in page.text and issued() == []
    world.calls(call(5))
    world.run(issue=False)
    assert "Check its year" in confirm(admin_client, page, bill_date="2025-07-05").text
    confirm(admin_client, page, bill_date="2026-07-05")
    assert issued() == ["B-BBB"]
    assert "B-AAA: Its draft was redone" in Job.objects.get(kind="issue_chosen").error


@pytest.mark.parametrize("made_at_once", [25, 1], ids=["by the page", "by a job"])
def test_the_archive_has_each_chosen_invoices_documents(drafts, world, admin_client, monkeypatch, made_at_once):
    monkeypatch.setattr(bulk, "MADE_AT_ONCE", made_at_once)
    response = act(admin_client, "download_chosen", world.run().invoices[1:])
    if made_at_once == 1:
        drain()
        response = admin_client.get(Job.objects.get(kind="keep_documents").link)
    names = ZipFile(BytesIO(response.getvalue())).namelist()
    assert names == [f"0999-00000{n}.{form}" for n in (2, 3) for form in ("pdf", "xlsx", "csv")]


def test_the_chosen_invoices_are_emailed_once_unless_a_copy_is_asked_for(drafts, world, admin_client, mailoutbox):
    assert "leaves out 3 drafts" in act(admin_client, "email_chosen", drafts, follow=True).text
    page = act(admin_client, "email_chosen", world.run().invoices[1:2])
    confirm(admin_client, page)
    assert "emailed already" in confirm(admin_client, page).text
    confirm(admin_client, page, again="on")
    assert [(mail.to, mail.subject[:4]) for mail in mailoutbox] == [
        (["BBB@carrier.example"], word) for word in ("Invo", "Copy")
    ]


def test_a_reader_can_only_download(drafts, client):
    reader = User.objects.create_user("reader", is_staff=True)
    reader.user_permissions.add(Permission.objects.get(codename="view_invoice"))
    client.force_login(reader)
    assert re.findall(r'value="(\w+_chosen)"', client.get(LIST).text) == ["download_chosen"]
    for url in (f"{LIST}issue/", f"{LIST}logo/", "/admin/deliveries/delivery/chosen/"):
        assert (
            client.post(url, {"seen": f"{drafts[0].pk}:{drafts[0].digest}", "bill_date": "2026-07-05"}).status_code
            == 403
        )
