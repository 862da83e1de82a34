import re

import pytest
from django.contrib.auth.models import User
from django.test import Client

from common.jobs.models import Job
from tests.common.jobs.helpers import drain

RESET, NEW = "/admin/login/reset/", "another good password"


def signed_in(client):
    return client.get("/admin/jobs/job/").status_code == 200


def test_a_forgotten_password_is_reset_by_a_link_that_works_once(pat, client, log_in, mailoutbox, settings):
    settings.SITE_URL = "https://billing.example"
    log_in(elsewhere := Client())
    for _ in range(5):
        log_in(client, "wrong")
    assert RESET in client.get("/admin/login/").text
    client.post(RESET, {"email": "PAT@example.com"})
    drain()
    (link,) = re.findall(r"https://billing\.example(\S+)", mailoutbox[0].body)
    assert link.split("/")[-2] not in repr(list(Job.objects.values()))
    form = client.get(link)["Location"]
    assert "too short" in client.post(form, {"new_password1": "short", "new_password2": "short"}).text
    client.post(form, {"new_password1": NEW, "new_password2": NEW})
    assert (signed_in(client), signed_in(elsewhere)) == (False, False)
    log_in(client, NEW)
    assert signed_in(client)
    assert "has been used already" in Client().get(link, follow=True).text


@pytest.mark.parametrize(
    "change", [{"email": "x@example.com"}, {"is_active": False}, {"is_staff": False}, {"password": "!"}]
)
def test_the_answer_is_the_same_when_nobody_gets_a_link(pat, client, change):
    User.objects.update(**change)
    assert "If a user has that address" in client.post(RESET, {"email": "pat@example.com"}, follow=True).text
    assert not Job.objects.exists()


def test_asking_over_and_over_does_not_flood_an_inbox(pat, client):
    for _ in range(6):
        client.post(RESET, {"email": "pat@example.com"})
    # The clock may pass into the next five minutes.
    assert Job.objects.count() in (1, 2)


def test_a_sign_in_ends_when_idle_and_not_while_in_use(pat, client, log_in, wait):
    log_in(client)
    for _ in range(3):
        wait(29 * 60)
        assert signed_in(client)
    wait(31 * 60)
    assert "signed out after 30 idle minutes" in client.get("/admin/", follow=True).text
    assert not signed_in(client)


def test_a_page_that_reloads_itself_does_not_keep_a_sign_in_alive(pat, client, log_in, wait):
    job = Job.objects.create(kind="check_held", title="Waiting")
    log_in(client)
    wait(20 * 60)
    assert client.get(job.get_absolute_url()).status_code == 200
    wait(20 * 60)
    assert not signed_in(client)


def test_another_sessions_time_of_use_counts_for_nothing(pat, client, log_in, wait):
    log_in(client)
    wait(40 * 60)
    log_in(fresh := Client())
    client.cookies["last_used"] = fresh.cookies["last_used"].value
    assert not signed_in(client)


def test_a_superuser_unlocks_a_user(pat, client, log_in, admin_client):
    for _ in range(5):
        log_in(client, "wrong")
    assert log_in(client).status_code == 429
    admin_client.post(f"/admin/auth/user/{pat.pk}/unlock/")
    log_in(client)
    assert signed_in(client)


def test_a_user_for_the_api_only_cannot_log_in_even_with_a_password_or_after_an_edit(admin_client, client, log_in):
    admin_client.post("/admin/auth/user/add/", {"username": "pat", "api_only": "on"})
    user = User.objects.get(username="pat")
    assert (user.is_staff, user.has_usable_password()) == (False, False)
    user.set_password(NEW)
    user.save()
    page = f"/admin/auth/user/{user.pk}/change/"
    assert admin_client.get(page).context["adminform"].form["api_only"].value() is True
    assert admin_client.post(page, {"username": "pat", "api_only": "on", "is_active": "on"}).status_code == 302
    log_in(client, NEW)
    assert "_auth_user_id" not in client.session


def test_any_other_user_needs_a_password_and_can_log_in(admin_client, client, log_in):
    assert "is required" in admin_client.post("/admin/auth/user/add/", {"username": "pat"}).text
    admin_client.post("/admin/auth/user/add/", {"username": "pat", "password1": NEW, "password2": NEW})
    log_in(client, NEW)
    assert client.get("/admin/").status_code == 200
