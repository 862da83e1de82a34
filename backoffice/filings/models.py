from django.db import models

from factors.carriers.models import Account


class Reminder(models.Model):
    """An email that asked a customer for a quarter's PIU."""

    class Stage(models.TextChoices):
        DUE = "due", "First notice"
        FINAL = "final", "Last week"
        LATE = "late", "Overdue"

    account = models.ForeignKey(Account, models.CASCADE, related_name="+")
    quarter = models.CharField(max_length=7)
    stage = models.CharField(max_length=5, choices=Stage)
    sent_to = models.EmailField()
    sent_on = models.DateField()
    outbox_only = models.BooleanField("only in the outbox folder", default=False)

    class Meta:
        ordering = ["-id"]
        verbose_name = "filing reminder"
        default_permissions = ["view"]
        constraints = [models.UniqueConstraint(fields=["account", "quarter", "stage"], name="each_reminder_once")]

    def __str__(self) -> str:
        return f"{self.get_stage_display()} for {self.quarter} to {self.account}"
