from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from audits.evidence.models import Evidence
from audits.evidence.operations import LARGEST_MB
from audits.matters.models import Matter
from audits.worksheets.models import Worksheet
from audits.worksheets.operations import DRIFT_SECONDS, ROUNDING_SECONDS
from audits.worksheets.queries import with_figures
from audits.worksheets.wording import percent
from common.admin import date_field
from common.forms import number_field, reading
from common.tables import cells
from common.vocabulary import Direction, Factor, choices
from factors.carriers.queries import codes_between
from factors.filings.queries import spans_of_account
from factors.tariffs.queries import terms_on
from rating.usage.queries import layout_names

ENCLOSED = "It is kept with the finding, and printed in the letter."


def _count(label: str, **options: Any) -> forms.IntegerField:
    return reading(forms.IntegerField(label=label, **{"min_value": 0, "max_value": 10**10, **options}), cells.whole)


def cic_choices(matter: Matter) -> list[tuple[str, str]]:
    codes = sorted(code.code for code in codes_between(matter.acna) if code.kind == "cic")
    return [("", "All"), *((code, code) for code in codes)]


def worksheet_field(matter: Matter, **options: Any) -> forms.ModelChoiceField:
    """For a finding."""
    field: Any = forms.ModelChoiceField(with_figures(matter), required=False, empty_label="None", **options)
    field.label_from_instance = lambda sheet: f"{sheet}, {sheet.covers}: {percent(sheet.percent)}"
    return field


class SheetForm(forms.Form):
    direction = forms.ChoiceField(choices=[("", "Both"), *choices(Direction)], required=False)
    cic = forms.ChoiceField(label="CIC", required=False)
    source = forms.CharField(
        max_length=300, required=False, help_text="Where the figures come from. Printed in the letter."
    )

    def __init__(self, matter: Matter, **kwargs: Any) -> None:
        first, last = matter.records_period
        super().__init__(initial={"start": first, "through": last, "as_of": last} | _scope(matter), **kwargs)
        self.fields["cic"].choices = cic_choices(matter)  # type: ignore[attr-defined]
        self.order_fields([name for name in self.fields if name not in SheetForm.base_fields])


def _scope(matter: Matter) -> dict[str, str]:
    """Of the filing under review, where there is just one."""
    account = matter.find_account()
    scopes = [span.scope for span in matter.under_review(spans_of_account(account))] if account else []
    if len(scopes) != 1:
        return {"direction": getattr(matter, "direction", "")}
    kind, _, code = scopes[0].carrier.partition(" ")
    return {"direction": scopes[0].direction or getattr(matter, "direction", ""), "cic": code if kind == "CIC" else ""}


class SubscriptionsForm(SheetForm):
    voip_subscriptions = _count("VoIP subscriptions in the state")
    switched_lines = _count("Switched access lines in the state")
    as_of = date_field(happened=True, label="Counted on")


class CallsForm(SheetForm):
    start = date_field(label="From", help_text="The first day of the traffic that it stands for.")
    through = date_field()


class StudyForm(CallsForm):
    part = number_field(4, label="Minutes that began or ended in IP", min_value=0, max_digits=16)
    whole = number_field(4, label="All intrastate minutes studied", min_value=0, max_digits=16)

    def __init__(self, matter: Matter, **kwargs: Any) -> None:
        super().__init__(matter, **kwargs)
        if matter.factor == Factor.PIU:
            self.fields["part"].label, self.fields["whole"].label = "Interstate minutes", "All minutes studied"
        elif terms_on(matter.company.on(matter.opened).tariff, matter.opened).pvu_of_all_minutes:
            self.fields["whole"].label = "All minutes studied, intrastate and interstate"


class SampleForm(CallsForm):
    file = forms.FileField(
        label="The sample", required=False, help_text=f"A call file of up to {LARGEST_MB} MB. It is never billed."
    )
    sample = forms.ModelChoiceField(Evidence.objects.none(), label="Or a file attached already", required=False)
    layout = forms.ChoiceField(required=False)
    drift_seconds = _count(
        "Clock drift allowed, in seconds",
        initial=DRIFT_SECONDS,
        max_value=3600,
        help_text="A steady difference between the clocks, such as a time zone, is found and corrected first.",
    )
    rounding_seconds = _count(
        "Rounding allowed, in seconds",
        initial=ROUNDING_SECONDS,
        max_value=3600,
        help_text="60 allows for lengths rounded up to whole minutes.",
    )

    def __init__(self, matter: Matter, **kwargs: Any) -> None:
        super().__init__(matter, **kwargs)
        self.order_fields(["file", "sample"])
        made_here = Worksheet.objects.filter(subject_ref=matter.ref).exclude(differences=None).values("differences")
        attached = Evidence.objects.filter(subject_ref=matter.ref, removed_at=None).exclude(pk__in=made_here)
        self.fields["sample"].queryset = attached  # type: ignore[attr-defined]
        names = [(name, name) for name in layout_names()]
        self.fields["layout"].choices = [("", "Recognise it"), *names]  # type: ignore[attr-defined]

    def clean(self) -> dict[str, Any]:
        if not self.errors and bool(self.cleaned_data["file"]) == bool(self.cleaned_data["sample"]):
            raise ValidationError({"file": "Upload the sample or choose an attached file, and not both."})
        return self.cleaned_data
