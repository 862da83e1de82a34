from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from common.admin import RecordAdmin
from factors.tariffs import values
from factors.tariffs.models import Term
from factors.tariffs.terms import LABELS


@admin.register(Term)
class TermAdmin(RecordAdmin):
    list_display = ["name", "tariff", "value", "effective", "source", "citation"]
    list_select_related = ["tariff"]
    list_filter = ["tariff", "source"]
    search_fields = ["name", "citation"]

    def get_form(self, request: HttpRequest, obj: Term | None = None, *args: Any, **kwargs: Any) -> Any:
        name = obj.name if obj else request.GET.get("name", "")
        if name in LABELS:
            kwargs["help_texts"] = {"value": f"Enter {values.expected(name)}."}
        return super().get_form(request, obj, *args, **kwargs)
