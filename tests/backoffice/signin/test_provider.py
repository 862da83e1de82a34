import pytest
import requests
from django.contrib.auth.models import User
from django.test import Client

from backoffice import roles
from config import environment
from tests.provider import Provider, new_key

SAM = {"sub": "1001", "preferred_username": "sam", "email": "sam@example.com", "groups": ["billing", "unknown"]}
JOBS = "/admin/jobs/job/"


@pytest.fixture(scope="module")
def server():
    with Provider() as provider:
        yield provider


@pytest.fixture
def provider(server, db, settings, monkeypatch):
    for name, value in (server.variables() | {"NO_PROXY": "127.0.0.1"}).items():
        monkeypatch.setenv(name, value)
    settings.OIDC = environment.provider()
    server.claims, server.userinfo, server.signing_key = dict(SAM), {}, server.key
    return server


def way_back(client):
    authorize = client.get("/admin/login/provider/", {"next": JOBS})["Location"]
    return requests.get(authorize, allow_redirects=False, timeout=30).headers["Location"]


def sign_on(client=None):
    client = client or Client()
    return client.get(way_back(client), follow=True)


def at(response):
    return response.request["PATH_INFO"]


def roles_of(name):
    return {group.name for group in User.objects.get(username=name).groups.all()}


def test_with_no_provider_there_is_no_button_and_no_page(client, db):
    assert "single sign-on" not in client.get("/admin/login/").text
    assert client.get("/admin/login/provider/").status_code == 404


def test_the_first_sign_on_makes_a_user_and_each_one_sets_the_roles_afresh(provider, client):
    assert "Log in with single sign-on" in client.get("/admin/login/").text
    assert (at(sign_on()), roles_of("sam")) == (JOBS, {roles.CLERK})
    provider.claims |= {
        "preferred_username": "renamed",
        "aud": ["meetpoint"],
        "groups": ["cn=Tariffs,dc=example", "audit", "staff"],
    }
    sign_on()
    assert roles_of("sam") == {roles.ADMINISTRATOR, roles.AUDITOR, roles.READ_ONLY}
    user = User.objects.get()
    assert (user.is_superuser, user.has_usable_password()) == (False, False)
    provider.claims["groups"] = []
    assert ("none of the groups" in sign_on().text, roles_of("sam")) == (True, set())


@pytest.mark.parametrize("groups", [["other"], "billing-archive", None])
def test_someone_in_no_mapped_group_gets_no_user(provider, groups):
    provider.claims["groups"] = groups
    assert "none of the groups" in sign_on().text
    assert not User.objects.exists()


@pytest.mark.parametrize(("subject", "lands"), [("1001", JOBS), ("someone else", "/admin/login/")])
def test_groups_may_come_from_the_user_info_of_the_same_subject(provider, subject, lands):
    provider.userinfo = {"sub": subject, "groups": provider.claims.pop("groups")}
    assert at(sign_on()) == lands


@pytest.mark.parametrize(
    "wrong",
    [
        {"iss": "https://other.example"},
        {"aud": "other"},
        {"aud": "other", "azp": "meetpoint"},
        {"nonce": "x"},
        {"exp": 1},
        {},
    ],
)
def test_a_token_that_is_not_the_providers_for_this_sign_in_is_refused(provider, wrong):
    provider.claims |= wrong
    if not wrong:
        provider.signing_key = new_key()
    assert "Single sign-on did not work" in sign_on().text
    assert not User.objects.exists()


def test_the_way_back_works_once_and_only_in_the_browser_that_set_out(provider, client):
    url = way_back(client)
    assert "did not work" in Client().get(url, follow=True).text
    assert at(client.get(url, follow=True)) == JOBS
    client.logout()
    assert "did not work" in client.get(url, follow=True).text


def test_an_existing_user_is_matched_only_by_a_checked_address_and_keeps_the_password(provider, pat, client, log_in):
    provider.claims |= {"preferred_username": "pat", "email": "Pat@example.com", "groups": ["audit"]}
    assert "has a user named pat already" in sign_on().text
    provider.claims["email_verified"] = True
    User.objects.update(is_superuser=True)
    assert "has a user named pat already" in sign_on().text
    User.objects.update(is_superuser=False)
    assert (at(sign_on()), roles_of("pat"), at(log_in(client))) == (JOBS, {roles.AUDITOR}, JOBS)


def test_an_inactive_user_stays_out(provider):
    sign_on()
    User.objects.update(is_active=False)
    assert "may not sign in" in sign_on().text


@pytest.mark.parametrize(("rule", "lands"), [("required", "/admin/second-factor/"), ("passwords", JOBS)])
def test_the_second_factor_can_be_left_to_the_provider(provider, pat, client, log_in, settings, rule, lands):
    settings.SECOND_FACTOR = rule
    assert (at(sign_on()), at(log_in(client))) == (lands, "/admin/second-factor/")


def test_passwords_work_while_the_provider_is_down(provider, pat, client, log_in, settings):
    with Provider() as gone:
        settings.OIDC = settings.OIDC._replace(issuer=gone.issuer)
    assert "did not work" in client.get("/admin/login/provider/", follow=True).text
    assert at(log_in(client)) == JOBS
