"""The base of every record that people edit, and the changes that give some of them a timeline."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

from django.apps import apps
from django.contrib.auth.models import User
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import models, transaction
from django.utils.text import capfirst
from simple_history.models import HistoricalRecords

from common.fields import DayField
from common.refusals import Refusal

# None is a command or the scheduler.
Actor = User | None
R = TypeVar("R", bound="Record")


class Pin(models.Model):
    """Marks a record that an issued bill has used."""

    ref = models.CharField(primary_key=True, max_length=100)

    class Meta:
        default_permissions = ()


def pin(refs: Iterable[str]) -> None:
    Pin.objects.bulk_create([Pin(ref=ref) for ref in sorted(set(refs))], ignore_conflicts=True)


class RecordQuerySet(models.QuerySet[R]):
    """Sends bulk changes through `save` and `delete`, as Django's own shortcuts write no history."""

    @transaction.atomic
    def update(self, **values: Any) -> int:
        keys = list(self.values_list("pk", flat=True))
        count = super().update(**values)
        for record in self.model._base_manager.filter(pk__in=keys):
            record.save()
        return count

    @transaction.atomic
    def bulk_create(self, objs: Iterable[R], *args: Any, **kwargs: Any) -> list[R]:
        records = list(objs)
        for record in records:
            record.save()
        return records

    @transaction.atomic
    def delete(self) -> tuple[int, dict[str, int]]:
        count = sum(record.delete()[0] for record in self)
        return count, {self.model._meta.label: count}


class RecordManager(models.Manager[R]):
    def get_queryset(self) -> RecordQuerySet[R]:
        return RecordQuerySet(self.model, using=self._db)


class Record(models.Model):
    """Keeps every revision, and cannot be deleted once a bill has used it."""

    history = HistoricalRecords(inherit=True)
    objects: ClassVar[RecordManager[Self]] = RecordManager()
    _history_user: Actor
    _change_reason: str

    class Meta:
        abstract = True

    @property
    def ref(self) -> str:
        """How explanations and pins name this record, such as `filings.filing:12`."""
        return ref_of(self)

    @property
    def pinned(self) -> bool:
        return Pin.objects.filter(ref=self.ref).exists()

    def field_in_words(self, name: str) -> str | None:
        """A field's value as the pages show it. None where that is the value as stored."""
        display = getattr(self, f"get_{name}_display", None)
        return display() if display and getattr(self, name) not in (None, "") else None

    def store(self, actor: Actor, reason: str = "") -> Self:
        """Validate and save, with who did it and why. Raises ValidationError."""
        self.full_clean()
        self.by(actor, reason).save()
        return self

    def by(self, actor: Actor, reason: str) -> Self:
        """Name who makes the next save or deletion, and why."""
        self._history_user, self._change_reason = actor, reason
        return self

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        if self.pinned:
            raise Refusal(f"An issued bill has used {self}, so it cannot be deleted. Revise it instead.")
        if change := Change.objects.filter(value=self.ref, withdrawn=False).first():
            raise Refusal(f"{self} cannot be deleted, as a change names it: {change}.")
        return super().delete(*args, **kwargs)


def model_of(ref: str) -> Any:
    return apps.get_model(ref.partition(":")[0])


def ref_of(row: models.Model) -> str:
    return f"{row._meta.label_lower}:{row.pk}"


def key_of(ref: str) -> int:
    return int(ref.partition(":")[2])


def name_of(field: Any) -> str:
    return str(capfirst(field.verbose_name))


class Change(Record):
    """One field of a record has another value from a date. See `common.changes`."""

    subject = models.CharField(max_length=100, editable=False, help_text="The record's ref.")
    field = models.CharField(max_length=40, editable=False)
    effective = DayField("from")
    value = models.CharField(max_length=200, blank=True, help_text="As text, or a ref. Blank clears the field.")
    withdrawn = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["effective", "id"]
        verbose_name = "dated change"
        # Whoever may change a record may change it from a date.
        default_permissions = ("view",)
        indexes = [models.Index(fields=["subject"], name="changes_by_subject")]
        constraints = [
            models.UniqueConstraint(
                fields=["subject", "field", "effective"],
                condition=models.Q(withdrawn=False),
                name="one_change_per_field_and_day",
                violation_error_message="This field has a change on that date already. Revise that one.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.record or 'A deleted record'}, {self.model_field.verbose_name} from {self.effective}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        vars(self).pop("new_value", None)
        super().save(*args, **kwargs)

    @property
    def model_field(self) -> Any:
        return model_of(self.subject)._meta.get_field(self.field)

    @property
    def field_name(self) -> str:
        return name_of(self.model_field)

    @cached_property
    def record(self) -> Any:
        """With its starting values."""
        return model_of(self.subject)._base_manager.filter(pk=key_of(self.subject)).first()

    @cached_property
    def new_value(self) -> Any:
        field = self.model_field
        if not self.value:
            return None if field.null else ""
        if field.is_relation:
            return field.related_model._base_manager.filter(pk=key_of(self.value)).first()
        return field.to_python(self.value)


def messages_of(error: Refusal | ValidationError) -> Sequence[str]:
    """What to tell the user, with the field's name where there is one."""
    if isinstance(error, Refusal):
        return [str(error)]
    if not hasattr(error, "error_dict"):
        return error.messages
    return [
        text if field == NON_FIELD_ERRORS else f"{field}: {text}"
        for field, texts in error.message_dict.items()
        for text in texts
    ]
