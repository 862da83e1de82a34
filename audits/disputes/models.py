from datetime import date
from typing import Any

from django.db import models

from common.fields import DayField, MoneyField
from common.models import Record
from common.money import ZERO
from common.vocabulary import Factor, choices
from common.wording import uncapitalized
from factors.carriers.models import Account, Acna, Company
from rating.bills.models import Invoice, InvoiceLine
from rating.receivables.models import Entry


class Dispute(Record):
    """A customer's claim against an invoice or its lines, an opening balance or a late charge (deltacom-tx 2.11)."""

    class Status(models.TextChoices):
        OPEN = "open"
        RESOLVED = "resolved"
        WITHDRAWN = "withdrawn"

    class Remedy(models.TextChoices):
        CREDIT = "credit", "A credit to the account"
        REFUND = "refund", "A refund by check or wire"
        CORRECTION = "correction", "A later invoice has corrected it already"

    PAID_OUT = (Remedy.CREDIT, Remedy.REFUND)

    # For a late charge, the invoice that carried it. An opening balance has none.
    invoice = models.ForeignKey(Invoice, models.PROTECT, null=True, blank=True, related_name="disputes")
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

    account = models.ForeignKey(Account, models.PROTECT, blank=True, related_name="+")
    item = models.ForeignKey(
        Entry, models.PROTECT, null=True, blank=True, related_name="+", help_text="An opening balance or a late charge."
    )
    corrected = MoneyField(default=ZERO, help_text="The part of the sum allowed that corrections had given already.")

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
            models.UniqueConstraint(
                fields=["item", "reference"],
                name="a_claim_on_an_item_counts_once",
                violation_error_message="This charge has a claim with that number already.",
            ),
            models.CheckConstraint(
                condition=models.Q(status="open", closed=None, allowed=None)
                | (~models.Q(status="open") & models.Q(closed__isnull=False, allowed__isnull=False)),
                name="a_closed_claim_has_its_result",
            ),
        ]

    def __str__(self) -> str:
        return f"Claim {self.reference} on {self.subject}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.invoice:
            self.account = self.invoice.account
        super().save(*args, **kwargs)

    @property
    def subject(self) -> str:
        if self.item is None:
            return f"invoice {self.invoice}"
        label = self.item.label
        return f"the {uncapitalized(label)}"

    @property
    def bill_date(self) -> date:
        return self.item.date if self.item else self.invoice.bill_date  # type: ignore[union-attr]

    @property
    def customer_name(self) -> str:
        return self.invoice.customer_name if self.invoice else self.account.acna.customer.name

    @property
    def company(self) -> Company:
        return self.account.company

    @property
    def acna(self) -> Acna:
        return self.account.acna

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
