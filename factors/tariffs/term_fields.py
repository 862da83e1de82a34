"""The form field that suits each term. Every one cleans to the text that a `Term` stores."""

from datetime import date
from enum import StrEnum
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from common.vocabulary import Direction, label
from factors.tariffs import values
from factors.tariffs.terms import LABELS
from factors.tariffs.typed import as_stored
from factors.tariffs.wording import QUESTIONS, in_words

_DIRECTIONS = [
    (values.written(tuple(Direction)), "Originating and terminating"),
    *((direction.value, f"{label(direction)} only") for direction in Direction),
    ("none", "Neither"),
]
# What a blank or `none` means, where that is not plain.
_NONE = {"wireless_claims_excused": "Only if wireless bills have their own due date"}


class TypedTerm(forms.CharField):
    def __init__(self, name: str, **options: Any) -> None:
        self.term = name
        super().__init__(max_length=200, required=not values.shape(name).optional, **options)

    def to_python(self, value: Any) -> str:
        text = super().to_python(value)
        try:
            return as_stored(self.term, text or "none") if text or not self.required else ""
        except ValueError as error:
            raise ValidationError(str(error)) from None


class TickedTerm(forms.MultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def clean(self, value: Any) -> str:
        return values.written(tuple(super().clean(value)))


def term_field(name: str, value: Any) -> forms.Field:
    kind, many, optional = values.shape(name)
    question, hint = QUESTIONS.get(name, (LABELS[name], ""))
    options: dict[str, Any] = {"label": question, "help_text": hint, "initial": values.written(value)}
    if name == "voip_directions":
        options["initial"] = values.written(tuple(each for each in Direction if each in value))
        return forms.ChoiceField(choices=_DIRECTIONS, **options)
    if kind is bool:
        unset = [("none", _NONE.get(name, "Not stated"))] if optional else []
        return forms.ChoiceField(choices=[("yes", "Yes"), ("no", "No"), *unset], **options)
    if issubclass(kind, StrEnum) and many:
        ticked = [(word.value, label(word)) for word in kind]
        return TickedTerm(choices=ticked, required=False, **options | {"initial": list(value)})
    if issubclass(kind, StrEnum):
        return forms.ChoiceField(choices=[(word.value, in_words(word)) for word in kind], **options)
    if name not in QUESTIONS:
        options["help_text"] = f"Enter {values.expected(name).replace(', or none', '. Blank for none')}."
    if value in (None, ()):
        options["initial"] = ""
    return TypedTerm(name, widget=forms.DateInput({"type": "date"}) if kind is date else forms.TextInput, **options)
