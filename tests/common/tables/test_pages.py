import pytest
from django.contrib.auth.models import Permission, User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from common.tables import limits
from common.tables.models import Load
from factors.carriers.models import Office
from factors.filings.models import Filing

FILING = "ocn,factor,acna,percent,received\n0999,PIU,AAA,40,2026-05-01\n"
AREA = "clli,area\nALFATXXADS0,other\n"


def upload(client, table="", **files):
    url = reverse("admin:table_upload", args=[table]) if table else reverse("admin:tables")
    return client.post(url, {"files": [SimpleUploadedFile(f"{n}.csv", text.encode()) for n, text in files.items()]})


def confirm(client, key, **data):
    return client.post(reverse("admin:tables_confirm", args=[key]), data, follow=True)


@pytest.fixture
def staff(client, db):
    def sign_in(*codenames):
        user = User.objects.create_user("staff", is_staff=True)
        user.user_permissions.set(Permission.objects.filter(codename__in=codenames))
        client.force_login(user)
        return client

    return sign_in


def test_a_preview_says_when_a_filing_counts_and_keeps_nothing_until_confirmed(staff, set_up):
    client = staff("add_filing", "change_filing")
    response = upload(client, "filings", second_quarter=FILING)
    assert "In force from 2026-06-01 through 2026-07-31" in response.text
    assert not Filing.objects.exists()
    key = response.context["pending"].pk
    assert "filings: 1 added" in confirm(client, key).text
    assert Filing.history.get().history_user.username == "staff"
    assert "was loaded already" in confirm(client, key).text


def test_faults_are_shown_as_text_with_nothing_to_confirm(admin_client, set_up):
    response = upload(admin_client, filings=FILING.replace("AAA", "<b>"))
    assert "There is no ACNA &#x27;&lt;B&gt;&#x27;" in response.text
    assert not Load.objects.exists()


def test_every_table_touched_needs_its_permissions(staff, set_up):
    response = upload(staff("add_filing", "change_filing", "view_office"), filings=FILING, offices=AREA)
    assert "You do not have permission to load the offices table" in response.text
    assert not Load.objects.exists()


def test_a_reader_may_export_but_not_load(staff, set_up):
    client = staff("view_office")
    assert b"ALFATXXADS0,0999,att" in client.get(reverse("admin:table_export", args=["offices", "csv"])).getvalue()
    assert client.get(reverse("admin:table_export", args=["rates", "csv"])).status_code == 403
    assert 'type="file"' not in client.get(reverse("admin:tables")).text
    assert upload(client, offices=AREA).status_code == 403


def test_a_stale_preview_is_not_loaded(admin_client, set_up):
    key = upload(admin_client, offices=AREA).context["pending"].pk
    Office.objects.filter(clli="ALFATXXADS0").update(area="")
    assert "Records changed after this preview" in confirm(admin_client, key).text
    assert Office.objects.get(clli="ALFATXXADS0").area == ""


def test_only_its_own_user_confirms_a_preview(admin_client, staff, set_up):
    key = upload(admin_client, filings=FILING).context["pending"].pk
    confirm(staff("add_filing", "change_filing"), key)
    assert not Filing.objects.exists()


def test_the_page_refuses_more_rows_than_it_can_do_at_once(admin_client, monkeypatch):
    monkeypatch.setattr(limits, "PAGE_ROWS", 1)
    assert "use the load command" in upload(admin_client, offices="clli\nA\nB\n").text


def test_an_upload_that_revises_a_record_needs_a_reason(admin_client, set_up):
    key = upload(admin_client, offices=AREA).context["pending"].pk
    assert "Give a reason" in confirm(admin_client, key).text
    assert Office.objects.get(clli="ALFATXXADS0").area == "att"
    confirm(admin_client, key, reason="Surveyed")
    assert Office.history.first().history_change_reason == "Revised by offices.csv, row 2: Surveyed"


def test_a_date_in_the_future_is_warned_of(admin_client, set_up):
    response = upload(admin_client, filings=FILING.replace("2026", "2162"))
    assert "received: 2162-05-01 is in the future" in response.text
