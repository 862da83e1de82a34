"""Letters, reminders, the archive and the API."""

import hashlib
import io
import zipfile
from decimal import Decimal as D

import pytest
from django.contrib.auth.models import Group, User
from django.urls import reverse
from django.utils import timezone

from audits.evidence.operations import add_note
from audits.matters.letters import send_letter
from audits.piu.letters import audit_wording, request_wording
from audits.piu.operations import give_notice
from audits.piu.requests import open_request
from audits.verifications import operations
from audits.verifications.letters import wording_of
from backoffice.api.operations import create_token
from backoffice.roles import AUDITOR, CLERK, READ_ONLY
from common.changes.operations import change_from
from common.jobs import operations as jobs
from common.jobs.models import Job
from common.letters.models import Letter
from factors.carriers.models import Company
from factors.tariffs.models import Tariff
from tests.audits.helpers import page_url
from tests.audits.samples import as_sampled, file_pvu, matched, numbered_calls, under_review
from tests.rating.bills.helpers import JULY, JUNE, call, revise
from tests.rating.receivables.books import day


def parties(world):
    return {"company": world.company, "acna": world.account.acna, "actor": None}


def text_of(wording):
    return " ".join(wording.paragraphs)


def test_each_request_states_the_factor_the_period_and_the_records(world):
    file_pvu(world, 60, quarter="2025-Q4")
    world.file("PIU", 70, day("05-01"))
    asked = text_of(wording_of(operations.ask(**parties(world), asked_by="company", requested=day("07-06"))))
    assert "(TCG access tariff, section 2.3.16 F)" in asked
    assert "PVUC in question is 60% for CIC 0100, filed on 2026-05-01" in asked
    assert "2025-10-01 through 2025-12-31" in asked and "By 2026-08-05, please send" in asked and "Form 477" in asked
    plan = {"notice": day("07-01"), "began": day("08-01"), "start": day("04-01"), "through": day("06-30")}
    for wording in (
        request_wording(open_request(**parties(world), requested=day("07-06"), cause="commission")),
        audit_wording(give_notice(**parties(world), **plan)),
    ):
        text = text_of(wording)
        assert "PIU in question is 70%" in text and "2026-04-01 through 2026-06-30" in text and "call detail" in text
        # This tariff has no terms for either, and a carrier is not told what we assume.
        assert "assumed" not in text and "tcg-2012" not in text


def test_a_letter_is_emailed_from_the_matter_and_kept_as_it_was_sent(world, as_role, mailoutbox):
    filing = file_pvu(world, 60)
    matter, auditor = operations.ask(**parties(world), asked_by="company", requested=day("07-06")), as_role(AUDITOR)
    url = page_url(matter, "send_letter")
    given = {"day": "2026-07-06", "records_from": "2026-06-01", "records_through": "2026-06-30"}
    given |= {"records_asked": "June's calls", "to": "access@example.com"}
    assert as_role(READ_ONLY).post(url, given).status_code == 403
    assert "not an email address" in auditor.post(url, given | {"to": "nobody"}).text
    assert "before the first" in auditor.post(url, given | {"records_through": "2026-05-01"}).text
    assert not Letter.objects.exists()
    auditor.post(url, given)
    revise(filing, percent=D(61))
    jobs.run(Job.objects.get().pk)
    letter, (email,) = Letter.objects.get(), mailoutbox
    assert (letter.date, email.to, email.attachments[0][1]) == (day("07-06"), [given["to"]], bytes(letter.pdf))
    matter.refresh_from_db()
    assert "2026-06-01 through 2026-06-30. By 2026-08-05, please send June's calls." in text_of(wording_of(matter))


