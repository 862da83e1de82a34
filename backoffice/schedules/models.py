from datetime import time
from zoneinfo import ZoneInfo

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from common.jobs.registry import JobKind, Repeat, kinds
from common.mail import MailState
from common.models import Record
from common.reports.registry import reports
from common.vocabulary import counted
from factors.carriers.models import Company


class Schedule(Record):
    """There is one for each kind of job that repeats, and for each company where the job is a company's."""

    kind = models.CharField(max_length=40, editable=False)
    company = models.ForeignKey(Company, models.CASCADE, null=True, editable=False, related_name="+")
    enabled = models.BooleanField(default=True)
    day = models.PositiveSmallIntegerField(
        "day of the month",
        default=3,
        validators=[MinValueValidator(1), MaxValueValidator(31)],
        help_text="A shorter month uses its last.",
    )
    at = models.TimeField("time", default=time(6), help_text="In the company's time zone.")
    minutes = models.PositiveSmallIntegerField(
        "minutes between runs", default=5, validators=[MinValueValidator(1), MaxValueValidator(1440)]
    )
    # Times that fell before it was made or changed are not owed.
    since = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["kind", "company_id"]
        default_permissions = ["view", "change"]
        constraints = [
            models.UniqueConstraint(fields=["kind", "company"], name="one_schedule_per_company"),
            models.UniqueConstraint(fields=["kind"], condition=models.Q(company=None), name="one_shared_schedule"),
        ]

    def __str__(self) -> str:
        return self.job_kind.title + (f" for {self.company}" if self.company else "")

    @property
    def job_kind(self) -> JobKind:
        return kinds()[self.kind]

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.company.time_zone if self.company else settings.TIME_ZONE)

    @property
    def in_words(self) -> str:
        if self.job_kind.repeat == Repeat.MINUTES:
            return f"Every {counted(self.minutes, 'minute')}"
        days = "Daily" if self.job_kind.repeat == Repeat.DAILY else f"Monthly on day {self.day}"
        return f"{days} at {self.at:%H:%M}, {self.zone}"


def company_reports() -> list[tuple[str, str]]:
    """Those that can be cut to one company, so that a message never holds another's rows."""
    return [(r.name, r.title) for r in reports().values() if any(option.name == "company" for option in r.filters)]


class Subscription(Record):
    company = models.ForeignKey(Company, models.CASCADE, related_name="+")
    report = models.CharField(max_length=40)
    email = models.EmailField(help_text="Gets last month's report as a spreadsheet, on the company's schedule.")

    class Meta:
        ordering = ["email", "report"]
        verbose_name = "emailed report"
        constraints = [models.UniqueConstraint(fields=["company", "report", "email"], name="one_subscription_each")]

    def __str__(self) -> str:
        return f"{self.report} for {self.email}"

    def clean(self) -> None:
        if self.report not in dict(company_reports()):
            raise ValidationError({"report": "Choose one of the reports."})


class Mailing(models.Model):
    """So that a retried job does not send the same reports again."""

    job = models.ForeignKey("jobs.Job", models.CASCADE, related_name="+")
    email = models.EmailField()
    # Before it had a state, a mailing was recorded only once it had gone.
    state = models.CharField(max_length=12, choices=MailState, default=MailState.SENT)
    error = models.TextField(blank=True)
    tried_at = models.DateTimeField(null=True)

    class Meta:
        default_permissions = ()
