from decimal import Decimal

import pytest
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.urls import reverse

from common.effects.models import Preview
from common.jobs import operations as jobs
from rating.bills.run import reach
from rating.charges.models import Discount
from tests.rating.bills.helpers import JUNE, call

pytestmark = pytest.mark.walk
DISCOUNTS = "ban,name,percent,first_period\nB-AAA,Term,50,2026-06\n"


def add_discount(client, world, first_period="2026-06"):
    data = {"account": world.account.pk, "name": "<b>Term</b>", "percent": "50", "first_period": first_period}
    return client.post(reverse("admin:charges_discount_add"), data, follow=True)


def confirm(client, page, **edits):
    fields = dict(page.context["fields"]) | edits
    return client.post(page.context["preview"].url, fields, follow=True)


def test_a_form_shows_the_effect_first_and_saves_once_confirmed(admin_client, billed):
    page = add_discount(admin_client, billed)
    assert "$0.00 would be charged and $15.00 credited, over 1 account and 2 months" in page.text
    assert "<b>Term" not in page.text
    assert "was added successfully" not in page.text
    assert not Discount.objects.exists()
    assert confirm(admin_client, page).text.count("was added successfully") == 1
    assert (Discount.history.get().history_user.username, Preview.objects.count()) == ("admin", 0)


def test_a_form_that_reaches_no_issued_bill_is_saved_at_once(admin_client, billed):
    assert "was added successfully" in add_discount(admin_client, billed, "2026-08").text
    assert (Discount.objects.count(), Preview.objects.count()) == (1, 0)


def test_a_confirmation_covers_only_the_form_that_was_shown(admin_client, billed):
    page = confirm(admin_client, add_discount(admin_client, billed), percent="100")
    assert page.context["effect"].total == -30
    assert not Discount.objects.exists()


def test_an_effect_that_has_changed_is_shown_again(admin_client, billed):
    page = add_discount(admin_client, billed)
    billed.calls(call(1000))
    page = confirm(admin_client, page)
    assert (page.context["effect"].total, Discount.objects.count()) == (-20, 0)
    assert "Review it again" in page.text
    # This one changes the records but not the effect.
    billed.rate("voip", "1")
    confirm(admin_client, page)
    assert Discount.objects.count() == 1


def test_a_deletion_is_confirmed_too(admin_client, billed):
    discount = Discount(account=billed.account, name="Term", percent=Decimal(50), first_period=JUNE).store(None)
    page = admin_client.post(reverse("admin:charges_discount_delete", args=[discount.pk]), {"post": "yes"}, follow=True)
    assert (page.context["effect"].total, Discount.objects.count()) == (15, 1)
    confirm(admin_client, page)
    assert not Discount.objects.exists()


def test_a_large_effect_is_worked_out_by_a_job(admin_client, billed, monkeypatch):
    monkeypatch.setattr(reach, "QUICK_MONTHS", 1)
    page = add_discount(admin_client, billed)
    assert "Confirm and save" not in page.text
    preview = page.context["preview"]
    jobs.run(preview.job_id)
    page = admin_client.get(preview.get_absolute_url())
    assert (page.context["effect"].total, Discount.objects.count(), Discount.history.count()) == (-15, 0, 0)
    confirm(admin_client, page)
    assert Discount.objects.count() == 1


def test_only_its_own_user_sees_a_preview(admin_client, client, billed):
    preview = add_discount(admin_client, billed).context["preview"]
    client.force_login(User.objects.create_superuser("other"))
    assert "no longer waiting" in client.get(preview.get_absolute_url(), follow=True).text


@pytest.mark.parametrize("large", [False, True])
def test_an_upload_shows_the_effect_before_it_is_loaded(admin_client, billed, monkeypatch, large):
    monkeypatch.setattr(reach, "QUICK_MONTHS", 1 if large else 100)
    file = SimpleUploadedFile("discounts.csv", DISCOUNTS.encode())
    page = admin_client.post(reverse("admin:tables"), {"files": [file]})
    url = reverse("admin:tables_confirm", args=[page.context["pending"].pk])
    if large:
        preview = admin_client.post(url, follow=True).context["preview"]
        jobs.run(preview.job_id)
        page = admin_client.get(preview.get_absolute_url())
    assert "$15.00 credited" in page.text
    assert not Discount.objects.exists()
    done = admin_client.post(url, {"confirmed_preview": Preview.objects.get().pk}, follow=True)
    assert "discounts: 1 added" in done.text


@pytest.mark.parametrize("dry_run", [False, True])
def test_the_load_command_warns_with_accounts_months_and_dollars(billed, tmp_path, capsys, dry_run):
    (tmp_path / "discounts.csv").write_text(DISCOUNTS)
    call_command("load", tmp_path / "discounts.csv", dry_run=dry_run)
    printed = capsys.readouterr()
    assert "Warning: B-AAA (Carrier AAA): 2026-06 -$5.00, 2026-07 -$10.00; in all -$15.00." in printed.err
    assert "discounts: 1 added" in printed.out
    assert Discount.objects.count() == Discount.history.count() == (0 if dry_run else 1)
