from django.db import models

from common.fields import DayField, MoneyField
from common.models import Record
from common.vocabulary import Factor, choices
from factors.carriers.models import Acna, Company
from rating.bills.models import Invoice, InvoiceLine


class Dispute(Record):
    """A customer's claim against an invoice or some of its lines (deltacom-tx 2.11)."""

    class Status(models.TextChoices):
        OPEN = "open"
        RESOLVED = "resolved"
        WITHDRAWN = "withdrawn"

    class Remedy(models.TextChoices):
        CREDIT = "credit", "A credit to the account"
        REFUND = "refund", "A refund by check or wire"
        CORRECTION = "correction", "A later invoice has corrected it already"

    PAID_OUT = (Remedy.CREDIT, Remedy.REFUND)

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="disputes")
    lines = models.ManyToManyField(InvoiceLine, blank=True, related_name="+")
    reference = models.CharField("claim number", max_length=40)
    received = DayField("claim received")
    bill_received = DayField()
    answer_by = DayField()
    amount = MoneyField("claimed")
    withheld = models.BooleanField()
    factor = models.CharField(max_length=12, blank=True, choices=choices(Factor))
    grounds = models.TextField()

    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    closed = DayField(null=True, blank=True)
    allowed = MoneyField(null=True, blank=True)
    interest = MoneyField(null=True, blank=True)
    remedy = models.CharField(max_length=10, blank=True, choices=Remedy)
    corrected_by = models.ForeignKey(Invoice, models.PROTECT, null=True, blank=True, related_name="+")
    decision = models.TextField(blank=True)
    inquiry_ref = models.CharField(max_length=100, blank=True, help_text="The verification or request that it opened.")

    class Meta:
        ordering = ["-received", "-id"]
        default_permissions = ("add", "change", "view")
        permissions = [("resolve_dispute", "Can resolve and reopen disputes")]
        constraints = [
            models.UniqueConstraint(
                fields=["invoice", "reference"],
                name="a_claim_counts_once",
                violation_error_message="This invoice has a claim with that number already.",
            ),
            models.CheckConstraint(
                condition=models.Q(status="open", closed=None, allowed=None)
                | (~models.Q(status="open") & models.Q(closed__isnull=False, allowed__isnull=False)),
                name="a_closed_claim_has_its_result",
            ),
        ]

    def __str__(self) -> str:
        return f"Claim {self.reference} on invoice {self.invoice}"

    @property
    def company(self) -> Company:
        return self.invoice.company

    @property
    def acna(self) -> Acna:
        return self.invoice.account.acna

    @property
    def is_open(self) -> bool:
        return self.status == self.Status.OPEN

    @property
    def outcome(self) -> str:
        if self.status != self.Status.RESOLVED:
            return self.status
        if not self.allowed:
            return "for the company"
        return "for the customer" if self.allowed == self.amount else "partly for each"
