import csv
import io

import pytest
from django.contrib.auth.models import Group
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.urls import reverse

from backoffice import roles
from common.files.models import Download
from rating.usage import totals as usage_totals
from rating.usage.models import Layout, UsageFile
from rating.usage.operations import write_off
from tests.common.jobs.helpers import drain
from tests.rating.usage.helpers import JUNE, as_csv, import_calls, import_content, stored

SAMPLE = b"O;2026-06-01 10:00:00;61,5;2145550100;5125550101;<b>\nO;soon;1;;;X\n"
PLACES = {"direction": "1", "start": "2", "seconds": "3", "calling": "4", "called": "5", "end_office": "6"}
LAYOUT = {"name": "ours", "shape": "positions", "unit": "seconds"} | {f"place_{k}": v for k, v in PLACES.items()}


def url(name, *args):
    return reverse(f"admin:usage_{name}", args=args)


def test_upload(company, admin_client, admin_user):
    files = [SimpleUploadedFile(name, as_csv([{}]).encode()) for name in ("a.csv", "b.csv")]
    assert admin_client.post(url("usagefile_add"), {"calls": files, "layout": "meetpoint"}).status_code == 302
    drain()
    assert list(UsageFile.objects.values_list("name", "duplicate", "imported_by")) == [
        ("b.csv", 1, admin_user.pk),
        ("a.csv", 0, admin_user.pk),
    ]
    assert "required" in admin_client.post(url("usagefile_add")).text


def test_rejected_rows_download_as_text_and_are_logged(company, admin_client):
    file = import_content(as_csv([{}]) + "=1+1\n")
    assert "The row has 1 columns in place of 7." in admin_client.get(url("usagefile_change", file.pk)).text
    download = admin_client.get(url("usagefile_rejected_rows", file.pk)).getvalue().decode()
    assert list(csv.reader(download.splitlines()))[1] == ["3", "The row has 1 columns in place of 7.", "'=1+1"]
    assert Download.objects.get().subject == "The rejected rows of calls.csv"


def test_a_reader_can_neither_download_nor_withdraw(company, client, django_user_model):
    file = import_calls([{"calling": "2.14556E+09"}, {}])
    reader = django_user_model.objects.create_user("reader", is_staff=True)
    reader.groups.add(Group.objects.get(name=roles.READ_ONLY))
    client.force_login(reader)
    shown = client.get(url("usagefile_change", file.pk)).text
    assert "Records" in shown and not any(text in shown for text in ("2.14556", "Withdraw this", "Download the"))
    assert client.get(url("usagefile_rejected_rows", file.pk)).status_code == 403
    for address in (url("usagefile_withdraw", file.pk), url("usagefile_add"), url("layout_preview")):
        assert client.post(address, {"reason": "Because"}).status_code == 403
    layout = Layout(name="ours", places=PLACES).store(None)
    assert "end_office" in client.get(url("layout_change", layout.pk)).text


def test_withdraw_and_undo_a_write_off(company, admin_client):
    file = import_calls([{}])
    made = write_off(company, JUNE, usage_totals.daily_totals(company, JUNE), None, "Test calls")
    assert (
        "They were real"
        in admin_client.post(url("writeoff_undo", made.pk), {"reason": "They were real"}, follow=True).text
    )
    assert stored(company, "written_off") == [False]
    assert (
        "Wrong switch"
        in admin_client.post(url("usagefile_withdraw", file.pk), {"reason": "Wrong switch"}, follow=True).text
    )
    assert usage_totals.versions(company) == {}


def test_the_list_of_files_filters_by_period_within_its_query_budget(
    company, admin_client, django_assert_max_num_queries
):
    import_calls([{}], "june.csv")
    import_calls([{"start": "2026-07-01 00:00:00"}], "july.csv")
    UsageFile.objects.bulk_create(UsageFile(read=0, accepted=0, duplicate=0, rejected=0, skipped=0) for _ in range(40))
    with django_assert_max_num_queries(30):
        assert admin_client.get(url("usagefile_changelist")).context["cl"].result_count == 42
    listed = admin_client.get(url("usagefile_changelist"), {"period": "2026-07"}).context["cl"].result_list
    assert [file.name for file in listed] == ["july.csv"]


def test_a_layout_is_previewed_and_saved(company, admin_client):
    def preview(fields):
        return admin_client.post(url("layout_preview"), fields | {"sample": SimpleUploadedFile("s.txt", SAMPLE)})

    assert preview(LAYOUT | {"place_start": ""}).context["faults"] == ["Say where start is."]
    assert preview(LAYOUT | {"shape": "fixed"}).context["preview"].ruled.startswith("        10        20")
    response = preview(LAYOUT)
    shown = response.context["preview"]
    assert shown.columns[2] == (3, ["61,5", "1"])
    assert [(call["millis"], call["end_office"]) for call in shown.calls] == [(61500, "<B>")]
    assert [row["line"] for row in shown.rejected] == [2]
    assert "<b>" not in response.text.lower() and not UsageFile.objects.exists()
    admin_client.post(url("layout_add"), LAYOUT)
    assert Layout.objects.get().places == PLACES


def test_the_trunk_map_form_starts_from_a_held_trunk(admin_client):
    response = admin_client.get(url("trunkmap_add"), {"trunk": "destination_channel=sip/a, b, context=office"})
    initial = response.context["adminform"].form.initial
    assert (initial["destination_channel"], initial["context"], initial.get("channel")) == ("sip/a, b", "office", None)


def test_the_commands(company, tmp_path):
    def run(*arguments):
        out = io.StringIO()
        call_command(*map(str, arguments), stdout=out, stderr=io.StringIO())
        return out.getvalue()

    (tmp_path / "a.csv").write_text(as_csv([{}, {}, {"direction": "up"}]))
    assert run("import_usage", tmp_path / "a.csv") == "read 3, accepted 1, duplicate 1, rejected 1\n"
    number = UsageFile.objects.get().pk
    assert "4,direction 'up' is not originating" in run("call_files", "--rejected", number)
    run("call_files", "--withdraw", number, "--reason", "Mistake")
    assert "a.csv (withdrawn): read 3" in run("call_files")
    with pytest.raises(CommandError, match="b.csv does not exist"):
        run("import_usage", tmp_path / "b.csv")
