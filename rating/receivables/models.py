from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.db import models

from common.fields import DayField, MoneyField, PeriodField
from common.models import Record
from common.money import ZERO, dollars
from common.refusals import Refusal
from common.vocabulary import Jurisdiction
from factors.carriers.models import Account, Company


class Kind(models.TextChoices):
    INVOICE = "invoice", "Invoice"
    OPENING = "opening_balance", "Opening balance"
    PAYMENT = "payment", "Payment"
    ADVANCE = "advance_payment", "Advance payment"
    RETURNED_CHECK = "returned_check", "Returned check"
    RETURNED_CHECK_CHARGE = "returned_check_charge", "Returned check charge"
    LATE_CHARGE = "late_charge", "Late charge"
    CREDIT = "credit", "Credit"
    INTEREST = "interest", "Interest on a disputed sum"
    REFUND = "refund", "Refund"
    WRITE_OFF = "write_off", "Write-off"
    DEPOSIT = "deposit", "Deposit"
    DEPOSIT_INTEREST = "deposit_interest", "Interest on a deposit"
    DEPOSIT_CREDITED = "deposit_credited", "Deposit credited"
    DEPOSIT_REFUNDED = "deposit_refunded", "Deposit refunded"
    CREDIT_REPLACED = "credit_replaced", "Correction in place of credit"
    WRITE_OFF_REDUCED = "write_off_reduced", "Write-off reduced"


_TITLES = dict(Kind.choices)
PAYMENTS = (Kind.PAYMENT, Kind.ADVANCE)
CASH_IN = (*PAYMENTS, Kind.RETURNED_CHECK)
BILLS = (Kind.INVOICE, Kind.OPENING)
# These cancel a credit that would otherwise give the same dollar back twice.
OFFSETS = (Kind.CREDIT_REPLACED, Kind.WRITE_OFF_REDUCED)
# Their memos are written for the customer. Any other memo that a person types is for the company's own staff.
_EXPLAINED = (Kind.CREDIT, Kind.INTEREST, Kind.DEPOSIT_CREDITED, Kind.DEPOSIT_REFUNDED)


