from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

import msgspec
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from audits.matters.models import VOID, Matter, quarter_before
from audits.matters.stakes import Change, latest_filed
from audits.worksheets.models import Worksheet
from common.fields import DayField, ExactField, MoneyField
from common.money import ZERO
from common.vocabulary import Direction, Factor, choices
from factors.filings.in_force import bearing_on
from factors.filings.schedule import Span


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
    records_from = DayField(null=True, blank=True)
    records_through = DayField(null=True, blank=True)
    worksheet = models.ForeignKey(Worksheet, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["-requested", "-id"]
        verbose_name = "PIU data request"
        default_permissions = ("add", "change", "view")
        permissions = [("record_datarequest", "Can record what the data showed")]

    def __str__(self) -> str:
        return f"PIU data request to {self.acna} of {self.requested}"

    @property
    def opened(self) -> date:
        return self.requested

    @property
    def records_period(self) -> tuple[date, date]:
        if self.records_from and self.records_through:
            return self.records_from, self.records_through
        return quarter_before(self.requested)

    def under_review(self, spans: Sequence[Span]) -> list[Span]:
        filed = latest_filed(spans, [self.factor], self.requested)
        return [span for span in filed if not self.direction or span.scope.direction in ("", self.direction)]


@dataclass(frozen=True)
class AuditResult:
    """The PIU that an audit found for some calls. A blank direction or CIC means those that no other result names."""

    percent: int
    direction: str = ""
    cic: str = ""
    # The key of the worksheet that it rests on.
    worksheet: int | None = None
    # The dates that it applies to. None means the audited one.
    apply_from: date | None = None
    apply_through: date | None = None
    # Worked out when it is recorded: the PIU filed for these calls, and their time over the audited dates.
    filed: Decimal | None = None
    millis: int = 0

    def on_audited_dates(self) -> "AuditResult":
        return replace(self, apply_from=None, apply_through=None)

    @property
    def scope(self) -> tuple[str, str]:
        return self.direction, self.cic

    @property
    def covers(self) -> str:
        if not (self.direction or self.cic):
            return "all calls"
        return f"{self.direction} calls{f' of CIC {self.cic}' if self.cic else ''}".strip()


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
    # `percent`, `worksheet` and the two dates above are the result for all calls. Read every result with `results`.
    worksheet = models.ForeignKey(Worksheet, models.PROTECT, null=True, blank=True, related_name="+")
    result_rows = models.JSONField(default=list, blank=True)
    effect_rows = models.JSONField(null=True, blank=True, help_text="Each month's change, as it was when applied.")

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
    def opened(self) -> date:
        return self.notice

    @property
    def records_period(self) -> tuple[date, date]:
        return self.start, self.through

    def under_review(self, spans: Sequence[Span]) -> list[Span]:
        filed = [span for span in spans if span.scope.factor == self.factor and not span.imposed]
        bearing = bearing_on(filed, self.start, self.through)
        return [span for span in bearing if (span.through or self.start) >= self.start]

    @property
    def results(self) -> list[AuditResult]:
        """The broadest first."""
        rows = msgspec.convert(self.result_rows, list[AuditResult])
        narrow = [row for row in rows if any(row.scope)]
        if self.percent is None:
            return narrow
        # An audit recorded before results had scopes has no rows.
        stored = next((row for row in rows if not any(row.scope)), AuditResult(self.percent, filed=self.filed))
        dates = self.apply_from, self.apply_through
        return [AuditResult(self.percent, "", "", self.worksheet_id, *dates, stored.filed, stored.millis), *narrow]

    def set_results(self, results: Sequence[AuditResult]) -> None:
        general = next((result for result in results if not any(result.scope)), None)
        self.percent, self.worksheet_id = (general.percent, general.worksheet) if general else (None, None)
        self.apply_from, self.apply_through = (general.apply_from, general.apply_through) if general else (None, None)
        self.result_rows = msgspec.to_builtins(sorted(results, key=lambda result: (result.cic, result.direction)))

    @property
    def found(self) -> Decimal | None:
        """The PIU found, as one figure."""
        results = self.results
        return by_minutes(results, [Decimal(result.percent) for result in results]) if results else None

    def dates_of(self, result: AuditResult) -> tuple[date, date]:
        return result.apply_from or self.start, result.apply_through or self.through

    @property
    def applied_dates(self) -> tuple[date, date]:
        """As far as any result reaches."""
        dates = [self.dates_of(result) for result in self.results] or [(self.start, self.through)]
        return min(first for first, _ in dates), max(last for _, last in dates)

    @property
    def kept_effect(self) -> list[Change] | None:
        return None if self.effect_rows is None else msgspec.convert(self.effect_rows, list[Change])


def by_minutes(results: Sequence[AuditResult], percents: Sequence[Decimal]) -> Decimal:
    """The mean of one percentage for each result, weighted by their minutes. With no calls, the plain mean."""
    weights = [result.millis for result in results] if any(result.millis for result in results) else [1] * len(results)
    total = sum((weight * percent for weight, percent in zip(weights, percents, strict=True)), Decimal(0))
    return round(total / sum(weights), 4)
