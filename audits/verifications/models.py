from django.db import models

from audits.matters.models import VOID, Matter
from common.fields import DayField, ExactField
from common.vocabulary import Factor
from factors.carriers.models import PERCENT
from factors.filings.models import Filing


class Verification(Matter):
    """One party's request for the records behind the other's PVU (deltacom-tx 8.1.6)."""

    class Party(models.TextChoices):
        COMPANY = "company", "The company"
        CUSTOMER = "customer", "The customer"

    class Status(models.TextChoices):
        ASKED = "asked"
        RECEIVED = "records_received", "Records received"
        REVIEW = "under_review", "Under review"
        FOUND = "to_apply", "Finding to apply"
        CONFIRMED = "confirmed"
        REVISED = "revised"
        VOID = VOID

    OPEN = (Status.ASKED, Status.RECEIVED, Status.REVIEW, Status.FOUND)

    status = models.CharField(max_length=20, choices=Status, default=Status.ASKED)
    asked_by = models.CharField(max_length=10, choices=Party)
    requested = DayField()
    records_received = DayField(null=True, blank=True)
    found = DayField(null=True, blank=True)
    finding = models.TextField(blank=True)
    percent = ExactField("PVU found", max_digits=9, decimal_places=6, null=True, blank=True, validators=PERCENT)
    filing = models.ForeignKey(Filing, models.PROTECT, null=True, blank=True, related_name="+")
    revision = models.ForeignKey(Filing, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["-requested", "-id"]
        default_permissions = ("add", "change", "view")
        permissions = [("record_verification", "Can review and record findings")]
        constraints = [
            models.UniqueConstraint(
                fields=["company", "acna", "asked_by", "requested"],
                condition=~models.Q(status=VOID),
                name="a_verification_counts_once",
                violation_error_message="That party's request of that day has been entered already.",
            )
        ]

    def __str__(self) -> str:
        return f"PVU verification for {self.acna}, asked by the {self.asked_by} on {self.requested}"

    @property
    def factor(self) -> Factor:
        return Factor.PVU if self.asked_by == self.Party.COMPANY else Factor.COMPANY_PVU
