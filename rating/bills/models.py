import hashlib
import zlib
from contextlib import suppress
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.db import models

from common.fields import ExactField, MoneyField, PeriodField
from common.models import Record
from common.money import dollars
from common.refusals import Refusal
from common.vocabulary import choices, counted
from common.wording import element_title
from factors.carriers.models import Account, Company
from rating.engine import archive
from rating.engine.causes import Cause
from rating.engine.inputs import Inputs
from rating.engine.results import Key, Kind, Line, Reason
from rating.engine.version import current_version
from rating.usage.models import in_minutes


class Invoice(models.Model):
    """A draft can be redone. Once issued, the database refuses any change to it, its lines or its ratings."""

    class Status(models.TextChoices):
        DRAFT = "draft"
        ISSUED = "issued"

    company = models.ForeignKey(Company, models.PROTECT, related_name="invoices")
    account = models.ForeignKey(Account, models.PROTECT, related_name="invoices")
    period = PeriodField(db_index=True)
    status = models.CharField(max_length=6, choices=Status, default=Status.DRAFT)
    sequence = models.PositiveIntegerField(null=True)
    number = models.CharField(max_length=80, unique=True)
    bill_date = models.DateField()
    due_date = models.DateField()

    # An invoice copies what it shows.
    ban = models.CharField("BAN", max_length=40)
    acna = models.CharField("ACNA", max_length=3)
    customer_name = models.CharField("customer", max_length=200)
    customer_address = models.TextField(blank=True)
    company_name = models.CharField(max_length=200)
    company_ocn = models.CharField("company OCN", max_length=4)
    company_address = models.TextField(blank=True)
    tariff_name = models.CharField(max_length=200)
    payment_terms = models.TextField(blank=True)

    previous_balance = MoneyField()
    payments = MoneyField()
    adjustments = MoneyField()
    late_charge = MoneyField()
    current_charges = MoneyField()
    total_due = MoneyField()
    # The part of current charges that belongs to periods already billed.
    corrections = MoneyField()

    warnings = models.JSONField(default=list, help_text="For the company's own review. Never printed.")
    # Covers the face and every line, so a stale draft and a changed row both show.
    digest = models.CharField(max_length=64)
    drafted_at = models.DateTimeField()
    issued_at = models.DateTimeField(null=True)
    issued_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-period", "ban"]
        default_permissions = ["view"]
        permissions = [("draft_invoice", "Can draft bills"), ("issue_invoice", "Can issue bills")]
        constraints = [
            models.UniqueConstraint(fields=["account", "period"], name="one_invoice_per_account_and_period"),
            models.UniqueConstraint(fields=["company", "sequence"], name="one_invoice_per_number"),
            models.CheckConstraint(
                condition=models.Q(status="draft", sequence=None) | models.Q(status="issued", sequence__isnull=False),
                name="only_issued_invoices_are_numbered",
            ),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def issued(self) -> bool:
        return self.status == self.Status.ISSUED


class Rating(models.Model):
    """What an account owed for one period, with the inputs and the explained lines.

    It has no invoice when its inputs changed but none of its lines did.
    """

    FORMAT = 1

    invoice = models.ForeignKey(Invoice, models.PROTECT, null=True, related_name="ratings")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    period = PeriodField()
    format = models.PositiveSmallIntegerField(default=FORMAT)
    # The engine that worked it out. Ratings from before this was recorded are of version 1.
    engine_version = models.PositiveSmallIntegerField(default=current_version, db_default=1)
    packed_inputs = models.BinaryField()
    packed_lines = models.BinaryField()
    cause_rows = models.JSONField(default=list)
    records = models.BigIntegerField()
    millis = models.BigIntegerField()

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["account", "period"], name="rating_by_account_and_period")]

    def inputs(self) -> Inputs:
        return archive.unpack_inputs(bytes(self.packed_inputs))

    def explained_lines(self) -> tuple[Line, ...]:
        return archive.unpack_lines(bytes(self.packed_lines))

    @property
    def causes(self) -> list[Cause]:
        return [Cause(*row) for row in self.cause_rows]


class InvoiceLine(models.Model):
    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="lines")
    rating = models.ForeignKey(Rating, models.PROTECT, related_name="lines")
    period = PeriodField(help_text="The month that the charge belongs to.")
    correction = models.BooleanField()
    reverses = models.ForeignKey("self", models.PROTECT, null=True, related_name="reversals", db_index=False)

    kind = models.CharField(max_length=10, choices=choices(Kind))
    end_office = models.CharField(max_length=11, blank=True)
    cic = models.CharField("CIC", max_length=4, blank=True)
    carrier_ocn = models.CharField("carrier OCN", max_length=4, blank=True)
    service = models.CharField(max_length=12, blank=True)
    direction = models.CharField(max_length=12, blank=True)
    traffic = models.CharField(max_length=8, blank=True)
    item = models.CharField(max_length=100, blank=True)
    jurisdiction = models.CharField(max_length=12, blank=True)
    element = models.CharField(max_length=60)
    unit = models.CharField(max_length=12)
    rate = ExactField(decimal_places=10)
    quantity = ExactField(decimal_places=4)
    amount = MoneyField()

    class Meta:
        ordering = ["id"]
        default_permissions = ["view"]
        # Few lines are reversals, and every line would pay for a whole index.
        indexes = [models.Index(fields=["reverses"], condition=models.Q(reverses__isnull=False), name="reversals")]

    def __str__(self) -> str:
        return f"{self.period:%Y-%m} {element_title(self.jurisdiction, self.element)} {dollars(self.amount)}"

    @property
    def key(self) -> Key:
        return Key(*(getattr(self, name) for name in Key._fields))


