"""Long reports, which a worker works out while the page waits."""

from collections.abc import Mapping
from datetime import date, timedelta

from common.jobs.models import Job
from common.jobs.operations import enqueue
from common.jobs.registry import JobKind, Result
from common.models import Actor
from common.reports.models import Run
from common.reports.registry import Report, report_named
from common.reports.writers import Sheet
from common.vocabulary import counted

KIND = "report"
KEPT_FOR = timedelta(days=7)


def start_report(report: Report, given: Mapping[str, str], actor: Actor, today: date, key: str | None = None) -> Job:
    # A bad filter is refused now, and not by a failed job.
    report.arguments(given, today)
    arguments = {"name": report.name, "given": dict(given), "today": today.isoformat()}
    return enqueue(KIND, arguments, actor, title=", ".join([report.title, *given.values()]), key=key)


def finished_sheet(job: Job) -> Sheet | None:
    """None until the job is done, and again once its rows have been cleared away."""
    run, report = Run.objects.filter(job=job).first(), report_named(job.arguments["name"])
    return Sheet(report.name, report.columns, run.rows()) if run else None


def _work_out(job: Job, name: str, given: dict[str, str], today: str) -> Result:
    rows = list(report_named(name).sheet(given, date.fromisoformat(today)).rows)
    Run.objects.filter(job__finished_at__lt=job.created_at - KEPT_FOR).delete()
    run = Run(job=job, packed_rows=Run.pack(rows))
    run.save()
    return Result(f"The report has {counted(len(rows), 'row')}.", link=run.get_absolute_url())


JOBS = [JobKind(KIND, "Report", _work_out, "bills.draft_invoice")]
