from collections.abc import Sequence
from datetime import date

from django.db import models

from audits.matters.models import VOID, Matter, quarter_before
from audits.matters.stakes import latest_filed
from audits.worksheets.models import Worksheet
from common.fields import DayField, ExactField
from common.periods import next_quarter
from common.vocabulary import Factor
from factors.carriers.models import PERCENT
from factors.filings.models import Filing
from factors.filings.schedule import Span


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
    records_from = DayField(null=True, blank=True)
    records_through = DayField(null=True, blank=True)
    worksheet = models.ForeignKey(Worksheet, models.PROTECT, null=True, blank=True, related_name="+")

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

    @property
    def opened(self) -> date:
        return self.requested

    @property
    def records_period(self) -> tuple[date, date]:
        if self.records_from and self.records_through:
            return self.records_from, self.records_through
        filings = Filing.objects.filter(company=self.company_id, factor=self.factor, withdrawn=False)
        ours = filings.filter(models.Q(acna=self.acna_id) | models.Q(acna=None), received__lte=self.requested)
        filing = self.filing or ours.first()
        if filing and filing.quarter:
            year, number = filing.quarter.split("-Q")
            return quarter_before(next_quarter(date(int(year), 3 * int(number), 1)))
        return quarter_before(filing.received if filing else self.requested)

    def under_review(self, spans: Sequence[Span]) -> list[Span]:
        if self.filing:
            return [span for span in spans if span.ref == self.filing.ref]
        return latest_filed(spans, [self.factor], self.requested)
