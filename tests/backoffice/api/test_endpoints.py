from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from backoffice.roles import ADMINISTRATOR, AUDITOR, CLERK, READ_ONLY
from common.files.models import Download
from common.jobs.models import Job
from factors.filings.models import Filing
from rating.bills.models import Invoice
from rating.usage.models import UsageFile
from tests.common.jobs.helpers import drain
from tests.rating.bills.helpers import call

PVU = {"ocn": "0999", "factor": "PVU", "cic": "100", "percent": "40", "received": "2026-05-20"}
JUNE = {"period": "2026-06"}


def post(client, path, body, key=""):
    return client.post(f"/api/{path}", body, content_type="application/json", headers={"Idempotency-Key": key})


def test_a_filing_counts_once_and_says_when_it_starts(api, world):
    client = api(ADMINISTRATOR)
    first, again = post(client, "filings", PVU), post(client, "filings", PVU | {"acna": "aaa", "percent": 40.0})
    assert (first.status_code, again.status_code) == (201, 200)
    assert first.json() == again.json()
    assert (first.json()["percent"], first.json()["in_force"]["start"]) == ("40", "2026-06-01")
    assert Filing.history.get().history_user.username == "script-0"
    assert client.get("/api/filings", {"acna": "AAA"}).json()["items"][0]["cic"] == "0100"


def test_a_changed_filing_needs_a_reason(api, world):
    client = api(ADMINISTRATOR)
    post(client, "filings", PVU)
    refused = post(client, "filings", PVU | {"percent": "45"})
    assert (refused.status_code, Filing.objects.get().percent) == (409, 40)
    assert "percent: 40 → 45" in refused.json()["detail"]
    post(client, "filings", PVU | {"percent": "45", "reason": "Mistyped"})
    assert (Filing.objects.get().percent, Filing.history.first().history_change_reason) == (45, "Mistyped")


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"percent": "40.5"}, "must be a whole number"),
        ({"percent": "101"}, "percent: "),
        ({"percent": "NaN"}, "percent: "),
        ({"percent": "1e-9999"}, "percent: "),
        ({"cic": None, "acna": "AAA"}, "filed by CIC or OCN"),
        ({"cic": "0777"}, "no carrier with the CIC '0777'"),
        ({"ocn": " "}, "ocn: "),
        ({"ocn": "a\0"}, "control character"),
        ({"received": "0026-05-20"}, "Check the year"),
        ({"directoin": "originating"}, "directoin: "),
    ],
)
def test_a_filing_obeys_the_tariff(api, world, change, cause):
    response = post(api(ADMINISTRATOR), "filings", PVU | change)
    assert (response.status_code, Filing.objects.count()) == (422, 0)
    assert cause in response.json()["detail"]


@pytest.mark.parametrize(
    "role, path, body",
    [
        (CLERK, "filings", PVU),
        (AUDITOR, "filings", PVU),
        (AUDITOR, "runs", JUNE),
        (None, "reports/usage/runs", {"filters": JUNE}),
    ],
)
def test_a_role_has_the_limits_that_it_has_in_the_admin(api, world, role, path, body):
    assert post(api(role), path, body).status_code == 403


@pytest.mark.parametrize("path", ["invoices", "invoices/1/pdf", "filings", "factors?ban=B-AAA", "reports/charges"])
def test_a_user_with_no_role_reads_nothing(api, path):
    assert api(None).get(f"/api/{path}").status_code == 403


def test_factors_in_force_follow_their_scope(api, world):
    world.file("PIU", 30, date(2026, 5, 1), direction="originating")
    world.file("PIU", 45, date(2026, 5, 1), direction="terminating")
    client = api(READ_ONLY)
    rows = client.get("/api/factors", {"ban": "B-AAA", "day": "2026-06-01"}).json()["items"]
    assert [(row["direction"], row["percent"], len(row["sources"])) for row in rows if row["carrier"]] == [
        ("originating", "30", 1),
        ("originating", "30", 1),
        ("terminating", "45", 1),
        (None, "37.5", 2),
    ]
    assert client.get("/api/factors", {"ban": "B-AAA", "day": "2026-05-31"}).json()["count"] == 0


