import hashlib
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from audits.evidence import operations, queries
from audits.evidence.models import Evidence
from audits.matters.operations import void
from audits.verifications.operations import ask
from backoffice.roles import AUDITOR, READ_ONLY
from common.files.models import Download
from common.links import url_of
from common.refusals import Refusal
from factors.filings.models import Filing
from tests.rating.receivables.books import day


def filed(account, factor="PVU"):
    fields = {"company": account.company, "acna": account.acna, "percent": Decimal(40), "received": day("01-10")}
    return Filing(factor=factor, **fields).store(None)


def asked(account):
    return ask(company=account.company, acna=account.acna, asked_by="company", requested=day("03-01"), actor=None)


def attach(subject, content=b"Form 477"):
    return operations.attach(subject, SimpleUploadedFile("477.txt", content), today=day("03-05"), actor=None)


def remove(evidence, on):
    operations.remove(evidence, reason="Expired", today=day(on), actor=None)


@pytest.mark.parametrize(("factor", "last", "free"), [("PVU", "2027-01-10", "2027-01-11"), ("PIU", "10-10", "10-11")])
def test_a_filings_records_are_kept_twelve_months_or_nine(
    account, stored_files, django_capture_on_commit_callbacks, factor, last, free
):
    evidence = attach(filed(account, factor))
    assert queries.stored_files() == {evidence.path: hashlib.sha256(b"Form 477").hexdigest()}
    with pytest.raises(Refusal, match="must be kept through"):
        remove(evidence, last)
    with django_capture_on_commit_callbacks(execute=True):
        remove(evidence, free)
    assert (queries.stored_files(), (stored_files / evidence.path).exists()) == ({}, False)
    assert Evidence.objects.get().removal_reason == "Expired"


def test_an_open_matter_holds_its_own_files_and_those_of_the_customers_filings(account):
    verification = asked(account)
    files = [attach(verification), attach(filed(account))]
    for evidence in files:
        with pytest.raises(Refusal, match="while this is open: PVU verification"):
            remove(evidence, "2030-01-01")
    void(verification, reason="Mistake", actor=None)
    for evidence in files:
        remove(evidence, "2030-01-01")
    assert queries.stored_files() == {}


def test_a_refused_file_leaves_nothing_behind(account, stored_files, monkeypatch):
    filing = filed(account)
    attach(filing)
    monkeypatch.setattr(operations, "LARGEST_MB", 1)
    for content, message in ((b"Form 477", "attached already"), (b"", "empty"), (bytes(2**20 + 1), "over 1 MB")):
        with pytest.raises(Refusal, match=message):
            attach(filing, content)
    assert len(list((stored_files / "evidence").iterdir())) == 1


def test_upload_note_and_a_logged_download_that_checks_the_checksum(account, as_role, stored_files):
    verification, auditor, reader = asked(account), as_role(AUDITOR), as_role(READ_ONLY)
    upload, note = (
        f"{reverse(f'admin:evidence_evidence_{name}')}?to={verification.ref}" for name in ("attach", "note")
    )
    auditor.post(upload, {"file": SimpleUploadedFile("<b>study.html", b"<script>")})
    auditor.post(note, {"text": "<i>Called them"})
    shown = auditor.get(url_of(verification)).text
    assert "&lt;b&gt;study.html" in shown and "&lt;i&gt;Called them" in shown and "Remove" not in shown

    evidence = Evidence.objects.get()
    download = reverse("admin:evidence_evidence_download", args=[evidence.pk])
    response = auditor.get(download)
    assert (response.getvalue(), Download.objects.count()) == (b"<script>", 1)
    assert response["Content-Disposition"].startswith("attachment")
    assert {reader.get(download).status_code, reader.post(upload).status_code, reader.post(note).status_code} == {403}
    (stored_files / evidence.path).write_bytes(b"<scripT>")
    assert "no longer matches its checksum" in auditor.get(download, follow=True).text


def test_the_files_of_a_deleted_filing_are_still_kept_and_shown(account, admin_client):
    filing = filed(account)
    evidence = attach(filing)
    filing.delete()
    assert evidence.sha256 in admin_client.get(url_of(evidence)).text
    with pytest.raises(Refusal, match="must be kept"):
        remove(evidence, "06-01")


@pytest.mark.parametrize("ref", ["", "auth.user:1", "nothing.here:1", "filings.filing:x", "filings.filing:999"])
def test_only_a_filing_matter_or_claim_takes_evidence(admin_client, ref):
    assert admin_client.get(reverse("admin:evidence_evidence_attach"), {"to": ref}).status_code == 404
