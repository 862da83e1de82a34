from datetime import date

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from audits.matters.models import VOID, Matter
from common.fields import DayField, ExactField, MoneyField
from common.money import ZERO
from common.vocabulary import Direction, Factor, choices


class DataRequest(Matter):
    """The company's request for the data behind a PIU (deltacom-tx 2.19.4 A and B)."""

    class Cause(models.TextChoices):
        STUDY = "study", "A traffic study"
        DISPUTE = "dispute", "A billing dispute"
        COMMISSION = "commission", "A regulatory commission's question"

    class Status(models.TextChoices):
        ASKED = "asked"
        ANSWERED = "answered", "Answered, to review"
        CLOSED = "closed"
        IMPOSED = "imposed", "Study's PIU imposed"
        VOID = VOID

    OPEN = (Status.ASKED, Status.ANSWERED)
    factor = Factor.PIU

    status = models.CharField(max_length=20, choices=Status, default=Status.ASKED)
    cause = models.CharField(max_length=12, choices=Cause)
    requested = DayField()
    direction = models.CharField(max_length=12, blank=True, choices=choices(Direction))
    study_percent = models.PositiveSmallIntegerField(null=True, blank=True, validators=[MaxValueValidator(100)])
    basis = models.CharField(max_length=300, blank=True)
    answered = DayField(null=True, blank=True)
    finding = models.TextField(blank=True)
    start = DayField(null=True, blank=True, help_text="Of the imposed PIU.")
    through = DayField(null=True, blank=True)

    class Meta:
        ordering = ["-requested", "-id"]
        verbose_name = "PIU data request"
        default_permissions = ("add", "change", "view")
        permissions = [("record_datarequest", "Can record what the data showed")]

    def __str__(self) -> str:
        return f"PIU data request to {self.acna} of {self.requested}"


class Audit(Matter):
    """The annual audit of a customer's PIU (deltacom-tx 2.19.4 C)."""

    class Status(models.TextChoices):
        NOTICED = "noticed", "Notice given"
        FOUND = "to_apply", "Result to apply"
        APPLIED = "applied"
        VOID = VOID

    OPEN = (Status.NOTICED, Status.FOUND)
    factor = Factor.PIU

    status = models.CharField(max_length=20, choices=Status, default=Status.NOTICED)
    notice = DayField()
    began = DayField()
    start = DayField("audited from")
    through = DayField("audited through")
    auditor = models.CharField(max_length=200, blank=True)

    completed = DayField(null=True, blank=True)
    percent = models.PositiveSmallIntegerField("PIU found", null=True, blank=True, validators=[MaxValueValidator(100)])
    finding = models.TextField(blank=True)
    cost = MoneyField(max_digits=10, null=True, blank=True, validators=[MinValueValidator(ZERO)])
    filed = ExactField("PIU filed", max_digits=7, decimal_places=4, null=True, blank=True)
    customer_pays = models.BooleanField(null=True, blank=True)
    apply_from = DayField(null=True, blank=True)
    apply_through = DayField(null=True, blank=True)

    class Meta:
        ordering = ["-notice", "-id"]
        verbose_name = "PIU audit"
        default_permissions = ("add", "change", "view")
        permissions = [("record_audit", "Can record an audit's result"), ("apply_audit", "Can apply an audit's result")]
        constraints = [
            models.UniqueConstraint(
                fields=["company", "acna", "notice"], condition=~models.Q(status=VOID), name="an_audit_counts_once"
            )
        ]

    def __str__(self) -> str:
        return f"PIU audit of {self.acna}, notice of {self.notice}"

    @property
    def applied_dates(self) -> tuple[date, date]:
        return self.apply_from or self.start, self.apply_through or self.through
