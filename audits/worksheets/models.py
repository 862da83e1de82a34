from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property

import msgspec
from django.conf import settings
from django.db import models
from django.urls import reverse

from audits.evidence.models import Evidence
from audits.worksheets.outcome import Outcome
from common.fields import DayField, ExactField
from common.money import CENT
from common.vocabulary import Direction, Factor, choices


class Worksheet(models.Model):
    """The arithmetic behind a factor (tcg-2012 2.3.16 C.1). Once it is worked out, the database refuses changes."""

    FORMAT = 1

    class Kind(models.TextChoices):
        SUBSCRIPTIONS = "subscriptions", "Subscription counts"
        STUDY = "study", "Traffic study"
        SAMPLE = "sample", "Call sample"
        OWN_CALLS = "own_calls", "The company's call detail"

    subject_ref = models.CharField(max_length=100, db_index=True, help_text="Its matter.")
    kind = models.CharField(max_length=15, choices=Kind)
    factor = models.CharField(max_length=12, choices=choices(Factor))
    start = DayField()
    through = DayField()
    direction = models.CharField(max_length=12, blank=True, choices=choices(Direction))
    cic = models.CharField("CIC", max_length=4, blank=True)
    source = models.CharField(max_length=300, blank=True)

    # Subscriptions or minutes: those that count towards the factor, and all of them.
    part = ExactField(decimal_places=4, null=True, blank=True)
    whole = ExactField(decimal_places=4, null=True, blank=True)
    percent = ExactField(max_digits=9, decimal_places=6, null=True, blank=True)
    # The 95% interval, for a sample.
    low = ExactField(max_digits=9, decimal_places=6, null=True, blank=True)
    high = ExactField(max_digits=9, decimal_places=6, null=True, blank=True)
    filed = ExactField(max_digits=9, decimal_places=6, null=True, blank=True)
    whole_numbers = models.BooleanField(help_text="Whether the tariff takes this factor only as a whole number.")

    sample = models.ForeignKey(Evidence, models.PROTECT, null=True, blank=True, related_name="+")
    layout = models.CharField(max_length=100, blank=True)
    drift_seconds = models.PositiveIntegerField(default=0)
    rounding_seconds = models.PositiveIntegerField(default=0)
    job_key = models.BigIntegerField(null=True, blank=True, help_text="Of the job that matches the sample.")
    differences = models.ForeignKey(Evidence, models.PROTECT, null=True, blank=True, related_name="+")
    format = models.PositiveSmallIntegerField(default=FORMAT)
    outcome_data = models.JSONField(null=True, blank=True)

    made_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")
    made_at = models.DateTimeField(auto_now_add=True)
    worked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["id"]
        default_permissions = ["view"]
        permissions = [("record_worksheet", "Can make a worksheet"), ("prepare_worksheet", "Can make our answer")]

    def __str__(self) -> str:
        return f"Worksheet {self.pk}: {self.get_kind_display()}"

    def get_absolute_url(self) -> str:
        return reverse("admin:worksheets_worksheet_change", args=[self.pk])

    @cached_property
    def outcome(self) -> Outcome | None:
        return msgspec.convert(self.outcome_data, Outcome | None)

    def rounded(self, percent: Decimal) -> Decimal:
        """As a filing would state it."""
        return percent.quantize(Decimal(1) if self.whole_numbers else CENT, ROUND_HALF_UP)

    @property
    def proposed(self) -> Decimal | None:
        return None if self.percent is None else self.rounded(self.percent)

    @property
    def filed_inside(self) -> bool | None:
        """Whether the filed figure lies inside the interval. None without both."""
        if self.filed is None or self.low is None or self.high is None:
            return None
        return self.low <= self.filed <= self.high

    @property
    def covers(self) -> str:
        named = ", ".join(filter(None, (self.direction, self.cic and f"CIC {self.cic}")))
        dates = f"{self.start} through {self.through}" if self.start < self.through else str(self.start)
        return f"{dates}{f' ({named})' if named else ''}"
