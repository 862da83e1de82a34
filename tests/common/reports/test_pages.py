import io
from decimal import Decimal

import openpyxl
import pytest
from django.contrib.auth.models import Permission, User
from django.urls import reverse

from tests.common.jobs.helpers import drain
from tests.factories import make_account, make_company, make_office

pytestmark = pytest.mark.usefixtures("sample_reports")


def show(client, name, **query):
    return client.get(reverse("admin:report", args=[name]), {"period": "2026-06", **query})


@pytest.fixture
def reader(client, db):
    user = User.objects.create_user("reader", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename="view_account"))
    client.force_login(user)
    return client


def test_a_user_gets_only_permitted_reports(reader):
    assert [report.name for report in reader.get(reverse("admin:reports")).context["reports"]] == ["sample"]
    assert "&lt;b&gt;AT&amp;T" in show(reader, "sample").text
    assert show(reader, "many").status_code == 403
    assert show(reader, "many", format="csv").status_code == 403


def test_a_page_is_sorted_and_totals_every_page(admin_client):
    context = show(admin_client, "many", o="-amount", p=3).context
    assert [row[4][0] for row, _ in context["tables"][0].lines][::49] == ["0.50", "0.01"]
    assert context["tables"][0].totals[4] == "313.75"


def test_a_large_report_is_totalled_only_when_asked(admin_client, monkeypatch):
    monkeypatch.setattr("common.reports.admin.TOTALLED", 10)
    first = show(admin_client, "many").context
    assert (first["tables"][0].totals, first["rows"].has_next()) == ([], True)
    assert show(admin_client, "many", whole=1).context["tables"][0].totals[4] == "313.75"
    assert show(admin_client, "many", p=3).context["tables"][0].totals[4] == "313.75"


def test_a_download_has_the_rows_that_the_search_shows(admin_client):
    response = show(admin_client, "many", q="ROW 249", format="csv")
    assert response.getvalue().decode("utf-8-sig").splitlines()[1:] == ["row 249,2026-06,,,2.49"]
    assert response["Content-Disposition"] == 'attachment; filename="many-2026-06.csv"'


def test_a_report_on_a_date_takes_a_periods_last_day(admin_client, monkeypatch):
    monkeypatch.undo()
    assert show(admin_client, "aging", period="2026-02").context["form"]["as_of"].value() == "2026-02-28"


def test_a_bad_filter_is_explained(admin_client):
    assert "is not a period" in show(admin_client, "many", period="June").text


def test_a_list_exports_what_it_shows(admin_client):
    make_office(make_company(name="=1+1"), billing_percentage=Decimal("37.5"))
    response = admin_client.get(reverse("admin:carriers_office_export", args=["xlsx"]), {"q": "ALFA"})
    [_, row] = openpyxl.load_workbook(io.BytesIO(response.getvalue())).active.rows
    assert {"ALFATXXADS0", "=1+1 (0999)", 8406, 37.5} <= {cell.value for cell in row}
    assert "f" not in {cell.data_type for cell in row}


def test_a_list_export_needs_permission_to_view(reader):
    make_account(make_company())
    assert b"B-AAA" in reader.get(reverse("admin:carriers_account_export", args=["csv"])).getvalue()
    assert reader.get(reverse("admin:rates_rate_export", args=["csv"])).status_code == 403


def test_a_long_report_runs_as_a_job_and_keeps_its_types(admin_client, reader):
    url = admin_client.post(reverse("admin:report", args=["slow"]), {"period": "2026-06"}).url
    assert "This report is queued" in admin_client.get(url).text
    [job] = drain()
    assert (job.link, job.summary) == (url, "The report has 2 rows.")
    assert admin_client.get(url).context["tables"] == show(admin_client, "sample").context["tables"]
    workbooks = [admin_client.get(url, {"format": "xlsx"}), show(admin_client, "sample", format="xlsx")]
    slow, direct = (list(openpyxl.load_workbook(io.BytesIO(each.getvalue())).active.values) for each in workbooks)
    assert slow == direct
    assert reader.get(url).status_code == 403


def test_a_long_report_with_a_bad_filter_starts_no_job(admin_client):
    assert "is not a period" in admin_client.post(reverse("admin:report", args=["slow"]), {"period": "June"}).text
    assert drain() == []