class Logo(models.Model):
    """A company's logo. The latest is in use, and an earlier one stays for the invoices that show it."""

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    # As PNG. Empty where the logo was removed.
    image = models.BinaryField()
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    @classmethod
    def in_use(cls, company: Company) -> "Logo | None":
        logo = cls.objects.filter(company=company).last()
        return logo if logo and logo.image else None


class Document(models.Model):
    """Something kept of an issued invoice. The database refuses to change it."""

    class Form(models.TextChoices):
        # What the invoice shows of other records, copied as it is issued. See `documents.particulars`.
        PARTICULARS = "json", "particulars"
        # These are kept from the first time that they are made.
        PDF = "pdf", "PDF"
        XLSX = "xlsx", "spreadsheet"
        CSV = "csv", "CSV file"

    FORMAT = 1

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="documents", db_index=False)
    form = models.CharField(max_length=4, choices=Form)
    format = models.PositiveSmallIntegerField(default=FORMAT)
    sha256 = models.CharField(max_length=64)
    created_at = models.DateTimeField(auto_now_add=True)
    packed = models.BinaryField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["invoice", "form"], name="one_document_of_each_form")]

    def __str__(self) -> str:
        return f"The kept {self.get_form_display()} of invoice {self.invoice}"

    @staticmethod
    def holding(content: bytes) -> dict[str, Any]:
        """The fields that keep this content."""
        return {"packed": zlib.compress(content), "sha256": hashlib.sha256(content).hexdigest()}

    def content(self) -> bytes:
        with suppress(zlib.error):
            content = zlib.decompress(self.packed)
            if hashlib.sha256(content).hexdigest() == self.sha256:
                return content
        raise Refusal(f"{self} no longer matches its checksum. Restore it from a backup.")


class Waiver(Record):
    """An increase in an earlier period's charges that the company chose not to bill."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    period = PeriodField()
    amount = MoneyField(max_digits=10)
    floor = MoneyField("billed before the increase")
    reason = models.CharField(max_length=300)

    class Meta:
        ordering = ["-id"]
        constraints = [models.CheckConstraint(condition=models.Q(amount__gt=Decimal(0)), name="only_increases_waive")]

    def __str__(self) -> str:
        return f"Waiver of {dollars(self.amount)} on {self.account} for {self.period:%Y-%m}"


class WaivedIncrease(models.Model):
    """The inputs on either side of the increase that a waiver forgives. Release 0.1 did not keep them."""

    waiver = models.OneToOneField(Waiver, models.CASCADE, primary_key=True, related_name="increase")
    packed = models.BinaryField()

    class Meta:
        default_permissions = ()


class PeriodFingerprint(models.Model):
    """Where an account's period stands. Its fingerprints let a run pass over a month that has not changed."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    period = PeriodField()
    # As last billed.
    rating = models.ForeignKey(Rating, models.PROTECT, null=True, related_name="+")
    settled = models.CharField(max_length=40, blank=True)
    past_limit = models.BooleanField(default=False)
    # As last looked at, billed or not. Calls that stand as billed are among those rated.
    checked = models.CharField(max_length=40, blank=True)
    rated_records = models.BigIntegerField(default=0)
    rated_millis = models.BigIntegerField(default=0)
    standing_records = models.BigIntegerField(default=0)
    standing_millis = models.BigIntegerField(default=0)

    class Meta:
        # The table keeps the name that it was released with.
        db_table = "bills_settlement"
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["account", "period"], name="one_settlement_per_period")]


class Revenue(models.Model):
    """What an account's period stands billed at in one jurisdiction, net of corrections. For charts."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    period = PeriodField()
    jurisdiction = models.CharField(max_length=12, blank=True)
    amount = MoneyField()
    millis = models.BigIntegerField()

    class Meta:
        default_permissions = ()
        # It covers the home page's charts.
        indexes = [models.Index(fields=["period", "jurisdiction", "amount", "millis"], name="revenue_by_period")]
        constraints = [
            models.UniqueConstraint(fields=["account", "period", "jurisdiction"], name="one_revenue_row_each")
        ]


class Survey(models.Model):
    """What the call store held for a company's period when it was last looked at. No company: no known office."""

    company = models.ForeignKey(Company, models.CASCADE, null=True, related_name="+")
    period = PeriodField()
    version = models.CharField(max_length=64, blank=True)
    checked = models.CharField(max_length=40, blank=True)
    # For records and for millis: those accepted, written off and billed elsewhere.
    counts = models.JSONField()
    # For each end office, the days of the month on which it has calls.
    days = models.JSONField(default=dict)

    class Meta:
        default_permissions = ()


class Held(models.Model):
    """Calls, or a facility or one-time charge, that cannot be billed for one cause."""

    company = models.ForeignKey(Company, models.CASCADE, null=True, related_name="+")
    account = models.ForeignKey(Account, models.CASCADE, null=True, related_name="+")
    period = PeriodField(db_index=True)
    reason = models.CharField(max_length=30, choices=choices(Reason))
    detail = models.TextField()
    hints = models.JSONField(default=dict)
    item = models.TextField(blank=True)
    records = models.BigIntegerField("calls", default=0)
    millis = models.BigIntegerField(default=0)

    class Meta:
        ordering = ["-period", "-millis", "id"]
        verbose_name = "held usage"
        verbose_name_plural = "held usage"
        default_permissions = ["view"]

    def __str__(self) -> str:
        what = self.item.rstrip(".") or f"{counted(self.records, 'call')} ({self.minutes:,} minutes)"
        return f"{self.period:%Y-%m}: {what} held: {self.detail}."

    @property
    def minutes(self) -> Decimal:
        return in_minutes(self.millis)
