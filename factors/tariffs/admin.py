from typing import Any

from django.contrib import admin
from django.core.exceptions import ValidationError
from django.http import HttpRequest

from common.changes.meaning import MeaningAdmin
from factors.tariffs import values
from factors.tariffs.dated_rows import DatedRowForm
from factors.tariffs.models import Term
from factors.tariffs.terms import LABELS
from factors.tariffs.typed import as_stored


class TermForm(DatedRowForm):
    facts = ("value",)

    def clean_value(self) -> str:
        name, text = self.cleaned_data.get("name"), self.cleaned_data["value"]
        try:
            return as_stored(name, text) if name else text
        except ValueError as error:
            raise ValidationError(str(error)) from None


@admin.register(Term)
class TermAdmin(MeaningAdmin):
    form = TermForm
    list_display = ["name", "tariff", "value", "effective", "source", "citation"]
    list_select_related = ["tariff"]
    list_filter = ["tariff", "source"]
    search_fields = ["name", "citation"]

    def get_form(self, request: HttpRequest, obj: Term | None = None, *args: Any, **kwargs: Any) -> Any:
        name = obj.name if obj else request.GET.get("name", "")
        if name in LABELS:
            kwargs["help_texts"] = {"value": f"Enter {values.expected(name)}."}
        return super().get_form(request, obj, *args, **kwargs)
