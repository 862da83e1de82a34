import csv
import io
from datetime import date
from decimal import Decimal

import pytest
from django.core.management import call_command
from django.urls import reverse

from backoffice.filings import operations
from backoffice.filings.answers import SUBJECTS, AccountFactors, company_rules
from backoffice.filings.board import board
from backoffice.filings.chart import stretches
from backoffice.filings.models import Reminder
from common.jobs.operations import enqueue
from factors.carriers.models import Company
from factors.filings.models import Filing, VoipStatistic
from factors.filings.operations import save_filing
from factors.filings.queries import spans_of_account
from tests.common.jobs.helpers import drain
from tests.factories import make_account, make_company

pytestmark = pytest.mark.django_db
day = date.fromisoformat


def file(account, received, percent=50, factor="PIU", **fields):
    fields = {"acna": account.acna} | fields
    save_filing(
        Filing(company=account.company, factor=factor, percent=Decimal(percent), received=day(received), **fields), None
    )


def report(line, *columns):
    out = io.StringIO()
    call_command("report", *line.split(), "--format", "csv", stdout=out)
    return [tuple(row[name] for name in columns) for row in csv.DictReader(io.StringIO(out.getvalue()))]


@pytest.fixture
def account():
    return make_account(make_company(), start=day("2025-11-01"), contact_email="aaa@example.com")


def test_the_factors_report_gives_each_answer_once(account):
    file(account, "2026-01-30", 60)
    file(account, "2026-01-30", 90, code=account.acna.codes.get(), traffic="8yy")
    file(account, "2025-10-01", 40, "PVU")
    file(account, "2025-10-01", 10, "COMPANY_PVU", acna=None, effective=day("2025-11-01"))
    calls = "originating calls, originating 8YY calls, terminating calls"
    assert report("factors --period 2026-04", "factor", "carrier", "applies_to", "percent", "source") == [
        ("PIU", "", "all", "60", "filed"),
        ("PIU", "CIC 0100", "originating 8YY calls", "90", "filed"),
        ("EFFECTIVE_PVU", "", calls, "46", "filed"),
        ("EFFECTIVE_PVU", "", "facilities", "", "none"),
        ("PVU", "", "all", "40", "filed"),
        ("COMPANY_PVU", "", "all", "10", "filed"),
    ]


def test_the_state_default_applies_where_the_tariff_has_one():
    make_account(make_company("ny-2013", state="NY"))
    assert "no state VoIP statistics" in report("factors --period 2026-06", "why")[1][0]
    VoipStatistic(state="NY", effective=day("2026-01-01"), voip_subscriptions=35, switched_lines=65).store(None)
    assert report("factors --period 2026-06", "percent", "source")[1] == ("35", "default")


def test_the_chart_marks_defaults_and_lapses(account):
    file(account, "2026-01-30", 60)
    factors = AccountFactors(company_rules(account.company), account, spans_of_account(account))
    piu, _ = stretches(factors, "", SUBJECTS[0], account.start, day("2026-06-30"))
    assert [(str(run.first), run.answer.percent, run.answer.source) for run in piu] == [
        ("2025-11-01", 0, "default"),
        ("2026-02-01", 60, "filed"),
        ("2026-05-01", 0, "lapsed"),
    ]


@pytest.mark.parametrize(
    "update, as_of, expected",
    [
        (None, "2026-01-30", ("due", "2026-01-31", "soon")),
        (None, "2026-02-01", ("late", "2026-01-31", "lapsed")),
        ("2026-01-30", "2026-01-30", ("filed", "2026-04-30", "")),
        ("2026-01-30", "2026-01-29", ("due", "2026-01-31", "soon")),
        # It counts only from April, so February and March have none.
        ("2026-01-31", "2026-02-10", ("filed late", "2026-01-31", "lapsed")),
        (None, "2025-11-15", ("filed", "2026-01-31", "")),
    ],
)
def test_who_has_filed_is_late_or_is_about_to_lapse(account, update, as_of, expected):
    file(account, "2025-10-20")
    if update:
        file(account, update)
    rows = report(f"filings-due --as-of {as_of}", "factor", "status", "holds_through", "lapse")
    assert sorted(rows) == [("PIU", *expected), ("PVU", "not updated", "", "")]


def test_the_board_puts_the_urgent_first_within_its_query_budget(admin_client, account, django_assert_max_num_queries):
    file(account, "2026-01-10")
    for number in range(35):
        make_account(account.company, f"B{number:02}", None, day("2025-11-01"))
    with django_assert_max_num_queries(30):
        page = admin_client.get(reverse("admin:filings_filing_board"), {"day": "2026-02-10"})
    assert page.context["counts"] == [("late", 35), ("filed", 1)]
    assert board(day("2026-02-10"), factor="PIU")[-1].account == account


def remind(monkeypatch, company, today):
    monkeypatch.setattr(Company, "local_date", lambda self: day(today))
    enqueue("remind_filers", {"company": company.pk}, None)
    return drain()[-1]


def test_each_reminder_goes_once_and_none_after_a_filing(account, monkeypatch, mailoutbox):
    file(account, "2025-10-20")
    for today in ("2026-01-02", "2026-01-03", "2026-01-23", "2026-01-30", "2026-02-02", "2026-02-03"):
        remind(monkeypatch, account.company, today)
    assert [(str(r.sent_on), r.stage) for r in Reminder.objects.order_by("id")] == [
        ("2026-01-02", "due"),
        ("2026-01-23", "final"),
        ("2026-02-02", "late"),
    ]
    assert mailoutbox[0].subject == "Your PIU for B-AAA is due by 2026-01-30"
    assert "It lapses after 2026-01-31" in mailoutbox[0].body
    file(account, "2026-04-01")
    remind(monkeypatch, account.company, "2026-04-02")
    assert len(mailoutbox) == 3


def test_a_reminder_that_could_not_go_is_still_owed(account, monkeypatch):
    def refuse(*args, **kwargs):
        raise OSError("The mail server is down")

    monkeypatch.setattr(operations, "send_mail", refuse)
    assert remind(monkeypatch, account.company, "2026-01-02").state == "failed"
    assert not Reminder.objects.exists()


def test_an_account_with_no_address_is_named(monkeypatch):
    account = make_account(make_company())
    assert "B-AAA is due, but it has no contact email" in remind(monkeypatch, account.company, "2026-07-02").warnings[0]