def test_a_run_is_started_watched_and_read(api, world):
    world.calls(call(minutes=1250))
    client = api(CLERK)
    started = post(client, "runs", JUNE | {"issue": True, "bill_date": "2026-07-06"})
    assert (started.status_code, started.json()["finished"]) == (202, False)
    drain()
    job = client.get(f"/api/jobs/{started.json()['id']}").json()
    assert (job["finished"], job["succeeded"], len(job["children"])) == (True, True, 1)
    [invoice] = client.get("/api/invoices", JUNE | {"status": "issued"}).json()["items"]
    assert (invoice["period"], invoice["bill_date"], invoice["total_due"]) == ("2026-06", "2026-07-06", "12.50")
    [line] = client.get(f"/api/invoices/{invoice['id']}/lines").json()["items"]
    assert (line["quantity"], line["rate"], line["amount"]) == ("1250", "0.01", "12.50")
    assert client.get(f"/api/invoices/{invoice['id']}/pdf").getvalue().startswith(b"%PDF")
    assert Download.objects.get().user == Invoice.objects.get().issued_by


def test_a_repeated_run_counts_once(api, world):
    client, run = api(CLERK), JUNE | {"company": "0999"}
    assert [post(client, "runs", run).status_code for _ in range(2)] == [202, 200]
    assert post(client, "runs", run, key="june").status_code == 202
    drain()
    assert post(client, "runs", run, key="june").status_code == 200
    assert post(client, "runs", run | {"issue": True}, key="june").status_code == 409
    assert post(client, "runs", run).status_code == 202
    assert Job.objects.count() == 3


def test_lists_are_paged(api, world):
    for day in (1, 2, 3):
        world.file("PIU", day, date(2026, 5, day))
    client = api(READ_ONLY)
    first = client.get("/api/filings", {"page_size": 2}).json()
    last = client.get(first["next"]).json()
    assert [row["percent"] for row in first["items"] + last["items"]] == ["1", "2", "3"]
    assert (first["count"], last["next"]) == (3, None)


def test_a_report_comes_as_json_or_a_file(api, world):
    world.calls(call(minutes=1250))
    world.bill()
    client = api(READ_ONLY)
    assert "charges" in [report["name"] for report in client.get("/api/reports").json()["items"]]
    [row] = client.get("/api/reports/charges", JUNE).json()["items"]
    assert (row["cic"], row["amount"]) == ("0100", "12.50")
    assert b",1250,0.01,12.50," in client.get("/api/reports/charges", JUNE | {"format": "csv"}).getvalue()
    assert client.get("/api/reports/charges", JUNE | {"compnay": "0999"}).status_code == 422
    assert client.get("/api/reports/nothing").status_code == 404


def test_a_long_report_is_a_job(api, world):
    world.calls(call(), call())
    client = api(READ_ONLY)
    assert client.get("/api/reports/usage", JUNE).status_code == 422
    rows = f"/api/jobs/{post(client, 'reports/usage/runs', {'filters': JUNE}).json()['id']}/rows"
    assert client.get(rows).status_code == 409
    drain()
    assert client.get(rows).json()["items"][0]["accepted"] == 2


def test_a_call_file_counts_once_however_often_it_is_sent(api, world):
    record = call()
    text = f"{','.join(record)}\n{','.join(map(str, record.values()))}\n"

    def send(client, key=""):
        file = SimpleUploadedFile("calls.csv", text.encode())
        return client.post("/api/call-files", {"file": file}, headers={"Idempotency-Key": key}).status_code

    clerk = api(CLERK)
    assert (send(api(AUDITOR)), send(clerk, "june")) == (403, 202)
    drain()
    assert (send(clerk, "june"), send(clerk)) == (200, 202)
    drain()
    assert list(UsageFile.objects.order_by("pk").values_list("accepted", "duplicate")) == [(1, 0), (0, 1)]
