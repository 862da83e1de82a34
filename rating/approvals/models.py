from datetime import timedelta

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone

from common.models import Record
from factors.carriers.models import Company

# Long enough for an approver's holiday, and short enough that nobody acts on a forgotten approval.
LAPSES_AFTER = timedelta(days=14)


class Act(models.TextChoices):
    """Each value names a field of `Policy`, and the permission `approve_<value>`."""

    ISSUE = "issue", "Issuing bills"
    REFUND = "refund", "Refund"
    WRITE_OFF = "write_off", "Write-off, credit or waiver"
    RERATE = "rerate", "Edit that re-rates issued months"


class Policy(Record):
    """What a company wants a second person to approve. A company with no policy wants none."""

    company = models.OneToOneField(Company, models.CASCADE, related_name="+")
    issue = models.BooleanField("issuing bills", default=False, help_text="The monthly run then leaves drafts too.")
    refund = models.BooleanField("refunds", default=False)
    write_off = models.BooleanField("write-offs, credits and waivers", default=False)
    rerate = models.BooleanField("edits that re-rate issued months", default=False)

    class Meta:
        ordering = ["company_id"]
        verbose_name = "approval policy"
        verbose_name_plural = "approval policies"

    def __str__(self) -> str:
        return f"Approval policy of {self.company}"


class Approval(models.Model):
    """One person's request to do exactly what it describes, and a second person's answer."""

    class State(models.TextChoices):
        WAITING = "waiting"
        APPROVED = "approved", "Approved, not yet carried out"
        DONE = "done", "Approved and carried out"
        DECLINED = "declined"
        WITHDRAWN = "withdrawn"

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    act = models.CharField("kind", max_length=10, choices=Act)
    summary = models.CharField("request", max_length=300)
    details = models.JSONField(default=list)
    # Of what is asked and who asks, so that an approval covers nothing else.
    digest = models.CharField(max_length=64, db_index=True)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    asked_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    asked_at = models.DateTimeField("asked", auto_now_add=True)
    answered_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    answered_at = models.DateTimeField("answered", null=True)
    answer = models.CharField(max_length=300, blank=True)
    done_at = models.DateTimeField("carried out", null=True)

    # How it is carried out: by a job that approving starts, or by sending the same form again.
    job_kind = models.CharField(max_length=40, blank=True)
    job_arguments = models.JSONField(default=dict)
    form_url = models.TextField(blank=True)
    form_fields = models.JSONField(default=list)

    class Meta:
        ordering = ["-id"]
        default_permissions = ["view"]
        permissions = [
            ("approve_issue", "Can approve issuing bills"),
            ("approve_refund", "Can approve refunds"),
            ("approve_write_off", "Can approve write-offs, credits and waivers"),
            ("approve_rerate", "Can approve edits that re-rate issued months"),
        ]

    def __str__(self) -> str:
        return self.summary

    def get_absolute_url(self) -> str:
        return reverse("admin:approvals_approval_change", args=[self.pk])

    @property
    def permission(self) -> str:
        return f"approvals.approve_{self.act}"

    @property
    def lapsed(self) -> bool:
        return self.state in (self.State.WAITING, self.State.APPROVED) and self.asked_at < timezone.now() - LAPSES_AFTER

    @property
    def open(self) -> bool:
        return self.state in (self.State.WAITING, self.State.APPROVED) and not self.lapsed

    @property
    def standing(self) -> str:
        return "Lapsed" if self.lapsed else self.get_state_display()
