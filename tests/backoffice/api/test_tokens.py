import re
from datetime import date

import pytest
from django.contrib.auth.models import Permission, User
from django.test import Client
from django.urls import reverse

from backoffice.api.models import Token
from backoffice.api.urls import api as description
from backoffice.roles import READ_ONLY


def status(secret):
    return Client().get("/api/invoices", headers={"Authorization": f"Bearer {secret}"}).status_code


def make(client, user):
    return client.post(reverse("admin:api_token_add"), {"name": "Nightly", "user": user.pk}).context["secret"]


def test_a_token_is_shown_once_and_works_until_revoked(admin_client, admin_user):
    secret = make(admin_client, admin_user)
    token = Token.objects.get()
    assert secret not in repr(Token.objects.values().get())
    assert secret not in admin_client.get(reverse("admin:api_token_change", args=[token.pk])).text
    assert (status(secret), status(secret[:-1]), status(token.digest)) == (200, 401, 401)
    admin_client.post(reverse("admin:api_token_revoke", args=[token.pk]))
    assert status(secret) == 401


@pytest.mark.parametrize(
    "end", [lambda: Token.objects.update(expires=date(2020, 1, 1)), lambda: User.objects.update(is_active=False)]
)
def test_a_token_ends_with_its_date_or_its_user(api, end):
    client = api(READ_ONLY)
    end()
    assert client.get("/api/invoices").status_code == 401


def test_only_a_superuser_makes_a_token_for_another(client, admin_user):
    user = User.objects.create_user("staff", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename="add_token"))
    client.force_login(user)
    make(client, admin_user)
    assert Token.objects.get().user == user


def test_every_endpoint_needs_a_token_and_a_session_is_not_one(admin_client):
    paths = description.get_openapi_schema()["paths"]
    answers = {
        admin_client.generic(method, re.sub(r"{\w+}", "1", path)).status_code
        for path in paths
        for method in paths[path]
    }
    assert answers == {401}


def test_the_docs_need_a_sign_in_and_no_other_host(admin_client, client):
    page = admin_client.get("/api/docs").text
    assets = re.findall(r'(?:src|href)="(/[^"]+)"', page)
    assert "//" not in page
    assert [len(admin_client.get(url).getvalue()) > 1000 for url in assets] == [True] * 3
    assert {client.get(url).status_code for url in ("/api/docs", "/api/openapi.json", *assets)} == {302}
