"""The form of one rate or term."""

from copy import copy
from datetime import date
from typing import Any, ClassVar

from django.core.exceptions import ValidationError

from common.changes.meaning import MeaningRecordForm


class DatedRowForm(MeaningRecordForm):
    """For a row of a series. A change leaves the row as it is, and adds another from that date."""

    # The fields that can change from a date. An edit to any other is a correction.
    facts: ClassVar[tuple[str, ...]]

    def clean(self) -> dict[str, Any] | None:
        data = self.cleaned_data
        super().clean()
        if self.errors or not self.asked:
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