class Entry(models.Model):
    """A line of an account's ledger. The database refuses to change it; a reversal is its opposite, of its kind."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="entries")
    kind = models.CharField(max_length=30, choices=Kind)
    date = DayField()
    booked = DayField(db_index=True, help_text="Its date in the books: later than its own if that month was closed.")
    amount = MoneyField(default=ZERO, help_text="What it adds to the customer's balance.")
    deposit = MoneyField(default=ZERO, help_text="What it adds to the deposit held, which is no part of the balance.")
    reference = models.CharField(max_length=60, blank=True, help_text="The invoice, check or transfer number.")
    memo = models.CharField(max_length=400, blank=True)
    due_date = DayField(null=True, blank=True, db_index=True)
    taxes = MoneyField(default=ZERO, help_text="The part of a bill that incurs no late charge.")
    credited = MoneyField(default=ZERO, help_text="Credits for earlier periods that an invoice's amount is net of.")
    applies_to = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="applied")
    counts_from = DayField(null=True, blank=True, help_text="For a credit of a sum that was never owed.")
    fell = DayField(null=True, blank=True, help_text="The due date or anniversary on which a late charge was incurred.")
    reverses = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="reversal")
    automatic = models.BooleanField(default=False, help_text="It follows from the tariff and other entries.")
    source_ref = models.CharField(max_length=100, blank=True)
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")
    posted_at = models.DateTimeField(auto_now_add=True, db_index=True)

    # The bills that it credits. Filled in when a whole ledger is read.
    credits: Sequence["BillCredit"] = ()

    class Meta:
        ordering = ["id"]
        verbose_name = "ledger entry"
        verbose_name_plural = "ledger entries"
        default_permissions = ("view",)
        permissions = [
            ("enter_payment", "Can enter payments, returned checks and deposits"),
            ("adjust_balance", "Can credit, refund, write off and reverse"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["account", "reference"], condition=models.Q(kind="invoice"), name="an_invoice_posts_once"
            )
        ]

    def __str__(self) -> str:
        return f"{self.title}, {dollars(abs(self.amount or self.deposit))}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise Refusal("A ledger entry is never edited. Reverse it instead.")
        super().save(*args, **kwargs)

    @property
    def title(self) -> str:
        text = f"{_TITLES[self.kind]} {self.reference}".strip()
        return f"{text} reversed" if self.reverses_id else text

    @property
    def description(self) -> str:
        return f"{self.title}: {self.memo}" if self.memo else self.title

    @property
    def printed(self) -> str:
        """The description that the customer gets."""
        return self.description if self.automatic or (self.kind in _EXPLAINED and not self.reverses_id) else self.title

    @property
    def label(self) -> str:
        """A short name for something owed, which tells one late charge from another."""
        return f"Late charge of {self.fell}" if self.kind == Kind.LATE_CHARGE else self.title


def voids_payment(entry: Entry) -> bool:
    return entry.kind == Kind.RETURNED_CHECK or (entry.kind in PAYMENTS and bool(entry.reverses_id))


class BillCredit(models.Model):
    """The part of a correcting invoice, or of a credit, that gives back some of an earlier charge.

    It is negative where an invoice takes back some of an earlier correction.
    """

    entry = models.ForeignKey(Entry, models.PROTECT, related_name="+")
    bill = models.ForeignKey(Entry, models.PROTECT, related_name="+")
    amount = MoneyField()
    taxes = MoneyField(default=ZERO, help_text="The local taxes within the amount.")

    class Meta:
        ordering = ["id"]
        default_permissions = ()


class Remittance(models.Model):
    """One check or transfer. Its money is in the ledger, as one entry for each part."""

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    reference = models.CharField(max_length=60, db_index=True, help_text="The check or transfer number.")
    received = DayField(db_index=True)
    advice = models.JSONField(help_text="The parts as the payer gave them: each one's account, item and amount.")

    class Meta:
        ordering = ["-received", "-id"]
        default_permissions = ("view",)

    def __str__(self) -> str:
        return f"Remittance {self.reference} of {self.received}"


class Part(models.Model):
    """Says which remittance a payment entry is a part of."""

    entry = models.OneToOneField(Entry, models.DO_NOTHING, primary_key=True, related_name="part")
    remittance = models.ForeignKey(Remittance, models.PROTECT, related_name="parts")

    class Meta:
        default_permissions = ()


class State(models.TextChoices):
    UNPAID = "unpaid"
    PART_PAID = "part_paid", "Part paid"
    PAID = "paid"
    DISPUTED = "disputed"
    WRITTEN_OFF = "written_off", "Written off"


class InvoiceState(models.Model):
    """What is open on an invoice, kept up to date from the ledger so that lists need not replay it."""

    entry = models.OneToOneField(Entry, models.PROTECT, primary_key=True, related_name="+")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    number = models.CharField(max_length=60, db_index=True)
    unpaid = MoneyField(help_text="With the late charges that the invoice carried.")
    state = models.CharField(max_length=12, choices=State, db_index=True)

    class Meta:
        default_permissions = ()


class Withholding(models.Model):
    """A sum that the customer holds back under a claim. Disputes write it, as the ledger cannot see them."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="withholdings")
    invoice = models.ForeignKey(Entry, models.PROTECT, related_name="+")
    amount = MoneyField()
    source_ref = models.CharField(max_length=100, unique=True)
    corrected = DayField(null=True, blank=True, help_text="The date of the bill whose correction conceded this sum.")

    class Meta:
        default_permissions = ()


