from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from audits.matters.admin import PartiesForm, StepForm
from audits.piu.models import Audit, DataRequest
from audits.piu.operations import check_dates
from audits.piu.queries import Effect, effect, furthest_dates
from common.admin import date_field
from common.money import ZERO
from common.periods import add_months, last_day, next_period
from common.vocabulary import Direction, choices
from rating.receivables.admin.forms import money_field


def _piu(label: str, **options: Any) -> forms.IntegerField:
    return forms.IntegerField(label=label, min_value=0, max_value=100, **options)


def _finding(**options: Any) -> forms.CharField:
    return forms.CharField(max_length=5000, widget=forms.Textarea({"rows": 5}), **options)


class RequestForm(PartiesForm):
    requested = date_field(happened=True)
    cause = forms.ChoiceField(label="Asked because of", choices=DataRequest.Cause.choices)
    direction = forms.ChoiceField(choices=[("", "Both"), *choices(Direction)], required=False)
    study_percent = _piu("PIU found by the study", required=False)
    basis = forms.CharField(max_length=300, required=False, help_text="Printed in the letter.")


class CloseForm(StepForm):
    finding = _finding()


class ImposeForm(StepForm):
    day = date_field(happened=True, label="Decided on")
    start = date_field(label="From", help_text="Not in a period that has been billed.")
    through = date_field(help_text="It outranks the customer's filings until then. You can change this later.")

    def __init__(self, matter: DataRequest, **kwargs: Any) -> None:
        super().__init__(matter, **kwargs)
        start = matter.start or next_period(self.initial["day"])
        self.initial.update(start=start, through=matter.through or last_day(add_months(start, 5)))


class PlanFields(forms.Form):
    began = date_field(label="The audit begins")
    start = date_field(label="First day audited")
    through = date_field(label="Last day audited")
    auditor = forms.CharField(label="Independent auditor", max_length=200)

    def clean(self) -> dict[str, Any]:
        if not self.errors and self.cleaned_data["through"] > self.cleaned_data["began"]:
            raise ValidationError({"through": "An audit looks at dates before it begins. Check the year."})
        return self.cleaned_data


class NoticeForm(PlanFields, PartiesForm):
    notice = date_field(happened=True, label="Written notice given")
    field_order = ["company", "acna", "notice"]


class PlanForm(PlanFields, StepForm):
    pass


class ResultForm(StepForm):
    completed = date_field(happened=True)
    percent = _piu("PIU found")
    cost = money_field("The audit's cost", ZERO, required=False, help_text="Billed if the customer owes it.")
    finding = _finding(required=False, help_text="Printed in the letter.")


class ApplyForm(StepForm):
    """It is accepted only for dates whose effect has been shown."""

    apply_from = date_field(label="From")
    apply_through = date_field(label="Through")
    seen = forms.CharField(widget=forms.HiddenInput, required=False)
    seen_percent = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, matter: Audit, **kwargs: Any) -> None:
        super().__init__(matter, **kwargs)
        self.audit, self.dates = matter, (matter.start, matter.through)
        self.initial.update(apply_from=matter.start, apply_through=matter.through)
        self.initial.update(seen=self._token(), seen_percent=matter.percent)
        earliest, latest = furthest_dates(matter)
        self.fields["apply_from"].help_text = f"As early as {earliest}, if the result favours the company."
        self.fields["apply_through"].help_text = f"As late as {latest}, if the result favours the company."

    def _token(self) -> str:
        return "{} {}".format(*self.dates)

    def clean(self) -> dict[str, Any]:
        data, seen = self.cleaned_data, self.cleaned_data.pop("seen", "")
        if not self.errors and self.audit.status == Audit.Status.FOUND:
            check_dates(self.audit, data["apply_from"], data["apply_through"])
            self.dates = data["apply_from"], data["apply_through"]
            if seen != self._token():
                self.data = {**dict(self.data.items()), "seen": self._token()}
                raise ValidationError("Nothing is applied yet. Check the effect of these dates above, then apply.")
        return data

    def effect(self) -> tuple[list[Effect], Decimal]:
        months = effect(self.audit, *self.dates) if self.audit.status == Audit.Status.FOUND else []
        return months, sum((month.change for month in months), ZERO)
