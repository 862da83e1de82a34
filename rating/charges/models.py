import datetime
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from common.changes.dated import Dated
from common.fields import DayField, ExactField, MoneyField, PeriodField
from common.models import Record
from common.money import dollars, plain
from common.periods import last_day
from common.vocabulary import Jurisdiction, Unit, choices, label
from factors.carriers.models import PERCENT, Account, CarrierCode, Company
from factors.tariffs.queries import cite, terms_on
from rating.rates.models import element_name
from rating.rates.queries import rates_in_effect

MOST = 1_000_000


class ElementCharge(Record):
    """A charge that is priced from a rate element and split by the PIU."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    element = models.CharField(max_length=60, help_text="The name of its rate, such as local_channel_ds1.")
    code = models.ForeignKey(
        CarrierCode,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name="CIC or OCN",
        help_text="Decides which filings apply.",
    )

    class Meta:
        abstract = True

    def clean(self) -> None:
        self.element = element_name(self.element)
        if self.code and self.account_id and self.account.acna not in self.code.values_of("acna"):
            raise ValidationError({"code": f"{self.code} does not belong to ACNA {self.account.acna}."})


class Facility(ElementCharge, Dated):
    """One element of a circuit, charged by the month."""

    DATED = ("account", "quantity", "code", "piu", "miles", "billing_percentage")

    circuit = models.CharField(max_length=60, help_text="The circuit ID. Printed on invoices.")
    usoc = models.CharField(
        "USOC", max_length=10, blank=True, help_text="Tells apart the elements of one circuit. Printed on invoices."
    )
    quantity = ExactField(
        max_digits=12,
        decimal_places=4,
        default=Decimal(1),
        validators=[MinValueValidator(Decimal("0.0001")), MaxValueValidator(Decimal(MOST))],
    )
    start = DayField()
    end = DayField(null=True, blank=True, help_text="The last day in service.")
    piu = models.PositiveSmallIntegerField(
        "PIU", null=True, blank=True, validators=[MaxValueValidator(100)], help_text="Its own, which outranks filings."
    )
    miles = models.PositiveIntegerField(
        null=True, blank=True, validators=[MaxValueValidator(9999)], help_text="For an element charged by the mile."
    )
    billing_percentage = ExactField(
        max_digits=7,
        decimal_places=4,
        default=Decimal(100),
        validators=PERCENT,
        help_text="The company's share of an element charged by the mile, or of another meet point element.",
    )

    class Meta:
        ordering = ["circuit", "usoc"]
        verbose_name_plural = "facilities"
        constraints = [
            models.UniqueConstraint(
                fields=["circuit", "usoc"],
                name="one_element_per_circuit_and_usoc",
                violation_error_message="This circuit is on record. Give each of its elements a USOC of its own.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.circuit} {self.usoc}".strip()

    def clean(self) -> None:
        super().clean()
        self.usoc = self.usoc.strip().upper()
        if self.start and self.end and self.end < self.start:
            raise ValidationError({"end": "The last day in service is before the first."})


def _refuse_unbillable(account: Account, day: datetime.date) -> None:
    """No bill reaches back before the account's start or into periods billed elsewhere."""
    if day < account.start.replace(day=1):
        raise ValidationError({"date": f"{account} starts on {account.start}, so this would never be billed."})
    if account.billed_through and day <= last_day(account.billed_through):
        raise ValidationError({"date": f"{account.billed_through:%Y-%m} was billed elsewhere. Date this after it."})


class OneTimeCharge(ElementCharge):
    reference = models.CharField(max_length=60, help_text="The order's number. Printed on the invoice.")
    date = DayField(help_text="It is billed with this month's usage.")
    quantity = models.PositiveIntegerField(
        default=1,
        validators=[MinValueValidator(1), MaxValueValidator(MOST)],
        help_text="Ordered together: the first at the first price, the rest at the additional one.",
    )

    class Meta:
        ordering = ["-date", "-id"]
        verbose_name = "one-time charge"
        constraints = [models.UniqueConstraint(fields=["account", "reference", "element"], name="an_order_counts_once")]

    def __str__(self) -> str:
        return f"{self.reference}: {self.quantity} × {label(self.element)}"

    def clean(self) -> None:
        super().clean()
        if not (self.account_id and self.date and self.element):
            return
        _refuse_unbillable(self.account, self.date)
        company = self.account.company.on(self.date)
        tariff, rates = company.tariff, rates_in_effect(company.tariff, company.federal_tariff)
        listed = {row.element for _, row in rates if row.unit == Unit.EACH}
        if self.element not in listed:
            known = f"It has: {', '.join(sorted(listed))}." if listed else "Add a rate with the unit `each` first."
            raise ValidationError({"element": f"The price list of {tariff} has no {self.element}. {known}"})


