"""The question that every edit of a fact, a rate or a term answers."""

from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from unfold.widgets import UnfoldAdminRadioSelectWidget, UnfoldAdminTextInputWidget

from common.admin import RecordAdmin, RecordForm, date_field

CHANGED, WRONG = "changed", "wrong"


class MeaningForm(forms.Form):
    meaning = forms.ChoiceField(
        label="What does this edit mean?",
        required=False,
        widget=forms.RadioSelect,
        choices=[(CHANGED, "It changed on this date"), (WRONG, "It was always wrong")],
        help_text="A change leaves earlier days as they were. A correction re-rates every day that the value covered.",
    )
    changed_on = date_field(label="Date of the change", required=False)

    def change_date(self) -> date | None:
        """None for a correction. Call it from `clean`, once something is known to differ."""
        meaning, day = self.cleaned_data.get("meaning"), self.cleaned_data.get("changed_on")
        if self.has_error("changed_on"):
            return None
        if not meaning and not day:
            raise ValidationError({"meaning": "Say whether it changed on a date or was always wrong."})
        if meaning == CHANGED and not day:
            raise ValidationError({"changed_on": "Give the date on which it changed."})
        if meaning == WRONG and day:
            raise ValidationError({"changed_on": "A value that was always wrong has no date. Clear one or the other."})
        return day


class MeaningRecordForm(RecordForm, MeaningForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        meaning: Any = self.fields["meaning"]
        meaning.widget = UnfoldAdminRadioSelectWidget(choices=meaning.choices)
        self.fields["changed_on"].widget.attrs["class"] = UnfoldAdminTextInputWidget().attrs["class"]

    @property
    def asked(self) -> bool:
        """A script that posts no such field corrects the record, as it always has."""
        return bool(self.instance.pk) and not self.data.keys().isdisjoint(MeaningForm.base_fields)


class MeaningAdmin(RecordAdmin):
    """Asks the question of a stored record, just above the reason."""

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        question = list(MeaningForm.base_fields)
        fieldsets = [
            (name, {**options, "fields": [field for field in options["fields"] if field not in question]})
            for name, options in super().get_fieldsets(request, obj)
        ]
        if obj and self.has_change_permission(request, obj):
            name, options = fieldsets.pop()
            fieldsets.append((name, {"fields": [*question, *options["fields"]]}))
        return fieldsets
