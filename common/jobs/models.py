from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone


class Cancelled(BaseException):
    """Not an Exception, so that a job which catches one account's failure does not swallow it."""


class Overdue(BaseException):
    """The job has run for longer than its time limit."""


class Job(models.Model):
    """The record of a piece of background work. Its Celery task carries only its key."""

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"

    kind = models.CharField(max_length=40)
    title = models.CharField(max_length=300)
    arguments = models.JSONField(default=dict)
    key = models.CharField(max_length=200, null=True, unique=True, help_text="A repeat with this key counts once.")
    parent = models.ForeignKey("self", models.CASCADE, null=True, related_name="children")
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED, db_index=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    cancel_requested = models.BooleanField(default=False)
    done = models.BigIntegerField(default=0)
    total = models.BigIntegerField(default=0)
    summary = models.TextField(blank=True)
    warnings = models.JSONField(default=list)
    error = models.TextField(blank=True)
    link = models.CharField(max_length=500, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)
    requeued_at = models.DateTimeField(null=True)
    # When its message was sent, or was last seen in the queue.
    sent_at = models.DateTimeField(null=True)
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("admin:jobs_job_change", args=[self.pk])

    @property
    def active(self) -> bool:
        return self.state in (self.State.QUEUED, self.State.RUNNING)

    @property
    def percent(self) -> int:
        return 100 if self.state == self.State.DONE else 100 * self.done // max(self.total, 1)

    def progress(self, done: int, total: int) -> None:
        """Raises Cancelled if someone has asked for that, and Overdue past the time limit."""
        self.done, self.total = done, total
        if not Job.objects.filter(pk=self.pk, cancel_requested=False).update(done=done, total=total) and done < total:
            raise Cancelled
        if self.started_at and timezone.now() - self.started_at > settings.JOB_TIME_LIMIT and done < total:
            raise Overdue


class Pulse(models.Model):
    """When a worker or scheduler last showed that it was alive."""

    class Role(models.TextChoices):
        WORKER = "worker"
        SCHEDULER = "scheduler"

    process = models.CharField(primary_key=True, max_length=200)
    role = models.CharField(max_length=10, choices=Role)
    seen_at = models.DateTimeField()
    reaches_broker = models.BooleanField(default=True, db_default=True)

    class Meta:
        default_permissions = ()
