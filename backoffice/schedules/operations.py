from datetime import UTC, datetime, time, timedelta

from django.db import IntegrityError, transaction

from backoffice.schedules.models import Schedule
from common.jobs.models import Job
from common.jobs.operations import enqueue
from common.jobs.registry import Repeat, kinds
from common.models import Actor
from common.periods import add_months, last_day, period_of
from factors.carriers.models import Company

# Bills are drafted overnight, and reported on once they have had time to go out.
_DEFAULTS: dict[str, dict[str, object]] = {
    "monthly_run": {"day": 3, "at": time(2)},
    "email_reports": {"day": 10},
    # Off until the operator has chosen a disk with room for them.
    "backup": {"at": time(1), "enabled": False},
    "verify": {"at": time(4)},
}


def add_missing() -> None:
    companies = list(Company.objects.values_list("pk", flat=True))
    have = set(Schedule.objects.values_list("kind", "company"))
    for kind in (kind for kind in kinds().values() if kind.repeat):
        for company in companies if kind.per_company else [None]:
            if (kind.name, company) not in have:
                try:
                    with transaction.atomic():
                        Schedule(kind=kind.name, company_id=company, **_DEFAULTS.get(kind.name, {})).save()
                except IntegrityError:
                    # Another scheduler was first.
                    continue


def last_due(schedule: Schedule, now: datetime) -> datetime:
    """The latest time at or before now. One that a clock change skips or repeats still falls once."""
    repeat, today = schedule.job_kind.repeat, now.astimezone(schedule.zone).date()
    if repeat == Repeat.MINUTES:
        return datetime.fromtimestamp(now.timestamp() // (60 * schedule.minutes) * 60 * schedule.minutes, UTC)
    if repeat == Repeat.DAILY:
        days = [today - timedelta(days=back) for back in range(3)]
    else:
        months = [add_months(period_of(today), -back) for back in range(3)]
        days = [month.replace(day=min(schedule.day, last_day(month).day)) for month in months]
    times = (datetime.combine(day, schedule.at, schedule.zone).astimezone(UTC) for day in days)
    return next(moment for moment in times if moment <= now)


def start(schedule: Schedule, due: datetime, actor: Actor = None, key: str | None = None) -> Job:
    arguments: dict[str, object] = {"day": due.astimezone(schedule.zone).date().isoformat()}
    if schedule.company_id:
        arguments["company"] = schedule.company_id
    return enqueue(schedule.kind, arguments, actor, title=str(schedule), key=key)


def fire(now: datetime) -> None:
    """Start what is due. The job's key makes each time count once, and only the latest missed one is made up."""
    add_missing()
    owed = {}
    for schedule in Schedule.objects.filter(enabled=True).select_related("company"):
        if (due := last_due(schedule, now)) >= schedule.since:
            owed[f"schedule:{schedule.pk}:{due:%Y-%m-%dT%H:%M}"] = schedule, due
    for key in sorted(owed.keys() - set(Job.objects.filter(key__in=owed).values_list("key", flat=True))):
        schedule, due = owed[key]
        if schedule.job_kind.repeat == Repeat.MINUTES:
            earlier = Job.objects.filter(key__startswith=f"schedule:{schedule.pk}:").exclude(key=key)
            if earlier.filter(state__in=(Job.State.QUEUED, Job.State.RUNNING)).exists():
                continue
            # A poll that started nothing would only crowd the list, and the next one reports the same trouble.
            earlier.filter(children=None).delete()
        start(schedule, due, key=key)
