"""Every page and action, as each role and as a stranger."""

import csv
import re
from collections import Counter
from io import BytesIO, StringIO

import pytest
from django.contrib import admin
from django.contrib.auth.models import User
from django.core import checks
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from openpyxl import load_workbook
from pypdf import PdfReader

from backoffice.roles import ADMINISTRATOR, AUDITOR, CLERK, READ_ONLY, ROLES
from common.admin import RecordAdmin
from common.files.models import Download
from common.models import Record
from rating.bills.models import Invoice, InvoiceLine
from rating.deliveries.operations import send_period
from rating.rates.models import Rate
from tests.backoffice.site.walking import NAMES, crawl, every_address, is_page, tables_written
from tests.common.jobs.helpers import drain

pytestmark = pytest.mark.walk
OPEN = ("/", "/health/", "/admin/login/", "/admin/login/reset/", "/admin/login/reset/1/1/")
_crawled = {}


@pytest.fixture
def pages(clients):
    """All that a superuser can reach."""
    if not _crawled:
        _crawled.update(crawl(clients["superuser"], each=2))
    return _crawled


def addresses(pages):
    return sorted({*every_address(), *pages} - {*OPEN, "/admin/logout/"})


def test_the_admin_is_well_formed(clients):
    reverse("admin:index")
    assert checks.run_checks() == []


def test_a_stranger_gets_nothing_but_the_login_page(pages):
    stranger, let_in = Client(), []
    for url in addresses(pages):
        for send in (stranger.get, stranger.post):
            response = send(url)
            if response.status_code not in (401, 404, 405) and "/admin/login/" not in response.get("Location", ""):
                let_in.append((url, response.status_code))
    assert let_in == []


def test_someone_with_no_role_sees_no_record(pages):
    client = Client()
    client.force_login(User.objects.create_user("nobody", is_staff=True))
    responses = {url: client.get(url) for url in addresses(pages)}
    assert [url for url, r in responses.items() if r.status_code == 200 and (r.streaming or "AT&amp;T" in r.text)] == []


@pytest.mark.parametrize("role", ROLES)
def test_a_role_is_shown_only_what_it_may_open(clients, role):
    found = crawl(clients[role])
    assert len(found) > 80
    assert {url: r.status_code for url, r in found.items() if r.status_code not in (200, 302)} == {}


# What a POST by each role may write to. A report's job changes no record.
WRITES = {
    READ_ONLY: ("jobs_job",),
    AUDITOR: ("jobs_job", "verifications_", "piu_", "evidence_", "letters_", "worksheets_", "reviews_", "matters_"),
    CLERK: (
        "jobs_job",
        "bills_",
        "receivables_",
        "deliveries_",
        "disputes_",
        "evidence_",
        "letters_",
        "approvals_",
        "seals_",
        "parallel_",
        "usage_",
        "charges_",
        "tables_",
        "django_admin_log",
    ),
}


@pytest.mark.parametrize("role", WRITES)
def test_a_role_cannot_post_where_it_may_not_look_or_change_what_is_not_its_own(clients, pages, role):
    client, wrong = clients[role], []
    for url in addresses(pages):
        shown = client.head(url).status_code
        response, written = tables_written(lambda: client.post(url, {"reason": "x", "post": "yes"}))  # noqa: B023
        if (shown == 403 and response.status_code not in (403, 405)) or any(
            not t.startswith(WRITES[role]) for t in written
        ):
            wrong.append((url, response.status_code, written))
    assert not wrong, str(wrong)


@pytest.mark.parametrize(
    ("address", "allowed"),
    [
        ("rates/rate/add/", {ADMINISTRATOR}),
        ("filings/filing/add/", {ADMINISTRATOR}),
        ("carriers/account/add/", {ADMINISTRATOR}),
        ("bills/invoice/{draft}/waive/", {ADMINISTRATOR}),
        ("bills/invoice/{draft}/issue/", {ADMINISTRATOR, CLERK}),
        ("bills/invoice/run/", {ADMINISTRATOR, CLERK}),
        ("close/issue/", {ADMINISTRATOR, CLERK}),
        ("usage/usagefile/add/", {ADMINISTRATOR, CLERK}),
        ("bills/invoiceline/{line}/calls/", {ADMINISTRATOR, CLERK, AUDITOR}),
        ("bills/invoice/{draft}/pdf/", set(ROLES)),
        ("auth/user/", set()),
    ],
)
def test_who_may_do_what(clients, address, allowed):
    keys = {
        "draft": Invoice.objects.filter(status="draft").first().pk,
        "line": InvoiceLine.objects.filter(kind="usage").first().pk,
    }
    assert {
        role for role in ROLES if clients[role].get(f"/admin/{address.format(**keys)}").status_code != 403
    } == allowed


