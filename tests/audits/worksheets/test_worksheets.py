from decimal import Decimal as D

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from audits.verifications.letters import wording_of
from audits.verifications.operations import ask, record_finding
from audits.worksheets import operations
from audits.worksheets.models import Worksheet
from backoffice.roles import ADMINISTRATOR, AUDITOR, CLERK
from common.jobs import operations as jobs
from common.jobs.models import Job
from common.links import url_of
from common.refusals import Refusal
from tests.audits.samples import as_sampled, file_pvu, numbered_calls, sample_file, under_review
from tests.rating.bills.helpers import JUNE, NEW_YORK, call
from tests.rating.receivables.books import day, set_term

DATES = {"start": "2026-06-01", "through": "2026-06-30"}


def make(client, matter, kind, **given):
    url = f"{reverse('admin:worksheets_worksheet_make', args=[kind])}?to={matter.ref}"
    return client.post(url, given)


def test_subscriptions_and_a_study_are_rounded_as_the_tariff_takes_a_filing(world, as_role):
    file_pvu(world, 60)
    matter, auditor = under_review(world), as_role(AUDITOR)
    make(auditor, matter, "subscriptions", voip_subscriptions="4,100", switched_lines="9900", as_of="2026-06-30")
    set_term(world.account, "pvu_whole_numbers", "no")
    page = auditor.get(make(auditor, matter, "study", part="1000", whole="3,000", **DATES).url)
    assert [(sheet.percent, sheet.proposed) for sheet in Worksheet.objects.all()] == [
        (D("29.2857"), 29),
        (D("33.3333"), D("33.33")),
    ]
    assert "It gives 33.33%. The filed 60% differs from it." in page.text
    assert "cannot exceed" in make(auditor, matter, "study", part="2", whole="1", **DATES).text
    assert make(as_role(CLERK), matter, "study", part="1", whole="2", **DATES).status_code == 403
    assert make(as_role(ADMINISTRATOR), matter, "study", part="1", whole="2", **DATES).status_code == 403
    assert make(auditor, matter, "own_calls", **DATES).status_code == 404


def test_an_uploaded_sample_is_matched_by_a_job_that_is_safe_to_repeat(world, as_role):
    ours, matter, auditor = numbered_calls(10), under_review(world), as_role(AUDITOR)
    world.calls(*ours)
    file = sample_file([as_sampled(row, ip="NY"[n < 2]) for n, row in enumerate(ours[:8])])
    make(auditor, matter, "sample", file=file, drift_seconds=120, rounding_seconds=60, **DATES)
    assert "has not been matched yet" in auditor.get(url_of(matter)).text
    for _ in range(2):
        Job.objects.update(state="queued")
        jobs.run(Job.objects.get().pk)
        job = Job.objects.get()
        assert (job.state, job.done) == ("done", 99), job.error
    assert job.summary.startswith("8 of the sample's 8 records match our stored calls. By minutes it gives 25%")
    assert "Wilson score interval" in auditor.get(job.link).text


def test_our_own_ip_marks_make_the_answer_to_a_carrier(world):
    world.file("COMPANY_PVU", 10, day("05-01"), effective=JUNE)
    parties = {"company": world.company, "acna": world.account.acna}
    matter = ask(**parties, asked_by="customer", requested=day("07-06"), actor=None)
    dates = {"start": JUNE, "through": day("06-30"), "actor": None}
    world.calls(call(900))
    with pytest.raises(Refusal, match="None of these calls is marked IP"):
        operations.from_own_calls(matter, **dates)
    assert wording_of(matter).enclose is None
    world.calls(call(100, ip="Y"), call(500, ip="Y", called=NEW_YORK))
    sheet = operations.from_own_calls(matter, **dates)
    assert (sheet.part, sheet.whole, sheet.percent, sheet.filed) == (100, 1000, 10, 10)
    assert wording_of(matter).title == "Answer to your request to verify our PVU"


def test_a_finding_takes_only_its_own_matters_worksheet_and_a_closed_matter_takes_no_more(world):
    filing, counts = file_pvu(world, 60), {"voip_subscriptions": 3, "switched_lines": 2, "as_of": JUNE, "actor": None}
    matter, other = under_review(world), under_review(world, "customer")
    given = {"day": day("07-20"), "finding": "Seen", "filing": filing, "actor": None}
    with pytest.raises(ValidationError, match="this matter's worksheets"):
        record_finding(matter, worksheet=operations.from_subscriptions(other, **counts), **given)
    record_finding(matter, worksheet=operations.from_subscriptions(matter, **counts), **given)
    assert (matter.status, matter.worksheet.percent) == ("confirmed", 60)
    with pytest.raises(Refusal, match="its status is 'Confirmed'"):
        operations.from_subscriptions(matter, **counts)
