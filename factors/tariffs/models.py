from django.core.exceptions import ValidationError
from django.db import models

from common.fields import DayField
from common.models import Record
from factors.tariffs import values, wording
from factors.tariffs.terms import LABELS, term_choices


class Tariff(Record):
    code = models.SlugField(
        unique=True,
        help_text="The short name that tables use, such as deltacom-tx.",
        error_messages={"invalid": "Use only letters, numbers, hyphens and underscores, such as acme-tx."},
    )
    name = models.CharField(max_length=200)
    effective = DayField(help_text="The day that the tariff took effect.")
    description = models.TextField(blank=True)
    concurs_in = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="concurring",
        help_text="The tariff whose terms and rates this one adopts. It then states only its exceptions.",
    )

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    @property
    def chain(self) -> list["Tariff"]:
        """This tariff, then the one that it concurs in, and so on."""
        chain = [self]
        while (adopted := chain[-1].concurs_in) and adopted not in chain:
            chain.append(adopted)
        return chain

    def clean(self) -> None:
        chain = self.chain
        if chain[-1].concurs_in:
            circle = " → ".join(tariff.code for tariff in [*chain, chain[-1].concurs_in])
            raise ValidationError({"concurs_in": f"Tariffs cannot concur in a circle: {circle}."})


class Term(Record):
    class Source(models.TextChoices):
        TARIFF = "tariff", "Stated in the tariff"
        READING = "reading", "Our reading"
        ASSUMED = "assumed", "Assumed"

    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="terms")
    name = models.CharField("term", max_length=40, choices=term_choices)
    value = models.CharField(max_length=200)
    effective = DayField(null=True, blank=True, help_text="Blank for a term that holds from the tariff's start.")
    source = models.CharField(max_length=10, choices=Source, default=Source.TARIFF)
    citation = models.CharField(max_length=200, blank=True, help_text="The tariff's section.")

    class Meta:
        ordering = ["tariff_id", "id"]
        constraints = [
            models.UniqueConstraint(fields=["tariff", "name", "effective"], name="one_term_per_date"),
            models.UniqueConstraint(
                fields=["tariff", "name"],
                condition=models.Q(effective=None),
                name="one_opening_term",
                violation_error_message="The tariff has this term already. Revise it, or give a date for the change.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_name_display()}: {self.field_in_words('value')}"

    def field_in_words(self, name: str) -> str | None:
        if name != "value":
            return super().field_in_words(name)
        try:
            return wording.in_words(values.parse(self.name, self.value))
        except (KeyError, ValueError):
            # A form names a term before it has been checked.
            return self.value

    def clean(self) -> None:
        if self.name in LABELS and self.value:
            try:
                values.parse(self.name, self.value)
            except ValueError as error:
                raise ValidationError({"value": str(error)}) from None
