import re
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import NON_FIELD_ERRORS, PermissionDenied, ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.template.response import TemplateResponse
from unfold.widgets import UnfoldAdminTextInputWidget

from common.admin import RecordForm
from common.models import messages_of
from common.refusals import Refusal
from rating.usage.admin.tables import PrefixesAdmin
from rating.usage.formats import FIELDS, Medium
from rating.usage.models import Layout
from rating.usage.starting_points import STARTING_POINTS, SWITCHES

_GROUPS = {
    "When, and for how long": {
        "start": "Start",
        "date": "Date of the start",
        "seconds": "Duration",
        "talk_seconds": "Time from answer",
        "answer": "Answer time",
        "answer_date": "Date of the answer",
        "end": "End time",
        "end_date": "Date of the end",
        "utc_offset": "Offset from UTC",
        "minutes_west": "Minutes west of GMT",
        "answered": "Answered or not",
    },
    "Who called whom": {
        "calling": "Calling number",
        "called": "Called number",
        "jip": "Caller's JIP or LRN",
        "lrn": "Called number's LRN",
    },
    "Whose call it is": {
        "direction": "Direction",
        "end_office": "End office",
        "cic": "CIC",
        "carrier_ocn": "Carrier's OCN",
        "route": "Route",
        "service": "Service",
        "ip": "End user on IP",
    },
    "Its trunk, where a trunk map must say whose it is": {
        "trunk_group": "Trunk group",
        "recording_point": "Switch or recording point",
        "channel": "Incoming trunk or channel",
        "destination_channel": "Outgoing trunk or channel",
        "account_code": "Account code",
        "context": "Context",
    },
    "The record itself": {
        "call_id": "Call id",
        "linked_id": "Id of the other leg",
        "sequence": "Sequence number",
        "record_type": "Record type",
    },
}
_LABELS = {name: label for group in _GROUPS.values() for name, label in group.items()}
_PLACES = {name: f"place_{name}" for name in FIELDS}
_PLACE_FIELDS = {
    _PLACES[name]: forms.CharField(
        label=_LABELS[name], help_text=text, required=False, max_length=100, widget=UnfoldAdminTextInputWidget
    )
    for name, text in FIELDS.items()
}
_WHERE = (
    "Say where each is: a column's number or heading, character positions such as 15-24, or a path such as "
    "Party/Number. For a value that the file lacks and all its calls share, write it as in “always: originating”. "
    "Leave the rest blank."
)
# Where a fault names a field as the layouts table does.
_FIELD_NAMED = re.compile(
    rf"(?<=Say where )(?:{'|'.join(FIELDS)})(?= is)|(?<=or else )end|^(?:{'|'.join(FIELDS)})(?=:| cannot| is used)"
    rf"|\b(?:{'|'.join(name for name in FIELDS if '_' in name)})\b|(?<=there is no )seconds"
)


def _as_labelled(text: str) -> str:
    return _FIELD_NAMED.sub(
        lambda found: f"“{label}”" if (label := _LABELS[found[0]]).lower() != found[0] else found[0], text
    )


def _as_form(values: dict[str, Any]) -> dict[str, Any]:
    places = {_PLACES[name]: place for name, place in values.get("places", {}).items()}
    return {name: value for name, value in values.items() if name != "places"} | places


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

    def add_error(self, field: str | None, error: Any) -> None:
        super().add_error(field, error)
        if whole := self.errors.get(NON_FIELD_ERRORS):
            self.errors[NON_FIELD_ERRORS] = self.error_class([_as_labelled(str(text)) for text in whole], "nonfield")


LayoutForm: Any = type("LayoutForm", (_PlacesForm,), _PLACE_FIELDS)
_OPTIONS = ["time_format", "utc", "unit", "decimal_comma", "originating", "terminating", "call_types", "not_answered"]
_SHAPE = ["shape", "separator", "backslash_escapes", "ragged", "record_element", "strip_prefixes"]


def _in_pairs(fields: list[str]) -> list[tuple[str, ...]]:
    return [tuple(fields[first : first + 2]) for first in range(0, len(fields), 2)]


@admin.register(Layout)
class LayoutAdmin(PrefixesAdmin):
    form = LayoutForm
    list_display = ["name", "shape", "recognised"]
    search_fields = ["name"]
    change_form_before_template = "usage/sample.html"
    change_form_after_template = "usage/reading.html"

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        editable = self.has_change_permission(request, obj) if obj else self.has_add_permission(request)
        places: list[Any] = [
            (title, {"fields": _in_pairs([_PLACES[name] for name in group])}) for title, group in _GROUPS.items()
        ]
        places[0][1]["description"] = _WHERE
        return [
            (None, {"fields": _in_pairs(["name", "recognised", *_SHAPE])}),
            *(places if editable else [("Where each field is", {"fields": ["places"]})]),
            ("How values are written", {"fields": _in_pairs(_OPTIONS)}),
            *([(None, {"fields": ["change_reason", "seen_revision"]})] if editable else []),
        ]

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        name = request.GET.get("start_from", "")
        starting = {"name": name, **_as_form(STARTING_POINTS[name])} if name in STARTING_POINTS else {}
        return super().get_changeform_initial_data(request) | starting

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        return super().add_view(request, form_url, {"starting_points": SWITCHES, **(extra_context or {})})

    def routes(self) -> dict[str, Any]:
        return {"preview/": self.preview}

    def preview(self, request: HttpRequest) -> HttpResponse:
        """The two parts of the page that show the sample, as it is written and as the unsaved form reads it."""
        from rating.usage import guessing, preview

        if not (self.has_add_permission(request) or self.has_change_permission(request)):
            raise PermissionDenied
        if request.method != "POST":
            return HttpResponseNotAllowed(["POST"])
        shown, file, guessed = preview.Preview(), request.FILES.get("sample"), {}
        try:
            if not isinstance(file, UploadedFile) or not file.file:
                raise Refusal("Choose a sample file.")
            sample = preview.first_rows(file.file, file.name or "The sample", file.size or 0)
            if sample.medium is Medium.BAF:
                raise Refusal("This is an AMA file, which the built-in baf layout reads. Import it as it is.")
            if request.POST.get("guess"):
                guessed = _as_form(guessing.guess(sample))
            form_class = forms.modelform_factory(Layout, LayoutForm, fields=[*_SHAPE, *_OPTIONS])
            form = form_class(request.POST.dict() | guessed)
            faults = [str(message) for messages in form.errors.values() for message in messages]
            shown = preview.for_layout(sample, form.instance)
            if not faults:
                preview.add_reading(shown, sample, form.instance.as_format(), form.instance.strip_prefixes)
        except (Refusal, ValidationError) as error:
            faults = list(messages_of(error))
        return TemplateResponse(request, "usage/preview.html", {"preview": shown, "faults": faults, "guessed": guessed})
