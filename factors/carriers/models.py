import re
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator, validate_email
from django.db import models
from django.utils import timezone

from common.changes.dated import Dated
from common.fields import DayField, ExactField, PeriodField
from common.models import Record
from common.vocabulary import Service, choices
from factors.tariffs.models import Tariff
from factors.tariffs.queries import term_history

STATES = (  # noqa: SIM905
    "AK AL AR AS AZ CA CO CT DC DE FL GA GU HI IA ID IL IN KS KY LA MA MD ME MI MN MO MP MS MT NC ND NE NH NJ NM NV NY "
    "OH OK OR PA PR RI SC SD TN TX UT VA VI VT WA WI WV WY"
).split()
STATE_CHOICES = [(state, state) for state in STATES]
OCN = RegexValidator(r"\A[0-9A-Z]{4}\Z", "An OCN is four digits or capital letters, such as 0999.")
CIC = RegexValidator(r"\A[0-9]{4}\Z", "A CIC is four digits, such as 0288.")
PERCENT = [MinValueValidator(Decimal(0)), MaxValueValidator(Decimal(100))]


@cache
def _time_zones() -> set[str]:
    return available_timezones()


def validate_time_zone(name: str) -> None:
    if name not in _time_zones():
        raise ValidationError(f"'{name}' is not a time zone. Use a name such as Central or America/Chicago.")


def email_addresses(text: str) -> list[str]:
    return [address for address in re.split(r"[\s,;]+", text) if address]


def validate_emails(text: str) -> None:
    for address in email_addresses(text):
        try:
            validate_email(address)
        except ValidationError:
            raise ValidationError("'%(address)s' is not an email address.", params={"address": address}) from None


class Company(Dated):
    """The local carrier that sends the bills."""

    DATED = ("tariff", "federal_tariff", "ip_call_detail", "piu_only", "regulation", "revenue_sharing")

    class Regulation(models.TextChoices):
        COMPETITIVE = "competitive"
        PRICE_CAP = "price_cap"
        RATE_OF_RETURN = "rate_of_return"

    ocn = models.CharField("OCN", max_length=4, unique=True, validators=[OCN])
    name = models.CharField(max_length=200, help_text="Printed on invoices.")
    state = models.CharField(max_length=2, choices=STATE_CHOICES)
    time_zone = models.CharField(
        max_length=50, validators=[validate_time_zone], help_text="Such as Central or America/Chicago."
    )
    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="companies")
    federal_tariff = models.ForeignKey(
        Tariff,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="federal_companies",
        help_text="Its interstate rates serve this company. If blank, those loaded under the state tariff do.",
    )
    ip_call_detail = models.BooleanField(
        "IP call detail", default=False, help_text="The company marks the calls of its own IP end users."
    )
    piu_only = models.BooleanField(
        "split everything by PIU", default=False, help_text="Ignore what the numbers say of a call's jurisdiction."
    )
    regulation = models.CharField(
        max_length=20,
        choices=Regulation,
        default=Regulation.COMPETITIVE,
        help_text="Decides which federal limits to warn of. It never changes a bill.",
    )
    revenue_sharing = models.BooleanField(
        default=False, help_text="It shares access revenue, which lowers the traffic ratio to warn of."
    )
    auto_issue = models.BooleanField(
        "issue without review", default=False, help_text="The monthly run issues its bills if it has no warnings."
    )
    address = models.TextField(blank=True, help_text="Where payments and filings are sent. Printed on invoices.")
    email = models.EmailField(blank=True, help_text="The billing office, to which replies go. Printed on invoices.")
    phone = models.CharField(max_length=40, blank=True, help_text="For billing inquiries. Printed on invoices.")
    remit_to = models.TextField(
        blank=True, help_text="Where to pay, with any bank details. Printed on invoices. If blank, the address is."
    )

    class Meta:
        ordering = ["ocn"]
        verbose_name_plural = "companies"

    def __str__(self) -> str:
        return f"{self.name} ({self.ocn})"

    def clean(self) -> None:
        if self.ip_call_detail and self.tariff_id:
            steps = [step for tariff in self.values_of("tariff") for step in term_history(tariff).steps]
            if not any(terms.call_detail_method for _, terms in steps):
                raise ValidationError({"ip_call_detail": f"{self.tariff} does not offer the call-detail method."})

    def local_date(self, moment: datetime | None = None) -> date:
        """The company's date at that moment, or now."""
        return timezone.localdate(moment, ZoneInfo(self.time_zone))


