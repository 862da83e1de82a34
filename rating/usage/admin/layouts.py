from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.template.response import TemplateResponse
from unfold.widgets import UnfoldAdminTextInputWidget

from common.admin import RecordAdmin, RecordForm
from common.models import messages_of
from common.refusals import Refusal
from rating.usage.formats import FIELDS
from rating.usage.models import Layout

_PLACES = {name: f"place_{name}" for name in FIELDS}
_PLACE_FIELDS = {
    _PLACES[name]: forms.CharField(
        label=name, help_text=text, required=False, max_length=100, widget=UnfoldAdminTextInputWidget
    )
    for name, text in FIELDS.items()
}


class _PlacesForm(RecordForm):
    """Has an input for each field of a call, in place of `Layout.places`."""

    class Media:
        js = ["usage/layout.js"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial.update({_PLACES[name]: place for name, place in self.instance.places.items()})

    def clean(self) -> dict[str, Any] | None:
        self.instance.places = {name: place for name in FIELDS if (place := self.cleaned_data.get(_PLACES[name]))}
        return super().clean()


LayoutForm: Any = type("LayoutForm", (_PlacesForm,), _PLACE_FIELDS)
_OPTIONS = ["time_format", "utc", "originating", "terminating", "unit", "call_types"]
_SHAPE = ["shape", "separator", "backslash_escapes", "ragged"]


def _in_pairs(fields: list[str]) -> list[tuple[str, ...]]:
    return [tuple(fields[first : first + 2]) for first in range(0, len(fields), 2)]


@admin.register(Layout)
class LayoutAdmin(RecordAdmin):
    form = LayoutForm
    list_display = ["name", "shape", "recognised"]
    search_fields = ["name"]
    change_form_before_template = "usage/sample.html"
    change_form_after_template = "usage/reading.html"

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        editable = self.has_change_permission(request, obj) if obj else self.has_add_permission(request)
        where = {
            "description": "A column's number, its heading, or a first and last position such as 15-24. Count from 1.",
            "fields": _in_pairs(list(_PLACES.values())) if editable else ["places"],
        }
        return [
            (None, {"fields": _in_pairs(["name", "recognised", *_SHAPE])}),
            ("Where each field is", where),
            ("How values are written", {"fields": _in_pairs(_OPTIONS)}),
            *([(None, {"fields": ["change_reason", "seen_revision"]})] if editable else []),
        ]

    def routes(self) -> dict[str, Any]:
        return {"preview/": self.preview}

    def preview(self, request: HttpRequest) -> HttpResponse:
        """The two parts of the page that show the sample, as it is written and as the unsaved form reads it."""
        from rating.usage import preview

        if not (self.has_add_permission(request) or self.has_change_permission(request)):
            raise PermissionDenied
        if request.method != "POST":
            return HttpResponseNotAllowed(["POST"])
        form = forms.modelform_factory(Layout, LayoutForm, fields=[*_SHAPE, *_OPTIONS])(request.POST)
        faults, layout = [str(message) for messages in form.errors.values() for message in messages], form.instance
        shown, file = preview.Preview(), request.FILES.get("sample")
        try:
            if not isinstance(file, UploadedFile) or not file.file:
                raise Refusal("Choose a sample file.")
            sample = preview.first_rows(file.file, file.name or "The sample", file.size or 0)
            separator = layout.separator.replace("tab", "\t")
            shown = preview.as_written(sample, layout.shape == Layout.Shape.FIXED, separator, layout.backslash_escapes)
            if not faults:
                preview.add_reading(shown, sample, layout.as_format())
        except (Refusal, ValidationError) as error:
            faults = list(messages_of(error))
        return TemplateResponse(request, "usage/preview.html", {"preview": shown, "faults": faults})