class OtherCharge(Record):
    """A charge or credit that the tariff allows but does not price."""

    class Kind(models.TextChoices):
        OTHER = "other"
        TERMINATION = "termination_liability"
        CANCELLATION = "cancellation"
        RESTORATION = "restoration"
        DAMAGES = "damages"
        COLLECTION = "collection_costs"
        LEGAL = "legal_costs", "Attorney's fees and court costs"
        AUDIT = "audit_cost"
        INTERRUPTION = "interruption_credit"
        DIRECTORY = "directory_credit", "Directory assistance credit"
        TOLL_FREE = "888_credit", "888 traffic credit"
        PROMOTION = "promotion_credit"
        DROPPED = "dropped_service_credit"

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    reference = models.CharField(
        max_length=60, help_text="Your own number for it, so that it counts once. Printed on invoices."
    )
    kind = models.CharField(max_length=30, choices=Kind, default=Kind.OTHER)
    date = DayField(help_text="It is billed with this month's usage.")
    amount = MoneyField(max_digits=10, help_text="Negative for a credit.")
    reason = models.CharField(max_length=300, help_text="Printed on the invoice.")
    source_ref = models.CharField(max_length=100, blank=True, editable=False)

    class Meta:
        ordering = ["-date", "-id"]
        verbose_name = "other charge or credit"
        verbose_name_plural = "other charges and credits"
        constraints = [
            models.UniqueConstraint(fields=["account", "reference"], name="another_charge_counts_once"),
        ]

    def __str__(self) -> str:
        return f"{self.reference}: {dollars(self.amount)}"

    def clean(self) -> None:
        if not (self.account_id and self.date and isinstance(self.amount, Decimal)):
            return
        _refuse_unbillable(self.account, self.date)
        # Zero is allowed: it is how a billed charge, which cannot be deleted, is taken back.
        credit = self.kind.endswith("_credit")
        if self.kind != self.Kind.OTHER and self.amount and credit != (self.amount < 0):
            raise ValidationError({"amount": "A credit is negative." if credit else "A charge is positive."})
        tariff = self.account.company.on(self.date).tariff
        if self.kind == self.Kind.DROPPED:
            self._check_dropped_in_time()
        if self.kind == self.Kind.LEGAL and not terms_on(tariff, self.date).collects_legal_costs:
            source = cite(tariff, "collects_legal_costs", self.date)
            raise ValidationError({"kind": f"Attorney's fees and court costs are not collected ({source})."})

    def _check_dropped_in_time(self) -> None:
        """cbeyond-md 2.4.1.1. The first bill's date stands for its receipt."""
        tariff = self.account.company.on(self.date).tariff
        days, source = (
            terms_on(tariff, self.date).first_bill_cancellation_days,
            cite(tariff, "first_bill_cancellation_days", self.date),
        )
        first = None if self.account.billed_through else self.account.closed_periods.order_by("period").first()
        if days is None or self.account.billed_through or (first and (self.date - first.bill_date).days > days):
            limit = (
                "There is no such credit" if days is None else f"This is allowed within {days} days of the first bill"
            )
            raise ValidationError({"kind": f"{limit} ({source}). Enter a goodwill credit as Other."})


class DatedPercentage(Record):
    name = models.CharField(max_length=60, help_text="Printed on the invoice.")
    percent = ExactField(max_digits=9, decimal_places=6, validators=PERCENT)
    first_period = PeriodField()
    last_period = PeriodField(null=True, blank=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.name}, {plain(self.percent)}% from {self.first_period:%Y-%m}"

    def clean(self) -> None:
        if self.first_period and self.last_period and self.last_period < self.first_period:
            raise ValidationError({"last_period": "The last period is before the first."})

    def refuse_overlap(self, **owner: int) -> None:
        """Two rows of one name in one period would both be charged."""
        if self.first_period:
            others = type(self)._base_manager.filter(name=self.name, **owner).exclude(pk=self.pk)
            others = others.exclude(last_period__lt=self.first_period)
            if other := (others.filter(first_period__lte=self.last_period) if self.last_period else others).first():
                raise ValidationError({"first_period": f"This overlaps {other}. Give that one a last period first."})


class Discount(DatedPercentage):
    """A contract's percentage off (deltacom-tx 7.1)."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    jurisdiction = models.CharField(
        max_length=12, blank=True, choices=choices(Jurisdiction), help_text="Blank for all."
    )
    element = models.CharField(max_length=60, blank=True, help_text="Blank for all.")

    class Meta:
        ordering = ["-first_period", "name"]
        constraints = [models.UniqueConstraint(fields=["account", "name", "first_period"], name="one_discount_a_start")]

    def clean(self) -> None:
        super().clean()
        self.element = element_name(self.element)
        self.refuse_overlap(account_id=self.account_id)


class LocalTax(DatedPercentage):
    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    on_interstate = models.BooleanField(default=False, help_text="It falls on interstate charges as well.")

    class Meta:
        ordering = ["-first_period", "name"]
        verbose_name_plural = "local taxes"
        constraints = [models.UniqueConstraint(fields=["company", "name", "first_period"], name="one_tax_a_start")]

    def clean(self) -> None:
        super().clean()
        self.refuse_overlap(company_id=self.company_id)
