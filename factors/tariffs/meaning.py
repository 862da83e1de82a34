"""The question that every edit of a rate or a term answers."""

from copy import copy
from datetime import date
from typing import Any, ClassVar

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


class DatedRowForm(RecordForm, MeaningForm):
    """For a row of a series. A change leaves the row as it is, and adds another from that date."""

    # The fields that can change from a date. An edit to any other is a correction.
    facts: ClassVar[tuple[str, ...]]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        meaning: Any = self.fields["meaning"]
        meaning.widget = UnfoldAdminRadioSelectWidget(choices=meaning.choices)
        self.fields["changed_on"].widget.attrs["class"] = UnfoldAdminTextInputWidget().attrs["class"]

    def clean(self) -> dict[str, Any] | None:
        data = self.cleaned_data
        super().clean()
        # A script that posts no such field revises the row, as it always has.
        if self.errors or not self.instance.pk or "changed_on" not in self.data:
            return data
        differs = any(name in self.changed_data for name in self.facts)
        if not differs and data["changed_on"]:
            raise ValidationError({"changed_on": "The value is the same, so there is no change to date."})
        if differs and (day := self.change_date()):
            self._start_new_row(day)
        return data

    def _start_new_row(self, day: date) -> None:
        start = self.instance.effective
        if "effective" in self.changed_data:
            raise ValidationError({"effective": "Leave this as it was. The change has its own date, below."})
        if start and day < start:
            raise ValidationError({"changed_on": f"This row starts on {start}. Change the row in force on {day}."})
        if day != start:
            self.instance = copy(self.instance)
            self.instance.pk, self.instance._state.adding = None, True
            self.cleaned_data["effective"] = day


class DatedRowAdmin(RecordAdmin):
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