@pytest.mark.parametrize("role", [*ROLES, "superuser"])
def test_nobody_can_revert_a_record_from_its_history(clients, role):
    reverse("admin:index")
    tried = 0
    for model in (model for model in admin.site._registry if issubclass(model, Record)):
        if (revision := model.history.first()) is not None:
            url = (
                f"/admin/{model._meta.app_label}/{model._meta.model_name}/{revision.id}/history/{revision.history_id}/"
            )
            response, written = tables_written(lambda: clients[role].post(url, {"_change_history": "1"}))  # noqa: B023
            has_history_pages = isinstance(admin.site._registry[model], RecordAdmin)
            assert (written, response.status_code == 403) == (set(), has_history_pages), url
            tried += 1
    assert tried > 10
    assert clients[role].get(f"/admin/rates/rate/{Rate.objects.first().pk}/history/").status_code == 200


def test_downloading_calls_is_logged(clients):
    clients[AUDITOR].get(f"/admin/bills/invoiceline/{InvoiceLine.objects.filter(kind='usage').first().pk}/calls/")
    assert Download.objects.first().user.username == AUDITOR


def test_five_failed_logins_lock_out_even_the_right_password(db):
    User.objects.create_user("pat", password="right", is_staff=True)
    codes = [
        Client().post("/admin/login/", {"username": "pat", "password": word}).status_code
        for word in ["x"] * 5 + ["right"]
    ]
    assert codes == [200] * 4 + [429] * 2


def test_each_list_page_keeps_to_its_budget_whatever_its_rows(clients):
    over = {}
    for model in admin.site._registry:
        url = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
        # The first visit to the schedules makes them.
        clients[ADMINISTRATOR].get(url)
        with CaptureQueriesContext(connection) as queries:
            clients[ADMINISTRATOR].get(url)
        shapes = Counter(re.sub(r"\d+|'[^']*'", "", query["sql"]) for query in queries)
        # A query repeated for each row would pass the budget once there are enough rows.
        if len(queries) > 30 or max(shapes.values()) > 3:
            over[url] = len(queries), shapes.most_common(1)
    assert over == {}


def test_pages_keep_names_as_text_and_load_nothing_from_another_host(pages):
    texts = {url: response.text for url, response in pages.items() if is_page(response)}
    assert sum("&lt;b&gt;AT&amp;T" in text for text in texts.values()) > 20
    assert [url for url, text in texts.items() if "<b>AT" in text or '"Valley"' in text] == []
    assert [url for url, text in texts.items() if re.search(r'(src|<link[^>]*href)="(https?:)?//', text)] == []


def test_files_keep_names_as_text(pages):
    seen = Counter()
    for url, response in pages.items():
        if disposition := response.get("Content-Disposition"):
            assert not re.search(r'[<>\r\n=]|".*".*"', disposition.partition("=")[2].split(";")[0]), url
            content, form = response.getvalue(), re.search(r"\.(\w+)\"?$", disposition)[1]
            if form == "csv":
                cells = [cell for row in csv.reader(StringIO(content.decode("utf-8-sig"))) for cell in row]
                assert not [cell for cell in cells if cell.startswith("=")], url
                seen[form] += "'=1+1" in cells
            elif form == "xlsx":
                cells = [cell for sheet in load_workbook(BytesIO(content)) for row in sheet for cell in row]
                assert not [cell for cell in cells if cell.data_type == "f"], url
                seen[form] += any(cell.value == "=1+1" for cell in cells)
            elif form == "pdf":
                assert "<b>AT&T" in PdfReader(BytesIO(content)).pages[0].extract_text(), url
                seen[form] += 1
    assert min(seen[form] for form in ("csv", "xlsx", "pdf")) >= 2


def test_emails_keep_names_as_text(clients, mailoutbox):
    send_period(Invoice.objects.filter(status="issued").first().period, None)
    drain()
    assert len(mailoutbox) == len(NAMES)
    for mail in mailoutbox:
        assert (len(mail.recipients()), mail.message()["Bcc"], mail.content_subtype) == (1, None, "plain")
        assert "<b>AT&T" in mail.subject + mail.body


@pytest.mark.parametrize(
    ("text", "lands_on"),
    [
        ("peñasco", "/overview/"),
        ("xcc", None),
        ("9101", "/overview/"),
        ("=1+1", "/overview/"),
        ("NRTHTX", "/carriers/office/"),
        ("9901-000003", "/bills/invoice/"),
    ],
)
def test_search(clients, text, lands_on):
    response = clients[READ_ONLY].get("/admin/find/", {"q": text})
    assert lands_on in response["Location"] if lands_on else "DRAFT-9901-XCC" in response.text
