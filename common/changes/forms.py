from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone
from simple_history.manager import SIMPLE_HISTORY_REVERSE_ATTR_NAME

from common.admin import ReasonForm, date_field
from common.changes.dated import Dated
from common.changes.meaning import WRONG, MeaningRecordForm
from common.changes.words import in_words
from common.forms import as_in_tables
from common.models import Change, Pin


class DatedForm(MeaningRecordForm):
    """Shows today's values, and asks what an edit to one of them means."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.today = timezone.localdate()
        self.changed_from: date | None = None
        record = self.instance
        # An earlier revision is shown as it was saved.
        if not record.pk or hasattr(record, SIMPLE_HISTORY_REVERSE_ATTR_NAME):
            return
        self.starting = {name: getattr(record, name) for name in record.DATED}
        self.initial.update(forms.model_to_dict(record.on(self.today), record.DATED))
        # The form is stale after a dated change too, which is a revision of another record.
        revisions = (self.latest, Change.history.filter(subject=record.ref).order_by("-history_id").first())
        self.latest = max(filter(None, revisions), key=lambda revision: revision.history_date, default=None)
        self.fields["seen_revision"].initial = self.latest and self.latest.history_id
        if not Pin.objects.exists():
            # Before the first bill, an edit is nearly always part of setting up.
            self.fields["meaning"].initial = WRONG

    @property
    def edited_facts(self) -> list[str]:
        return [name for name in self.changed_data if name in self.instance.DATED]

    def clean(self) -> dict[str, Any] | None:
        data = super().clean()
        if self.asked and not self.errors:
            if self.edited_facts:
                self.changed_from = self.change_date()
            elif self.cleaned_data["changed_on"]:
                text = "Nothing that you edited has a timeline. Clear this date to save the edit."
                raise ValidationError({"changed_on": text})
        return data


def value_fields(state: Dated, names: list[str]) -> dict[str, forms.Field]:
    """A form field for each of these fields of a record, holding its value."""
    fields = {}
    for name in names:
        model_field: Any = state._meta.get_field(name)
        field: Any = as_in_tables(model_field, model_field.formfield(initial=model_field.value_from_object(state)))
        fields[name] = field
    return fields


def revision_form(state: Dated, names: list[str], day: date | None, **bound: Any) -> forms.Form:
    """For the changes of one day, or with no day for the starting values."""
    form = ReasonForm(**bound)
    dated = {"effective": date_field(label="From", initial=day)} if day else {}
    form.fields = dated | value_fields(state, names) | form.fields
    return form


def withdrawal_form(changes: list[Change], **bound: Any) -> forms.Form:
    form = ReasonForm(**bound)
    choices = [(change.field, f"{change.field_name}: {in_words(change.new_value)}") for change in changes]
    which = forms.MultipleChoiceField(
        label="Withdraw", choices=choices, initial=[name for name, _ in choices], widget=forms.CheckboxSelectMultiple
    )
    form.fields = {"which": which} | form.fields
    return form
