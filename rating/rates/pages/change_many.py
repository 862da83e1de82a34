"""Changing many rates from a date, with a preview and a look at what it would cost."""

from decimal import Decimal
from typing import Any, NamedTuple

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone

from common.admin import actor_of, date_field, form_page, page, posted, require
from common.forms import reading
from common.money import plain
from common.periods import add_months, next_period, period_of
from common.reports.jobs import start_report
from common.reports.registry import report_named
from common.vocabulary import Jurisdiction, choices, counted
from factors.tariffs.models import Tariff
from factors.tariffs.pages import onward, overview_url
from rating.rates import operations
from rating.rates.fields import PriceField
from rating.rates.filters import percent_change
from rating.rates.pages.sheet import warn_of
from rating.rates.selection import SCOPES, Candidate, Selection

TITLE, TEMPLATE = "Change many rates from a date", "rates/change_many.html"
SAVING = ("rates.add_rate", "rates.change_rate")


class SelectionForm(forms.Form):
    tariff = forms.ModelMultipleChoiceField(Tariff.objects.all(), label="Tariffs", widget=forms.CheckboxSelectMultiple)
    effective = date_field(label="From")
    jurisdiction = forms.ChoiceField(choices=[("", "All"), *choices(Jurisdiction)], required=False)
    calls = forms.ChoiceField(label="For", choices=[(key, scope.name) for key, scope in SCOPES.items()], required=False)
    percent = reading(forms.DecimalField(label="Change by", decimal_places=4, required=False), percent_change)

    def selection(self) -> Selection:
        data = self.cleaned_data
        return Selection(list(data["tariff"]), data["effective"], data["percent"], data["jurisdiction"], data["calls"])


class PreviewLine(NamedTuple):
    candidate: Candidate
    field: forms.BoundField | None


class PricesForm(forms.Form):
    citation = forms.CharField(
        label="Section", max_length=200, required=False, help_text="If blank, each rate keeps its own."
    )
    reason = forms.CharField(label="Reason for this change", max_length=500, required=False)
    seen_rates = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, selection: Selection, **binding: Any) -> None:
        super().__init__(**binding)
        self.selection, self.priced = selection, [each for each in selection.candidates if each.priced]
        for each in self.priced:
            field = self.fields[f"rate-{each.key}"] = PriceField(may_mirror=False, initial=each.proposed)
            field.widget.attrs["aria-label"] = f"New price of {each.rate}, {each.applies_to}"
        self.fields["seen_rates"].initial = " ".join(f"{each.key}={each.rate.shown_rate}" for each in self.priced)

    @property
    def lines(self) -> list[PreviewLine]:
        return [PreviewLine(c, self[f"rate-{c.key}"] if c.priced else None) for c in self.selection.candidates]

    def entered(self) -> dict[str, Decimal]:
        """Where they differ from the percentage's. A blank leaves the rate as it is."""
        found: dict[str, Any] = {}
        for each in self.priced:
            price = self.cleaned_data[f"rate-{each.key}"]
            if price != each.proposed:
                found[each.key] = each.rate.rate if price is None else price
        return found

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.get("seen_rates") not in ("", self.fields["seen_rates"].initial):
            raise ValidationError("The rates have changed since this preview. Nothing was saved. Preview them again.")
        if not self.errors and not self.selection.repricings(self.entered()):
            raise ValidationError("No rate would change. Give a percentage above, or type new prices.")
        return self.cleaned_data


def _what_if(request: HttpRequest, form: PricesForm) -> str:
    report, selection, today = report_named("rate-change"), form.selection, timezone.localdate()
    require(request, report.permission)
    given = {
        "period": f"{add_months(period_of(today), -1):%Y-%m}",
        "tariff": " ".join(tariff.code for tariff in selection.tariffs),
        "effective": str(selection.day),
        "percent": "" if selection.percent is None else plain(selection.percent),
        "jurisdiction": selection.jurisdiction,
        "calls": selection.calls,
        "rates": " ".join(f"{key}={plain(price)}" for key, price in form.entered().items()),
    }
    job = start_report(report, {name: text for name, text in given.items() if text}, actor_of(request), today)
    return reverse("admin:report_run", args=[job.pk])


def _save(request: HttpRequest, form: PricesForm) -> str:
    require(request, *SAVING)
    selection, data = form.selection, form.cleaned_data
    changes = selection.repricings(form.entered())
    saved = operations.change_many(changes, selection.day, actor_of(request), data["reason"], data["citation"])
    messages.success(request, f"{counted(len(saved), 'rate')} changed from {selection.day}.")
    warn_of(request, saved)
    return onward(request, overview_url(selection.tariffs[0], selection.day))


def change_many(request: HttpRequest) -> HttpResponse:
    require(request, "rates.view_rate")
    if "effective" in request.GET:
        choice = SelectionForm(request.GET, label_suffix="")
    else:
        initial = {"tariff": request.GET.getlist("tariff"), "effective": next_period(timezone.localdate())}
        choice = SelectionForm(initial=initial, label_suffix="")
    if not choice.is_valid():
        return page(request, TEMPLATE, TITLE, choice=choice)
    form, act = PricesForm(choice.selection(), **posted(request)), _what_if if "what_if" in request.POST else _save
    return form_page(
        request,
        TITLE,
        form,
        lambda data: act(request, form),
        submit="Save the new rates",
        template=TEMPLATE,
        show_effect=act is _save,
        choice=choice,
        may_save=request.user.has_perms(SAVING),
    )
