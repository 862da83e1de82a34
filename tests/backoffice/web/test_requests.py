from io import BytesIO
from ipaddress import ip_network

import pytest
from axes.models import AccessLog
from django.contrib.auth.models import Group, User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.utils import timezone

from backoffice.api.operations import create_token
from backoffice.roles import CLERK, READ_ONLY
from backoffice.web.proxies import client_address

pytestmark = pytest.mark.django_db
UPLOAD, MULTIPART = "/admin/usage/usagefile/add/", "multipart/form-data; boundary=x"


class Unreadable:
    def read(self, *size):
        raise AssertionError("The body was read.")

    readline = read


def user_in(role):
    user = User.objects.create_user("pat", password="right", is_staff=True)
    user.groups.set(Group.objects.filter(name=role))
    return user


def claim(client, url, megabytes, content_type=MULTIPART):
    """Posts a request that says that it is this large."""
    client.cookies["csrftoken"] = "a" * 32
    body = {"CONTENT_LENGTH": str(megabytes * 2**20), "CONTENT_TYPE": content_type, "wsgi.input": Unreadable()}
    return client.generic("POST", url, **body)


@pytest.fixture
def script():
    secret = create_token("Test", user_in(CLERK), None, None, timezone.now())
    return Client(headers={"Authorization": f"Bearer {secret}"})


@pytest.mark.parametrize(
    ("peer", "forwarded", "found"),
    [
        ("192.0.2.1", "198.51.100.9", "192.0.2.1"),
        ("127.0.0.1", "", "127.0.0.1"),
        ("127.0.0.1", "198.51.100.9, 192.0.2.1", "192.0.2.1"),
        ("::ffff:127.0.0.1", "198.51.100.9, 2001:db8::1, 10.0.0.7", "2001:db8::1"),
        ("127.0.0.1", "192.0.2.1, not an address", "127.0.0.1"),
    ],
)
def test_only_a_trusted_proxy_is_believed_and_only_about_its_own_peer(settings, peer, forwarded, found):
    settings.TRUSTED_PROXIES = [ip_network("127.0.0.1"), ip_network("10.0.0.0/24")]
    assert client_address(peer, forwarded) == found


@pytest.mark.parametrize(("proxies", "status", "logged"), [(["127.0.0.1"], 302, ["192.0.2.2"]), ([], 429, [])])
def test_a_lockout_is_by_the_clients_address_if_the_proxy_is_trusted(settings, proxies, status, logged):
    settings.TRUSTED_PROXIES = [*map(ip_network, proxies)]
    user_in(CLERK)

    def log_in(address, password):
        form = {"username": "pat", "password": password}
        return Client().post("/admin/login/", form, headers={"X-Forwarded-For": address}).status_code

    assert [log_in("192.0.2.1", word) for word in ["wrong"] * 5 + ["right"]][-1] == 429
    assert log_in("192.0.2.2", "right") == status
    assert list(AccessLog.objects.values_list("ip_address", flat=True)) == logged


@pytest.mark.parametrize("url", ["/admin/login/", "/admin/login/reset/", UPLOAD, "/admin/logout/", "/api/docs", "/"])
def test_a_strangers_large_request_is_refused_unread(url):
    assert claim(Client(enforce_csrf_checks=True), url, 200).status_code == 413


def test_and_so_is_one_with_no_token_or_from_someone_who_only_reads(client):
    assert claim(client, "/api/call-files", 200).status_code == 401
    client.force_login(reader := user_in(READ_ONLY))
    assert claim(client, UPLOAD, 200).status_code == 413
    secret = create_token("Test", reader, None, None, timezone.now())
    assert claim(Client(headers={"Authorization": f"Bearer {secret}"}), "/api/call-files", 200).status_code == 403


def test_a_clerk_may_upload_up_to_the_limit_for_a_call_file(client):
    client.force_login(user_in(CLERK))
    assert "up to 50 GB" in claim(client, UPLOAD, 51 * 1024).text
    large = SimpleUploadedFile("calls.csv", b"start,seconds\n" * 250_000)
    assert client.post(UPLOAD, {"files": large}).status_code in (200, 302)


def test_too_many_files_are_told_the_limit(client, settings):
    client.force_login(user_in(CLERK))
    files = [SimpleUploadedFile(f"{number}.csv", b"x") for number in range(settings.DATA_UPLOAD_MAX_NUMBER_FILES + 1)]
    response = client.post(UPLOAD, {"files": files})
    assert (response.status_code, "up to 500 files" in response.text) == (400, True)


def test_the_api_refuses_in_json(script):
    answers = [
        claim(script, "/api/runs", 3, "application/json"),
        script.get("/api/nothing"),
        script.get("/api/jobs", {f"field{number}": "" for number in range(10_001)}),
        script.get("/api/jobs", headers={"Host": "other.example"}),
        script.generic("POST", "/api/call-files", b"x", "multipart/form-data"),
    ]
    assert [(answer.status_code, list(answer.json())) for answer in answers] == [
        (status, ["detail"]) for status in (413, 404, 400, 400, 400)
    ]


@pytest.mark.parametrize(("padding", "status"), [(0, 202), (3 * 2**20, 411)])
def test_a_body_in_chunks_is_read_if_it_is_small(script, padding, status):
    body = BytesIO(b'{"period": "2026-06"}' + b" " * padding)
    chunked = {"HTTP_TRANSFER_ENCODING": "chunked", "wsgi.input": body, "wsgi.input_terminated": True}
    assert script.generic("POST", "/api/runs", CONTENT_TYPE="application/json", **chunked).status_code == status


def test_health_answers_under_any_name_and_pages_do_not(client):
    assert client.get("/health", headers={"Host": "node-2.internal:8000"}).json()["database"] is True
    assert "MEETPOINT_URL" in client.get("/admin/", headers={"Host": "node-2.internal:8000"}).text


def test_pages_allow_no_inline_script_and_nothing_from_another_host(client):
    header = client.get("/admin/login/")["Content-Security-Policy"]
    policy = {name: values for name, *values in map(str.split, header.split(";"))}
    assert (policy["default-src"], policy["script-src"]) == (["'self'"], ["'self'", "'unsafe-eval'"])