class Protest(models.Model):
    """A sum that the customer has paid, and disputes under an open claim. Disputes write it."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="protests")
    invoice = models.ForeignKey(Entry, models.PROTECT, related_name="+")
    amount = MoneyField()
    source_ref = models.CharField(max_length=100, unique=True)

    class Meta:
        default_permissions = ()


class GlAccount(models.TextChoices):
    RECEIVABLE = "receivable", "Accounts receivable"
    CASH = "cash", "Cash"
    REVENUE = "revenue", "Access revenue"
    TAXES = "taxes", "Local taxes payable"
    LATE_CHARGES = "late_charges", "Late charge revenue"
    FEES = "fees", "Returned check revenue"
    CREDITS = "credits", "Credits allowed"
    INTEREST = "interest", "Interest expense"
    BAD_DEBT = "bad_debt", "Bad debt"
    DEPOSITS = "deposits", "Customer deposits"
    OPENING = "opening", "Opening balances"


REVENUE_KINDS = {"usage": "usage", "facilities": "facilities", "other": "other charges"}
# The parts of GlAccount.REVENUE. A charge that is entered with its amount has no jurisdiction.
REVENUE_ACCOUNTS = {
    f"revenue_{jurisdiction}_{kind}": f"Access revenue: {jurisdiction} {words}"
    for jurisdiction in Jurisdiction
    for kind, words in REVENUE_KINDS.items()
} | {"revenue_other": "Access revenue: other charges"}


def gl_choices() -> list[tuple[str, str]]:
    return [*((account.value, str(account.label)) for account in GlAccount), *REVENUE_ACCOUNTS.items()]


class GlCode(Record):
    """The company's own number for an account of the journal."""

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    gl_account = models.CharField("GL account", max_length=40, choices=gl_choices)
    code = models.CharField(max_length=40, help_text="As your general ledger knows it, such as 1170.")

    class Meta:
        ordering = ["company_id", "code"]
        verbose_name = "GL code"
        constraints = [models.UniqueConstraint(fields=["company", "gl_account"], name="one_code_per_gl_account")]

    def __str__(self) -> str:
        return f"{self.code} {self.get_gl_account_display()}"


class JournalClose(models.Model):
    """The company's journal is final through this month."""

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    period = PeriodField()
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")
    closed_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-period", "company_id"]
        verbose_name = "closed journal"
        default_permissions = ("add", "view")
        constraints = [models.UniqueConstraint(fields=["company", "period"], name="a_journal_closes_once")]

    def __str__(self) -> str:
        return f"{self.company} through {self.period:%Y-%m}"


class Notice(models.Model):
    """Written notice that service may be discontinued (deltacom-tx 2.7.2). It copies what it says."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="notices")
    date = DayField("given")
    earliest = DayField("earliest discontinuance")
    amount = MoneyField("past due")
    items = models.JSONField(default=list, help_text="Each overdue bill: its entry, title, due date and unpaid sum.")
    citation = models.CharField(max_length=250)
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["-date", "-id"]
        verbose_name = "notice of discontinuance"
        verbose_name_plural = "notices of discontinuance"
        default_permissions = ("add", "view")
        constraints = [models.UniqueConstraint(fields=["account", "date"], name="one_notice_a_day")]

    def __str__(self) -> str:
        return f"Notice to {self.account} of {self.date}"

    @property
    def rows(self) -> list[tuple[str, str, str]]:
        return [(item["title"], item["due"], dollars(Decimal(item["unpaid"]))) for item in self.items]


class Reminder(models.Model):
    """A past-due reminder that was made. Its letter is kept among the letters."""

    class Stage(models.IntegerChoices):
        FIRST = 1, "Payment reminder"
        SECOND = 2, "Second reminder"
        FINAL = 3, "Final reminder"

    account = models.ForeignKey(Account, models.PROTECT, related_name="past_due_reminders")
    date = DayField()
    stage = models.PositiveSmallIntegerField(choices=Stage)
    amount = MoneyField("past due")
    items = models.JSONField(help_text="The ledger entries of the charges that it lists.")
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["-date", "-id"]
        verbose_name = "past-due reminder"
        default_permissions = ("add", "view")
        constraints = [models.UniqueConstraint(fields=["account", "date"], name="one_past_due_reminder_a_day")]

    def __str__(self) -> str:
        return f"{self.get_stage_display()} to {self.account} of {self.date}"
