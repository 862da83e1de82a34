import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from backoffice.api.urls import api as description
from common.jobs.operations import enqueue


@pytest.fixture
def limited(admin_client, admin_user):
    def limited(*scopes):
        form = {"name": "Switch", "user": admin_user.pk, "scopes": scopes}
        secret = admin_client.post("/admin/api/token/add/", form).context["secret"]
        return Client(headers={"Authorization": f"Bearer {secret}"})

    return limited


def allowed(client):
    paths = description.get_openapi_schema()["paths"] | {"/metrics": {"get": {}}}
    requests = [(method.upper(), re.sub(r"{\w+}", "1", path)) for path in paths for method in paths[path]]
    return {" ".join(request) for request in requests if client.generic(*request).status_code != 403}


@pytest.mark.parametrize(
    ("scopes", "requests"),
    [
        (["call_files"], {"POST /api/call-files", "GET /api/jobs/1"}),
        (["runs", "metrics"], {"POST /api/runs", "GET /api/jobs/1", "GET /metrics"}),
        (["filings"], {"POST /api/filings", "GET /api/filings", "GET /api/factors"}),
    ],
)
def test_even_a_superusers_limited_token_does_nothing_else(limited, scopes, requests):
    assert allowed(limited(*scopes)) == requests


def test_a_reading_token_starts_nothing_but_a_report(limited):
    requests = allowed(limited("read"))
    assert "GET /api/invoices" in requests
    assert {request for request in requests if not request.startswith("GET /api/")} == {"POST /api/reports/1/runs"}


def test_an_uploading_token_watches_its_own_job_and_no_other(limited):
    client, other = limited("call_files"), enqueue("check_held", {}, None)
    own = client.post("/api/call-files", {"file": SimpleUploadedFile("calls.csv", b"start")}).json()["id"]
    assert [client.get(f"/api/jobs/{key}").status_code for key in (own, other.pk)] == [200, 404]
    assert client.get("/api/invoices").json() == {"detail": "This token is limited to uploading call files."}


def test_a_code_that_a_spreadsheet_has_spoiled_is_refused_by_name(limited, world):
    filing = {"ocn": "0999", "factor": "PIU", "cic": "2.1E+09", "percent": "40", "received": "2026-06-01"}
    response = limited().post("/api/filings", filing, content_type="application/json")
    assert (response.status_code, response.json()["detail"][:4]) == (422, "cic:")