class Customer(Record):
    """The carrier that gets the bills."""

    name = models.CharField(max_length=200, unique=True, help_text="Printed on invoices.")
    address = models.TextField(blank=True, help_text="Printed on invoices.")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Acna(Record):
    code = models.CharField(
        "ACNA",
        max_length=3,
        unique=True,
        validators=[RegexValidator(r"\A[0-9A-Z]{3}\Z", "An ACNA is three capital letters or digits, such as ATX.")],
    )
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="acnas")

    class Meta:
        ordering = ["code"]
        verbose_name = "ACNA"

    def __str__(self) -> str:
        return self.code


class CarrierCode(Dated):
    """A CIC or a carrier's own OCN, by which call records name a customer."""

    DATED = ("acna",)

    class Kind(models.TextChoices):
        CIC = "cic", "CIC"
        OCN = "ocn", "OCN"

    acna = models.ForeignKey(Acna, models.PROTECT, related_name="codes", verbose_name="ACNA")
    kind = models.CharField(max_length=3, choices=Kind, default=Kind.CIC)
    code = models.CharField(max_length=4)

    class Meta:
        ordering = ["kind", "code"]
        verbose_name = "CIC or OCN"
        verbose_name_plural = "CICs and OCNs"
        constraints = [models.UniqueConstraint(fields=["kind", "code"], name="one_owner_per_carrier_code")]

    def __str__(self) -> str:
        return f"{self.kind.upper()} {self.code}"

    def clean(self) -> None:
        try:
            (CIC if self.kind == self.Kind.CIC else OCN)(self.code)
        except ValidationError as error:
            raise ValidationError({"code": error}) from None


class Office(Dated):
    """An end office, tandem or serving wire center."""

    DATED = ("company", "area", "v", "h", "tandem", "billing_percentage", "affiliated", "operator")

    clli = models.CharField(
        "CLLI",
        max_length=11,
        unique=True,
        validators=[RegexValidator(r"\A[0-9A-Z]{1,11}\Z", "A CLLI is up to 11 capital letters and digits.")],
    )
    company = models.ForeignKey(
        Company, models.PROTECT, null=True, blank=True, related_name="offices", help_text="Blank if another carrier's."
    )
    area = models.CharField(max_length=40, blank=True, help_text="For rates that differ by area, such as att or other.")
    v = models.PositiveIntegerField("V coordinate", null=True, blank=True, validators=[MaxValueValidator(99999)])
    h = models.PositiveIntegerField("H coordinate", null=True, blank=True, validators=[MaxValueValidator(99999)])
    tandem = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="end_offices")
    billing_percentage = ExactField(
        max_digits=7,
        decimal_places=4,
        default=Decimal(100),
        validators=PERCENT,
        help_text="The company's share of meet point transport.",
    )
    affiliated = models.BooleanField(default=False, help_text="The company or an affiliate owns this office's tandem.")
    operator = models.ForeignKey(
        Acna,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="tandems",
        help_text="For another carrier's tandem: who pays for terminating calls that it sends without a CIC.",
    )
    state = models.CharField(
        max_length=2, blank=True, choices=STATE_CHOICES, help_text="Printed on invoices. If blank, the company's is."
    )
    lata = models.CharField(
        "LATA",
        max_length=5,
        blank=True,
        validators=[RegexValidator(r"\A[0-9]{3}([0-9]{2})?\Z", "A LATA is three or five digits, such as 552.")],
        help_text="Printed on invoices.",
    )

    class Meta:
        ordering = ["clli"]

    def __str__(self) -> str:
        return self.clli

    def clean(self) -> None:
        self.area = self.area.strip().lower()
        if self.company and self.area:
            areas = {t: term_history(t).on(date.max).rate_areas for t in self.company.values_of("tariff")}
            if all(listed and self.area not in listed for listed in areas.values()):
                known = (f"The areas of {tariff} are: {', '.join(listed)}." for tariff, listed in areas.items())
                raise ValidationError({"area": " ".join(known)})
        if (self.v is None) != (self.h is None):
            raise ValidationError({"v" if self.v is None else "h": "Give both the V and H coordinates, or neither."})
        if self.operator_id and self.company_id:
            raise ValidationError({"operator": "Only another carrier's tandem has an operator."})


