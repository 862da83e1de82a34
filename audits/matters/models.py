"""What verifications, data requests and audits share."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import ClassVar

from django.db import models

from common.fields import DayField
from common.mail import MailState
from common.models import Actor, Record
from common.periods import DAY, add_months, quarter_of
from common.refusals import Refusal
from factors.carriers.locks import lock_customer
from factors.carriers.models import Account, Acna, Company
from factors.filings.schedule import Span

VOID = "void"


class Matter(Record):
    """A question between the company and a customer about a factor. It is never deleted, only voided.

    Yearly limits are by customer, so each step takes the customer's lock.
    """

    OPEN: ClassVar[tuple[str, ...]]
    # Django makes this from each kind's own choices.
    get_status_display: Callable[[], str]

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    acna = models.ForeignKey(Acna, models.PROTECT, related_name="+", verbose_name="ACNA")
    status = models.CharField(max_length=20)
    due = DayField()
    records_asked = models.TextField(blank=True, default="", help_text="Left blank, those that the tariff names.")

    class Meta:
        abstract = True

    @property
    def is_open(self) -> bool:
        return self.status in self.OPEN

    @property
    def factor(self) -> str:
        raise NotImplementedError

    @property
    def opened(self) -> date:
        raise NotImplementedError

    @property
    def records_period(self) -> tuple[date, date]:
        """The first and last day of the traffic that the records are to cover."""
        raise NotImplementedError

    def under_review(self, spans: Sequence[Span]) -> list[Span]:
        """Which of its account's filings it questions."""
        raise NotImplementedError

    def find_account(self) -> Account | None:
        accounts = Account.objects.select_related("company", "acna")
        return accounts.filter(company=self.company_id, acna=self.acna_id).first()

    def expect(self, *statuses: str) -> None:
        """Read it afresh under the lock, and refuse if someone has moved it on."""
        lock_customer(self.acna)
        self.refresh_from_db()
        if self.status not in statuses:
            raise Refusal(f"{self} cannot take this step, as its status is '{self.get_status_display()}'.")

    def move(self, status: str, actor: Actor, reason: str) -> None:
        self.status = status
        self.store(actor, reason)


def quarter_before(day: date) -> tuple[date, date]:
    """The three months on which a factor filed that day rests (tcg-2012 2.3.16 E)."""
    return add_months(quarter_of(day), -3), quarter_of(day) - DAY


class DeadlineReminder(models.Model):
    """An email that told one member of staff of one deadline."""

    class Stage(models.TextChoices):
        NEAR = "near", "Due soon"
        OVERDUE = "overdue"

    subject_ref = models.CharField(max_length=100)
    # The matter's status and due date then. Each step has its own deadline.
    status = models.CharField(max_length=20)
    due = models.DateField()
    stage = models.CharField(max_length=10, choices=Stage)
    to = models.EmailField()
    state = models.CharField(max_length=12, choices=MailState, default=MailState.WAITING)
    error = models.TextField(blank=True)
    tried_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["subject_ref", "status", "due", "stage", "to"], name="each_deadline_once")
        ]

    def __str__(self) -> str:
        return f"The reminder to {self.to} of a deadline on {self.due}"
