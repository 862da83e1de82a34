"""What verifications, data requests and audits share."""

from collections.abc import Callable
from typing import ClassVar

from django.db import models

from common.fields import DayField
from common.models import Actor, Record
from common.refusals import Refusal
from factors.carriers.locks import lock_customer
from factors.carriers.models import Acna, Company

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

    class Meta:
        abstract = True

    @property
    def is_open(self) -> bool:
        return self.status in self.OPEN

    def expect(self, *statuses: str) -> None:
        """Read it afresh under the lock, and refuse if someone has moved it on."""
        lock_customer(self.acna)
        self.refresh_from_db()
        if self.status not in statuses:
            raise Refusal(f"{self} cannot take this step, as its status is '{self.get_status_display()}'.")

    def move(self, status: str, actor: Actor, reason: str) -> None:
        self.status = status
        self.store(actor, reason)
