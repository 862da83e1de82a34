import re
import time
from base64 import b32decode

import pytest
from django.core.management import call_command
from django.test import Client
from django.utils import timezone
from django_otp.oath import hotp
from django_otp.plugins.otp_totp.models import TOTPDevice

from backoffice.api.operations import create_token
from backoffice.signin.models import RecoveryCode

SET_UP, CODE, JOBS = "/admin/second-factor/", "/admin/login/code/", "/admin/jobs/job/"


def at(response):
    return response.request["PATH_INFO"]


def enrol(client):
    """Gives the app, which shows the present code when called, and the recovery codes."""
    key = b32decode(re.search(r'id="key">(\w+)<', client.get(SET_UP).text)[1])

    def app():
        return f"{hotp(key, int(time.time() // 30)):06}"

    return app, client.post(SET_UP, {"code": app()}).context["codes"]


@pytest.fixture
def enrolled(pat, log_in, wait):
    log_in(first := Client())
    app, codes = enrol(first)
    wait(30)
    return app, codes


def test_a_password_is_enough_until_a_second_factor_is_set_up_or_required(pat, client, log_in):
    assert at(log_in(client)) == JOBS


def test_a_required_second_factor_is_set_up_before_any_page_opens(pat, client, log_in, settings, wait):
    settings.SECOND_FACTOR = "required"
    assert at(log_in(client)) == SET_UP
    assert "not the app" in client.post(SET_UP, {"code": "abcdef"}).text
    assert (TOTPDevice.objects.count(), at(client.get("/api/docs", follow=True))) == (0, SET_UP)
    _, codes = enrol(client)
    assert (len(set(codes)), client.get(JOBS).status_code) == (10, 200)
    assert codes[0].replace("-", "") not in repr(list(RecoveryCode.objects.values()))


def test_a_password_alone_then_opens_nothing(enrolled, client, log_in):
    assert at(log_in(client)) == CODE
    for url in (JOBS, SET_UP, "/admin/", "/admin/password_change/", "/api/openapi.json"):
        assert [send(url)["Location"].partition("?")[0] for send in (client.get, client.post)] == [CODE, CODE]
    key = client.session.session_key
    assert at(client.post(f"{CODE}?next={JOBS}", {"code": enrolled[0]()}, follow=True)) == JOBS
    assert client.session.session_key != key


@pytest.mark.parametrize("kind", ["app", "recovery"])
def test_a_code_works_once(enrolled, log_in, kind):
    code = enrolled[0]() if kind == "app" else f" {enrolled[1][3].upper()} "
    first, second = Client(), Client()
    log_in(first), log_in(second)
    assert first.post(f"{CODE}?next=https://elsewhere.example", {"code": code})["Location"] == "/admin/"
    assert "used already" in second.post(CODE, {"code": code}).text


def test_wrong_codes_make_even_a_right_one_wait_and_a_new_login_does_not_reset_that(enrolled, client, log_in):
    log_in(client)
    client.post(CODE, {"code": "wrong"})
    assert TOTPDevice.objects.get().throttling_failure_count == 1
    TOTPDevice.objects.update(throttling_failure_count=8)
    log_in(again := Client())
    for code in (enrolled[0](), enrolled[1][0]):
        assert "wait 128 s" in again.post(CODE, {"code": code}).text
    assert RecoveryCode.objects.count() == 10


def test_new_recovery_codes_and_removal_each_need_a_code(enrolled, client, log_in):
    codes = enrolled[1]
    log_in(client)
    client.post(CODE, {"code": codes[0]})
    fresh = client.post(SET_UP, {"code": codes[1]}).context["codes"]
    assert "That code is wrong" in client.post(SET_UP, {"code": codes[2], "remove": ""}).text
    TOTPDevice.objects.update(throttling_failure_count=0)
    client.post(SET_UP, {"code": fresh[0], "remove": ""})
    assert (TOTPDevice.objects.count(), RecoveryCode.objects.count()) == (0, 0)


def test_a_lost_second_factor_is_removed_by_a_superuser(enrolled, pat, client, log_in, admin_client):
    admin_client.post(f"/admin/auth/user/{pat.pk}/unlock/", {"lost": "on"})
    assert at(log_in(client)) == JOBS
    assert admin_client.get("/admin/otp_totp/totpdevice/").status_code == 404


def test_or_by_a_command(enrolled, client, log_in):
    call_command("remove_second_factor", "pat")
    assert at(log_in(client)) == JOBS


def test_tokens_need_no_second_factor(enrolled, pat, client, settings):
    settings.SECOND_FACTOR = "required"
    secret = create_token("Nightly", pat, None, None, timezone.now())
    assert client.get("/api/invoices", headers={"Authorization": f"Bearer {secret}"}).status_code == 200
