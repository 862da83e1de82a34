"""The page that adds a tariff with its terms, and the one that edits them."""

from datetime import date
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone

from common.admin import actor_of, date_field, form_page, next_url, posted, require
from common.vocabulary import counted
from factors.tariffs import operations
from factors.tariffs.forms import NewTermsForm, TermsForm
from factors.tariffs.models import Tariff
from factors.tariffs.queries import rows_in_effect
from factors.tariffs.terms import LABELS


class DayForm(forms.Form):
    day = date_field(label="In force on")


def tariff_named(request: HttpRequest, parameter: str) -> Tariff | None:
    """The one whose key the address gives, if any."""
    return next((tariff for tariff in Tariff.objects.all() if str(tariff.pk) == request.GET.get(parameter)), None)


def shown_day(request: HttpRequest, tariff: Tariff) -> tuple[DayForm, date]:
    """The day that the user asked for, or else today, or the tariff's first if that is later."""
    default = max(timezone.localdate(), tariff.effective)
    form = DayForm(request.GET if "day" in request.GET else {"day": default})
    return form, form.cleaned_data["day"] if form.is_valid() else default


def onward(request: HttpRequest, otherwise: str, **made: object) -> str:
    """Where `next` asks to go, told of anything that was made."""
    if not (url := next_url(request)):
        return otherwise
    parts = urlsplit(url)
    return parts._replace(query=urlencode(dict(parse_qsl(parts.query)) | made)).geturl() if made else url


def overview_url(tariff: Tariff, day: date | None = None) -> str:
    later = day and day > timezone.localdate()
    return reverse("admin:tariffs_tariff_overview", args=[tariff.pk], query={"day": str(day)} if later else None)


def new_tariff(request: HttpRequest) -> HttpResponse:
    require(request, "tariffs.add_tariff", "tariffs.add_term")
    adopted = tariff_named(request, "concurs_in")
    form = NewTermsForm(adopted, timezone.localdate(), **posted(request))

    @transaction.atomic
    def perform(data: dict[str, Any]) -> str:
        tariff = form.new_tariff(adopted).store(actor_of(request))
        operations.correct_terms(tariff, form.answers(), date.min, actor_of(request))
        messages.success(request, f"{tariff.name} was added, with the short name {tariff.code}.")
        return onward(request, reverse("admin:tariffs_tariff_sheet", args=[tariff.pk]), tariff=tariff.pk)

    return form_page(
        request,
        "Add a tariff",
        form,
        perform,
        submit="Add the tariff",
        template="tariffs/terms.html",
        tariffs=Tariff.objects.all(),
        adopted=adopted,
    )


def edit_terms(request: HttpRequest, tariff: Tariff) -> HttpResponse:
    require(request, "tariffs.add_term", "tariffs.change_term")
    day_form, day = shown_day(request, tariff)
    form = TermsForm(tariff, day, **posted(request))

    def perform(data: dict[str, Any]) -> str:
        terms, actor, start = form.differing(), actor_of(request), form.changed_from
        if start:
            operations.change_terms(tariff, terms, start, actor, data["reason"])
            for row in rows_in_effect(tariff):
                if row.name in terms and row.effective and row.effective > start:
                    messages.warning(request, f"'{LABELS[row.name]}' changes again on {row.effective}, to {row.value}.")
        else:
            operations.correct_terms(tariff, terms, day, actor, data["reason"])
        messages.success(request, f"{counted(len(terms), 'term')} saved." if terms else "Nothing was changed.")
        return onward(request, overview_url(tariff, start))

    return form_page(
        request,
        f"Terms of {tariff.name}",
        form,
        perform,
        submit="Save the terms",
        template="tariffs/terms.html",
        show_effect=True,
        tariff=tariff,
        adopted=tariff.concurs_in,
        day_form=day_form,
    )
