from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.db.models.functions import Coalesce

from common.fields import DayField, ExactField
from common.models import Record
from common.money import CENT, plain
from common.vocabulary import Direction, Factor, Traffic, choices, label
from factors.carriers.models import PERCENT, STATE_CHOICES, Acna, CarrierCode, Company
from factors.filings.schedule import Scope, quarter_name
from factors.tariffs.queries import cite, terms_on
from factors.tariffs.terms import PvuScope

QUARTER = RegexValidator(r"\A(19|20|21)[0-9]{2}-Q[1-4]\Z", "Write the quarter as 2026-Q1.")

# What a person enters for a filing, in the order shown.
ENTERED = "company factor acna code direction traffic percent received effective basis quarter".split()  # noqa: SIM905


class ScopedFactor(Record):
    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    factor = models.CharField(max_length=12, choices=choices(Factor))
    acna = models.ForeignKey(Acna, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="ACNA")
    code = models.ForeignKey(
        CarrierCode, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="CIC or OCN"
    )
    direction = models.CharField(max_length=12, blank=True, choices=choices(Direction), help_text="Blank for both.")
    traffic = models.CharField(max_length=8, blank=True, choices=choices(Traffic), help_text="Blank for both.")
    percent = ExactField(max_digits=9, decimal_places=6, validators=PERCENT)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        covers = [self.acna, self.code, self.direction, self.traffic]
        scope = ", ".join(str(part) for part in covers if part) or "all customers"
        return f"{label(self.factor)} {plain(self.percent)}% for {scope}"

    @property
    def scope(self) -> Scope:
        return Scope(self.factor, str(self.acna or ""), str(self.code or ""), self.direction, self.traffic)


class Filing(ScopedFactor):
    class Basis(models.TextChoices):
        FORM_477 = "form_477", "FCC Form 477"
        TRAFFIC_STUDY = "traffic_study", "Traffic study"
        CALL_DETAIL = "call_detail", "Call detail"
        OTHER = "other"

    received = DayField()
    effective = DayField(
        null=True, blank=True, help_text="Only for the company's PVU, or a filing brought over from another system."
    )
    basis = models.CharField(max_length=15, blank=True, choices=Basis, help_text="What the figure rests on.")
    quarter = models.CharField(
        "quarter measured", max_length=7, blank=True, validators=[QUARTER], help_text="Such as 2026-Q1."
    )
    withdrawn = models.BooleanField(default=False, editable=False)
    not_before = models.DateField(null=True, editable=False, help_text="The first unbilled day when it was entered.")

    class Meta:
        ordering = ["-received", "-id"]
        constraints = [
            models.UniqueConstraint(
                "company",
                "factor",
                Coalesce("acna", 0, output_field=models.BigIntegerField()),
                Coalesce("code", 0, output_field=models.BigIntegerField()),
                "direction",
                "traffic",
                "received",
                name="one_filing_per_scope_and_day",
                violation_error_message="A filing for this scope was received that day already. Revise that one.",
            ),
            models.CheckConstraint(condition=models.Q(percent__range=(0, 100)), name="filing_percent_0_to_100"),
        ]

    def _code_owner(self) -> Acna | None:
        return self.code.on(self.effective or self.received or date.max).acna if self.code else None

    def fill_in_acna(self) -> None:
        """A CIC or OCN implies the ACNA that held it when the filing began."""
        if self.code and not self.acna_id:
            self.acna = self._code_owner()

    def clean(self) -> None:
        faults = {}
        self.fill_in_acna()
        # A buyer files ahead of a sale, and the seller's filings stay on record after it.
        if self.code and self.acna_id not in self.code.values_of("acna_id"):
            faults["code"] = f"{self.code} belongs to ACNA {self._code_owner()}, not {self.acna}."
        if self.factor == Factor.COMPANY_PVU:
            if not self.effective:
                faults["effective"] = "The company's PVU states its own effective date."
        elif not self.acna_id:
            faults["acna"] = "A customer's filing names its ACNA."
        if self.received and self.quarter[:4].isdigit() and self.quarter > quarter_name(self.received):
            faults["quarter"] = "That quarter had not begun when the filing was received."
        if self.company_id and self.received and isinstance(self.percent, Decimal):
            faults |= self._tariff_faults()
        if faults:
            raise ValidationError(faults)

    def _tariff_faults(self) -> dict[str, str]:
        tariff, faults = self.company.on(self.received).tariff, {}
        terms = terms_on(tariff, self.received)
        if self.percent != self.percent.to_integral_value():
            if self.factor in (Factor.PIU, Factor.SPIU):
                faults["percent"] = f"A {self.factor} is a whole number from 0 to 100."
            elif self.factor in (Factor.PVU, Factor.COMPANY_PVU) and terms.pvu_whole_numbers:
                faults["percent"] = (
                    f"A PVU must be a whole number ({cite(tariff, 'pvu_whole_numbers', self.received)})."
                )
        if self.factor == Factor.PVU:
            source = cite(tariff, "pvu_scope", self.received)
            if terms.pvu_scope == PvuScope.ACNA and self.code_id:
                faults["code"] = f"A PVU is filed by ACNA only, with no CIC or OCN ({source})."
            if terms.pvu_scope == PvuScope.CARRIER and not self.code_id:
                faults["code"] = f"A PVU is filed by CIC or OCN ({source})."
        return faults


class ImposedFactor(ScopedFactor):
    """A factor found by an audit, a verification or a traffic study. It outranks filings over its dates."""

    decided = DayField()
    start = DayField()
    through = DayField(null=True, blank=True)
    usage_only = models.BooleanField(default=False, help_text="It leaves facilities and one-time charges alone.")
    audited = models.BooleanField(default=False, help_text="An audit's result reaches past the back-billing limit.")
    source = models.CharField(max_length=200, help_text="As invoices name it, such as: the PIU audit of 2026-03-02.")
    source_ref = models.CharField(max_length=100, editable=False)

    class Meta:
        ordering = ["-decided", "-id"]


class VoipStatistic(Record):
    """A state's figures from the FCC's Local Competition Report."""

    state = models.CharField(max_length=2, choices=STATE_CHOICES)
    effective = DayField()
    voip_subscriptions = models.PositiveIntegerField("VoIP subscriptions")
    switched_lines = models.PositiveIntegerField()

    class Meta:
        ordering = ["state", "-effective"]
        verbose_name = "VoIP statistic"
        constraints = [models.UniqueConstraint(fields=["state", "effective"], name="one_statistic_per_state_and_date")]

    def __str__(self) -> str:
        return f"{self.state} VoIP statistics from {self.effective}"

    def clean(self) -> None:
        if self.voip_subscriptions == 0 and self.switched_lines == 0:
            raise ValidationError({"switched_lines": "Subscriptions and lines cannot both be zero."})

    @property
    def default_percent(self) -> Decimal:
        total = self.voip_subscriptions + self.switched_lines
        return (Decimal(100) * self.voip_subscriptions / total).quantize(CENT, ROUND_HALF_UP)
