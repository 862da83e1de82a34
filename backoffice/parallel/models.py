from django.db import models

from common.fields import ExactField, MoneyField, PeriodField
from common.models import Record
from common.money import dollars
from common.vocabulary import Direction, Jurisdiction, choices
from factors.carriers.models import Account
from rating.rates.models import element_name


class OtherBillLine(Record):
    """A line of another system's bill, kept only to compare with ours. A blank detail covers every value of it."""

    account = models.ForeignKey(Account, models.CASCADE, related_name="+")
    period = PeriodField(help_text="The usage month of the bill that the line is on.")
    end_office = models.CharField(max_length=11, blank=True)
    direction = models.CharField(max_length=12, blank=True, choices=choices(Direction))
    jurisdiction = models.CharField(max_length=12, blank=True, choices=choices(Jurisdiction))
    element = models.CharField(max_length=60, blank=True)
    quantity = ExactField(
        decimal_places=4, null=True, blank=True, help_text="In the element's unit. With no element, minutes of use."
    )
    amount = MoneyField()

    class Meta:
        ordering = ["-period", "account__ban", "id"]
        verbose_name = "other system's bill line"
        constraints = [
            models.UniqueConstraint(
                fields=["period", "account", "end_office", "direction", "jurisdiction", "element"],
                name="one_other_line_for_each_detail",
            )
        ]

    def __str__(self) -> str:
        details = (self.end_office, self.direction, self.jurisdiction, self.element)
        return " ".join([self.account.ban, f"{self.period:%Y-%m}", *filter(None, details), dollars(self.amount)])

    def clean(self) -> None:
        self.element = element_name(self.element)