def test_staff_are_reminded_of_each_deadline_once(world, mailoutbox, monkeypatch):
    for role in (AUDITOR, CLERK):
        user = User.objects.create(username=role, is_staff=True, email=f"{role.split()[-1].lower()}@example.com")
        user.groups.add(Group.objects.get(name=role))
    matter = operations.ask(**parties(world), asked_by="company", requested=day("07-06"))

    def run_on(*days):
        for today in days:
            monkeypatch.setattr(Company, "local_date", lambda company, today=today: day(today))
            jobs.run(jobs.enqueue("remind_auditors", {"company": world.company.pk}, None).pk)

    run_on("07-28", "07-29", "07-29", "08-05", "08-06", "08-07")
    operations.receive_records(matter, day=day("08-08"), actor=None)
    run_on("08-09", "09-01", "09-02")
    assert [(*email.to, email.subject.partition(":")[0]) for email in mailoutbox] == [
        ("auditor@example.com", subject)
        for subject in ("Due on 2026-08-05", "Was due on 2026-08-05", "Due on 2026-09-07")
    ]


@pytest.fixture
def revised(world):
    """60% was filed and 20% found. June was billed at the first and July at the second."""
    filing, ours = file_pvu(world, 60), numbered_calls(10, minutes=100)
    world.calls(*ours, call(1000, "2026-07-10 12:00:00"))
    world.bill(JUNE)
    matter = under_review(world)
    sheet = matched(matter, [as_sampled(row, ip="NY"[n == 0]) for n, row in enumerate(ours[:5])])
    found = {"day": day("07-20"), "finding": "The sample shows 20%.", "percent": D(20), "worksheet": sheet}
    operations.record_finding(matter, filing=filing, actor=None, **found)
    operations.apply_finding(matter, day=day("07-21"), effective=JULY, actor=None)
    world.bill(JULY)
    return matter


def test_one_archive_holds_the_whole_matter_with_checksums(revised, as_role, stored_files):
    send_letter(revised, wording_of(revised), day=day("07-22"), actor=None)
    add_note(revised, "For staff only", None)
    url, auditor = reverse("admin:reviews_stake_archive", args=["verification", revised.pk]), as_role(AUDITOR)
    assert as_role(READ_ONLY).get(url).status_code == 403
    archive = zipfile.ZipFile(io.BytesIO(auditor.get(url).getvalue()))
    listed = {name: digest for digest, name in map(str.split, archive.read("SHA256SUMS").decode().splitlines())}
    contents = {name: archive.read(name) for name in archive.namelist() if name != "SHA256SUMS"}
    assert listed == {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    assert [name.partition("/")[0] for name in contents] == [
        *("summary.pdf", "filings.csv", "letters"),
        *(folder for folder in ("evidence", "worksheets", "invoices") for _ in range(2)),
    ]
    assert b"call_detail" in contents["filings.csv"] and contents["filings.csv"].count(b"PVU,AAA") == 2
    assert bytes(Letter.objects.get().pdf) in contents.values()

    (stored_files / revised.worksheet.sample.path).write_text("altered")
    assert "no longer matches its checksum" in auditor.get(url, follow=True).text


def test_the_api_reads_matters_and_their_findings(world, revised, client):
    open_request(**parties(world), requested=day("08-01"), cause="commission")
    user = User.objects.create(username="reader")
    headers = {"Authorization": f"Bearer {create_token('Test', user, None, None, timezone.now())}"}
    assert client.get("/api/matters", headers=headers).status_code == 403
    user.groups.add(Group.objects.get(name=READ_ONLY))
    first, second = client.get("/api/matters", headers=headers).json()["items"]
    assert (second["kind"], second["due"], second["finding"]) == ("data_request", "2026-08-31", None)
    (figure,) = first["finding"]["figures"]
    assert (figure["filed"], figure["found"], figure["applied_from"]) == ("60", "20", "2026-07-01")
    assert client.get("/api/matters?is_open=false&acna=aaa", headers=headers).json()["count"] == 1
    whole = client.get(f"/api/matters/verification/{revised.pk}", headers=headers).json()
    assert (whole["worksheets"][0]["percent"], whole["effects"][0]["total"]) == ("20", "3.20")


def test_a_matter_follows_the_tariff_of_its_own_date(world):
    change_from(world.company, day("08-01"), {"tariff": Tariff.objects.get(code="deltacom-tx")}, None, "Adopted")
    world.company.refresh_from_db()
    before, after = (
        operations.ask(**parties(world), asked_by="company", requested=day(on)) for on in ("07-31", "08-01")
    )
    assert "PVUC (TCG access" in text_of(wording_of(before)) and "PVU-A (DeltaCom" in text_of(wording_of(after))
