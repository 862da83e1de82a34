import hashlib
from datetime import datetime

from django.db.models import QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, File, Form, Router, Schema, Status, UploadedFile
from ninja.pagination import paginate

from backoffice.api.repeats import IdempotencyKey, start_once
from backoffice.api.shared import Bearer, Day, Pages, Period, Submission, Text, caller, may_read
from common.jobs.models import Job
from factors.carriers.filters import COMPANY
from rating.bills.jobs import start_run
from rating.usage.uploads import queue_import

router = Router(tags=["Call files, runs and jobs"])


class StepOut(Schema):
    id: int
    kind: str
    title: str
    state: str = Field(description="queued, running, done, failed or cancelled")
    percent: int
    attempts: int
    summary: str
    warnings: list[str]
    error: str
    created_at: datetime
    finished_at: datetime | None


class JobOut(StepOut):
    children: list[StepOut] = Field(description="The jobs that this one started, such as a run for each company.")
    finished: bool = Field(description="It and its children have all ended. Ask again until this is true.")
    succeeded: bool = Field(description="It and its children are all done.")

    @staticmethod
    def resolve_finished(job: Job) -> bool:
        return not any(each.active for each in (job, *job.children.all()))

    @staticmethod
    def resolve_succeeded(job: Job) -> bool:
        return all(each.state == Job.State.DONE for each in (job, *job.children.all()))


class RunIn(Submission):
    period: Period
    company: Text = Field("", description="An OCN. Blank for every company.")
    issue: bool = Field(False, description="Issue the bills, where the default is to draft them.")
    bill_date: Day | None = None


class CallFileIn(Schema):
    layout: Text = Field("", description="Blank to have it recognised.")


STARTED = {200: JobOut, 202: JobOut}


@router.post("/runs", response=STARTED)
def start_bill_run(request: HttpRequest, run: RunIn, idempotency_key: IdempotencyKey = "") -> Status[Job]:
    """Does what the `bill` command does, as a job."""
    user = caller(request, "bills.draft_invoice", *(["bills.issue_invoice"] if run.issue else []))
    company = COMPANY.parse(run.company) if run.company else None
    return start_once(
        user,
        idempotency_key,
        ("run", run.period, company and company.pk, run.issue, run.bill_date),
        lambda key: start_run(run.period, company, user, bill_date=run.bill_date, issue=run.issue, key=key),
    )


@router.post("/call-files", response=STARTED, auth=Bearer("usage.add_usagefile"))
def submit_call_file(
    request: HttpRequest, file: File[UploadedFile], options: Form[CallFileIn], idempotency_key: IdempotencyKey = ""
) -> Status[Job]:
    """Imports it as a job. A call that came before is counted as a duplicate."""
    user, digest = caller(request), hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    content = ("calls", digest.hexdigest(), options.layout)
    return start_once(user, idempotency_key, content, lambda key: queue_import(file, user, options.layout, key))


def _visible(request: HttpRequest) -> QuerySet[Job]:
    user, jobs = caller(request), Job.objects.prefetch_related("children")
    return jobs if user.has_perm("jobs.view_job") and may_read(request) else jobs.filter(actor=user)


@router.get("/jobs", response=list[JobOut])
@paginate(Pages)
def list_jobs(request: HttpRequest, state: Job.State | None = None) -> QuerySet[Job]:
    """Newest first."""
    return _visible(request).filter(state=state) if state else _visible(request)


@router.get("/jobs/{int:key}", response=JobOut)
def watch_job(request: HttpRequest, key: int) -> Job:
    return get_object_or_404(_visible(request), pk=key)
