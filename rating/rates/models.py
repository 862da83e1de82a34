import re
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models
from django.db.models.functions import Coalesce

from common.fields import DayField, ExactField
from common.models import Record
from common.money import price
from common.vocabulary import Direction, Jurisdiction, Route, Service, Traffic, Unit, choices, label
from common.wording import element_title
from factors.carriers.models import Account
from factors.tariffs.models import Tariff

MIRROR = "interstate"
# A rate in one of these is a meet point rate unless it says otherwise.
MEET_POINT_UNITS = (Unit.MINUTE_MILE, Unit.MONTH_MILE)
# The units of circuits and one-time charges, which are tied to no call.
FIXED_UNITS = (Unit.MONTH, Unit.MONTH_MILE, Unit.EACH)


def element_name(text: str) -> str:
    """So that "Local Switching" and "local_switching" are one element, not two charges."""
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def unit_choices() -> list[tuple[str, str]]:
    """A function, so that a new unit needs no migration."""
    return choices(Unit)


class Rate(Record):
    """One dated row of a rate element. A blank qualifier matches anything."""

    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="rates")
    jurisdiction = models.CharField(max_length=12, choices=choices(Jurisdiction))
    element = models.CharField(max_length=60, help_text="Such as local_switching.")
    unit = models.CharField(max_length=12, choices=unit_choices)
    effective = DayField()
    through = DayField(null=True, blank=True, help_text="Its last day, if any. The rate before it then resumes.")
    rate = ExactField(
        max_digits=18, decimal_places=10, null=True, blank=True, validators=[MinValueValidator(Decimal(0))]
    )
    mirrors_interstate = models.BooleanField(
        default=False, help_text="In place of a rate: take the rate, unit and meet point flag of the interstate row."
    )
    additional_rate = ExactField(
        max_digits=18,
        decimal_places=10,
        null=True,
        blank=True,
        validators=[MinValueValidator(Decimal(0))],
        help_text="For a one-time charge: the price of each after the first.",
    )
    meet_point = models.BooleanField(
        null=True, blank=True, help_text="Multiply by the office's billing percentage. Left unknown, yes per mile."
    )
    direction = models.CharField(max_length=12, blank=True, choices=choices(Direction))
    traffic = models.CharField(max_length=8, blank=True, choices=choices(Traffic))
    route = models.CharField(max_length=8, blank=True, choices=choices(Route))
    affiliated = models.BooleanField(null=True, blank=True, help_text="Whether an affiliate owns the office's tandem.")
    area = models.CharField(max_length=40, blank=True)
    service = models.CharField(max_length=12, blank=True, choices=choices(Service), help_text="Blank means access.")
    account = models.ForeignKey(
        Account, models.PROTECT, null=True, blank=True, related_name="contract_rates", help_text="For a contract rate."
    )
    citation = models.CharField(max_length=200, blank=True, help_text="The tariff's section, or the contract.")
    withdraws = models.BooleanField(
        "withdrawn after its last day",
        default=False,
        help_text="No earlier rate resumes, so the element is no longer charged.",
    )

    class Meta:
        ordering = ["tariff_id", "jurisdiction", "element", "effective", "id"]
        constraints = [
            models.UniqueConstraint(
                *("tariff", "jurisdiction", "element", "direction", "traffic", "route", "area", "service", "effective"),
                models.Case(models.When(affiliated=True, then=1), models.When(affiliated=False, then=2), default=0),
                Coalesce("account", 0, output_field=models.BigIntegerField()),
                name="one_rate_per_series_and_date",
                violation_error_message="This series has a row for that date already. Revise that one.",
            ),
            models.CheckConstraint(
                condition=models.Q(rate__isnull=False, mirrors_interstate=False)
                | models.Q(rate__isnull=True, mirrors_interstate=True),
                name="a_rate_or_a_mirror",
                violation_error_message="Give a rate or mirror the interstate one. A blank rate is not zero.",
            ),
        ]

    def __str__(self) -> str:
        return f"{element_title(self.jurisdiction, self.element)} at {self.shown_rate} from {self.effective}"

    def field_in_words(self, name: str) -> str | None:
        return label(self.element) if name == "element" else super().field_in_words(name)

    @property
    def shown_rate(self) -> str:
        return MIRROR if self.rate is None else price(self.rate)

    @property
    def qualifiers(self) -> str:
        owner = {True: "affiliated tandem", False: "third-party tandem", None: ""}[self.affiliated]
        parts = [self.service, self.direction, self.traffic, self.route, owner, self.area and f"area {self.area}"]
        return ", ".join(part for part in [*parts, self.account and f"contract {self.account}"] if part)

    def normalize(self) -> None:
        self.element, self.area = element_name(self.element), self.area.strip().lower()
        if self.service == Service.ACCESS:
            self.service = ""
        if self.meet_point is None:
            self.meet_point = self.unit in MEET_POINT_UNITS

    def clean(self) -> None:
        self.normalize()
        faults = {}
        if self.element and not re.fullmatch(r"\w+", self.element):
            faults["element"] = "An element's name has letters, digits and underscores, such as local_switching."
        if self.mirrors_interstate and self.jurisdiction == Jurisdiction.INTERSTATE:
            faults["rate"] = "An interstate rate cannot mirror itself."
        if self.additional_rate is not None and (self.unit != Unit.EACH or self.mirrors_interstate):
            faults["additional_rate"] = "Only a one-time charge with its own rate has an additional price."
        if self.through and self.effective and self.through < self.effective:
            faults["through"] = "The last day is before the first."
        if self.withdraws and not self.through:
            faults["through"] = "To withdraw the element, give the last day on which it is charged."
        if self.account and self.tariff_id:
            company = self.account.company
            own = [tariff for tariff in (*company.values_of("tariff"), *company.values_of("federal_tariff")) if tariff]
            if not any(self.tariff in tariff.chain for tariff in own):
                faults["account"] = f"{self.account} is billed under {' and '.join(map(str, own))}."
        if self.unit in FIXED_UNITS:
            for name in ("direction", "traffic", "route", "area", "service", "affiliated"):
                if getattr(self, name) not in ("", None):
                    faults[name] = "A monthly or one-time rate is not tied to a call, so this would never match."
        if faults:
            raise ValidationError(faults)