class Account(Dated):
    """A billing account, which joins one ACNA to one company."""

    DATED = ("service", "voip_rating", "bill_and_keep", "tax_exempt", "serving_wire_center")

    ban = models.CharField("BAN", max_length=40, unique=True)
    acna = models.ForeignKey(Acna, models.PROTECT, related_name="accounts", verbose_name="ACNA")
    company = models.ForeignKey(Company, models.PROTECT, related_name="accounts")
    start = DayField()
    end = DayField(null=True, blank=True, help_text="Its last day. Later calls are held, and its circuits end with it.")
    billed_through = PeriodField(null=True, blank=True, help_text="The last period that another system billed.")
    circuits_billed_ahead = models.BooleanField(
        default=False,
        help_text="That system's last bill carried the next month's circuits, so that month is not billed again.",
    )
    voip_rating = models.BooleanField(
        "VoIP rating", default=True, help_text="Off where the customer does not qualify or the parties so agree."
    )
    service = models.CharField(
        max_length=12,
        choices=choices(Service),
        default=Service.ACCESS.value,
        help_text="What a call is when neither its record nor its trunk says.",
    )
    bill_and_keep = models.BooleanField(default=False, help_text="Local traffic is exchanged at no charge.")
    tax_exempt = models.BooleanField(default=False)
    serving_wire_center = models.ForeignKey(
        Office,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="served_accounts",
        help_text="Where set, miles run from the end office to here in place of its tandem.",
    )
    contact_name = models.CharField(max_length=200, blank=True, help_text="Printed on invoices.")
    contact_email = models.EmailField(blank=True, help_text="Invoices and reminders are sent here.")
    copy_to = models.TextField(
        "further recipients", blank=True, validators=[validate_emails], help_text="More email addresses, with commas."
    )
    bill_to = models.TextField(
        "bill-to address", blank=True, help_text="Printed on invoices. If blank, the customer's is."
    )

    class Meta:
        ordering = ["ban"]
        constraints = [
            models.UniqueConstraint(
                fields=["company", "acna"],
                name="one_account_per_company_and_acna",
                violation_error_message="This ACNA has an account with this company already.",
            )
        ]

    def __str__(self) -> str:
        return self.ban

    @property
    def recipients(self) -> list[str]:
        """The contact, then the further recipients, each once."""
        return list(dict.fromkeys(email_addresses(f"{self.contact_email} {self.copy_to}")))

    def clean(self) -> None:
        if self.start and self.end and self.end < self.start:
            raise ValidationError({"end": "The account's last day is before its first."})
        if self.circuits_billed_ahead and not self.billed_through:
            raise ValidationError({"circuits_billed_ahead": "Give the last period that the other system billed."})
        before = Account.objects.filter(pk=self.pk, closed_periods__isnull=False).first() if self.pk else None
        for field in ("company", "acna"):
            if before and getattr(before, f"{field}_id") != getattr(self, f"{field}_id"):
                raise ValidationError({field: "This cannot change once the account has been billed."})


class ClosedPeriod(models.Model):
    """A period whose bill has been issued. Filings and charges read this, as they cannot see invoices."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="closed_periods")
    period = PeriodField()
    bill_date = models.DateField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["account", "period"], name="a_period_closes_once")]
