from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from audits.matters.admin import PartiesForm, StepForm
from audits.matters.stakes import Change
from audits.piu.findings import cost_caution
from audits.piu.models import Audit, AuditResult, DataRequest
from audits.piu.operations import results_token
from audits.piu.queries import Effect, changes_of, furthest_dates, over
from audits.piu.reach import reaching
from audits.worksheets.forms import ENCLOSED, cic_choices, worksheet_field
from audits.worksheets.queries import with_figures
from common.admin import date_field
from common.forms import reading
from common.money import ZERO
from common.periods import add_months, last_day, next_period
from common.tables import cells
from common.vocabulary import Direction, choices
from rating.receivables.admin.forms import money_field

_DIRECTIONS = [("", "Both"), *choices(Direction)]
_ROW = {"direction": "Direction", "cic": "CIC", "percent": "PIU found", "worksheet": "Worksheet"}


def _piu(label: str, **options: Any) -> forms.IntegerField:
    return reading(forms.IntegerField(label=label, min_value=0, max_value=100, **options), cells.percent)


def _finding(**options: Any) -> forms.CharField:
    return forms.CharField(max_length=5000, widget=forms.Textarea({"rows": 5}), **options)


class RequestForm(PartiesForm):
    requested = date_field(happened=True)
    cause = forms.ChoiceField(label="Asked because of", choices=DataRequest.Cause.choices)
    direction = forms.ChoiceField(choices=_DIRECTIONS, required=False)
    study_percent = _piu("PIU found by the study", required=False)
    basis = forms.CharField(max_length=300, required=False, help_text="Printed in the letter.")


class CloseForm(StepForm):
    finding = _finding(help_text="Printed in the letter.")

    def __init__(self, matter: DataRequest, **kwargs: Any) -> None:
        super().__init__(matter, **kwargs)
        self.fields["worksheet"] = worksheet_field(matter, initial=with_figures(matter).last(), help_text=ENCLOSED)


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
    auditor = forms.CharField(label="Independent auditor", max_length=200, help_text="Printed in the letter.")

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
    """One PIU for all calls, and a row for each direction or CIC that has its own."""

    SPARE_ROWS = 4

    completed = date_field(happened=True)
    percent = _piu("PIU found", required=False, help_text="For all calls, but for those that have their own below.")
    cost = money_field("The audit's cost", ZERO, required=False, help_text="Billed if the customer owes it.")
    finding = _finding(required=False, help_text="Printed in the letter.")

    def __init__(self, matter: Audit, **kwargs: Any) -> None:
        super().__init__(matter, **kwargs)
        self.fields["worksheet"] = worksheet_field(matter, initial=matter.worksheet_id, help_text=ENCLOSED)
        self.order_fields(["completed", "percent", "worksheet"])
        self.own_names = list(self.fields)
        narrow = [result for result in matter.results if any(result.scope)]
        self.row_count, cics = len(narrow) + self.SPARE_ROWS, cic_choices(matter)
        for row in range(self.row_count):
            self.fields |= {
                f"direction_{row}": forms.ChoiceField(choices=_DIRECTIONS, required=False),
                f"cic_{row}": forms.ChoiceField(choices=cics, required=False),
                f"percent_{row}": _piu("PIU found", required=False),
                f"worksheet_{row}": worksheet_field(matter),
            }
            for name, title in _ROW.items():
                self.fields[f"{name}_{row}"].widget.attrs["aria-label"] = f"{title}, row {row + 1}"
        for row, result in enumerate(narrow):
            self.initial.update({f"{name}_{row}": getattr(result, name) for name in _ROW})

    def own_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.own_names]

    def rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"{name}_{row}"] for name in _ROW] for row in range(self.row_count)]

    def clean(self) -> dict[str, Any]:
        data, results = self.cleaned_data, []
        for row in range(self.row_count):
            direction, cic, percent, sheet = (data.pop(f"{name}_{row}", None) for name in _ROW)
            if percent is not None and (direction or cic):
                results.append(AuditResult(percent, direction or "", cic or "", sheet.pk if sheet else None))
            elif (direction or cic or sheet or percent is not None) and not self.has_error(f"percent_{row}"):
                self.add_error(f"percent_{row}", "A row needs a PIU, and a direction or a CIC.")
        if data.get("worksheet") and data.get("percent") is None and not self.has_error("percent"):
            self.add_error("percent", "Give the PIU that this worksheet supports.")
        return data | {"results": results}


class ApplyForm(StepForm):
    """It is accepted only for dates whose effect has been shown."""

    apply_from = date_field(label="From")
    apply_through = date_field(label="Through")
    seen = forms.CharField(widget=forms.HiddenInput, required=False)
    seen_percent = forms.IntegerField(widget=forms.HiddenInput, required=False)
    seen_results = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, matter: Audit, **kwargs: Any) -> None:
        super().__init__(matter, **kwargs)
        self.audit, self.dates = matter, (matter.start, matter.through)
        self.results = over(matter.results, *self.dates)
        self.initial.update(apply_from=matter.start, apply_through=matter.through)
        self.initial.update(seen=self._token(), seen_percent=matter.percent, seen_results=results_token(matter))
        earliest, latest = furthest_dates(matter)
        self.fields["apply_from"].help_text = f"As early as {earliest}, if the result favours the company."
        self.fields["apply_through"].help_text = f"As late as {latest}, if the result favours the company."

    def _token(self) -> str:
        return "{} {}".format(*self.dates)

    def clean(self) -> dict[str, Any]:
        data, seen = self.cleaned_data, self.cleaned_data.pop("seen", "")
        if not self.errors and self.audit.status == Audit.Status.FOUND:
            self.results = reaching(self.audit, data["apply_from"], data["apply_through"])
            self.dates = data["apply_from"], data["apply_through"]
            if seen != self._token() or (data["seen_percent"] is None and not data["seen_results"]):
                shown = {"seen": self._token(), "seen_results": results_token(self.audit)}
                self.data = {**dict(self.data.items()), **shown}
                raise ValidationError("Nothing is applied yet. Check the effect of these dates above, then apply.")
        return data

    @cached_property
    def _months(self) -> list[Change]:
        return changes_of(self.audit, self.results) if self.audit.status == Audit.Status.FOUND else []

    def effect(self) -> tuple[list[Effect], Decimal]:
        return [Effect(*month) for month in self._months], sum((month.amount for month in self._months), ZERO)

    def caution(self) -> str:
        return cost_caution(self.audit, self._months)

    def dated_results(self) -> list[tuple[AuditResult, date, date]]:
        return [(result, *self.audit.dates_of(result)) for result in self.results]
