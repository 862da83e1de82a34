"""The rate sheet, and the page that adds a federal tariff with its rates."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from common.admin import actor_of, form_page, posted, require
from common.vocabulary import Jurisdiction, counted, label
from factors.tariffs.models import Tariff
from factors.tariffs.pages import onward, overview_url, shown_day, tariff_named
from rating.rates.gaps import Gap, rate_gaps, tariff_gaps
from rating.rates.models import Rate
from rating.rates.reach import warnings_of
from rating.rates.sheet import Sheet, jurisdictions_of, key_of
from rating.rates.sheet_edits import SheetEditor
from rating.rates.sheet_forms import FederalForm, SheetForm
from rating.rates.users import Users, users_of
from rating.rates.usual import Element


def gaps_of(tariff: Tariff, day: date, jurisdictions: Iterable[str]) -> list[Gap]:
    """Of each company that it serves. With none yet, its own in these jurisdictions."""
    users = users_of(tariff, day)
    if companies := {company.pk: company for company in users.as_state + users.as_federal}:
        return list(dict.fromkeys(gap for company in companies.values() for gap in rate_gaps(company, day)))
    return [gap for gap in tariff_gaps(tariff, None, day) if gap.jurisdiction in jurisdictions]


def warn_of(request: HttpRequest, rates: Iterable[Rate]) -> None:
    users: dict[int, Users] = {}
    for rate in rates:
        if rate.tariff_id not in users:
            users[rate.tariff_id] = users_of(rate.tariff)
        for warning in warnings_of(rate, users[rate.tariff_id]):
            messages.warning(request, f"{rate}: {warning}")


def _offered(request: HttpRequest, users: Users) -> list[Element]:
    """The elements of the state tariffs that go with it, since a mirror finds its interstate rate by name."""
    states = [tariff_named(request, "like"), *(company.tariff for company in users.as_federal)]
    tariffs = [each for tariff in states if tariff for each in tariff.chain]
    rates = Rate.objects.filter(tariff__in=tariffs, jurisdiction=Jurisdiction.INTRASTATE, account=None, service="")
    return [key_of(rate)._replace(affiliated=None, area="") for rate in rates.order_by("id")]


def rate_sheet(request: HttpRequest, tariff: Tariff) -> HttpResponse:
    require(request, "rates.add_rate", "rates.change_rate", "rates.delete_rate")
    (day_form, day), users = shown_day(request, tariff), users_of(tariff)
    usual = jurisdictions_of(tariff, users, day)
    asked = [word for word in Jurisdiction if word in request.GET.get("jurisdictions", "").split(",")]
    sheet = Sheet(
        tariff, day, sorted(asked, key=lambda word: word != Jurisdiction.INTRASTATE) or usual, _offered(request, users)
    )
    form = SheetForm(sheet, **posted(request))

    @transaction.atomic
    def perform(data: dict[str, Any]) -> str:
        actor, start = actor_of(request), form.changed_from
        for rate, citation in form.citations.items():
            rate.citation = citation
            rate.store(actor, data["reason"])
        saved = SheetEditor(tariff, sheet, actor, data["reason"], start, form.free_before).save(form.edits)
        changed = len(form.edits) + len(form.citations)
        messages.success(request, f"{counted(changed, 'rate')} saved." if changed else "Nothing was changed.")
        warn_of(request, saved)
        return onward(request, overview_url(tariff, start))

    return form_page(
        request,
        f"Rates of {tariff.name}",
        form,
        perform,
        submit="Save the rates",
        template="rates/sheet.html",
        show_effect=True,
        tariff=tariff,
        sheet=sheet,
        day_form=day_form,
        headings=[label(word) for word in sheet.jurisdictions],
        gaps=[] if form.first_fill else gaps_of(tariff, day, sheet.jurisdictions),
        other_sheets=[
            (word, label(word)) for word in Jurisdiction if word not in sheet.jurisdictions and users.served(word)
        ],
        federal={company.federal_tariff for company in users.as_state} - {None},
    )


def new_federal(request: HttpRequest) -> HttpResponse:
    require(request, "tariffs.add_tariff", "rates.add_rate")
    sheet = Sheet(None, timezone.localdate(), [Jurisdiction.INTERSTATE], _offered(request, Users([], [])))
    form = FederalForm(sheet, **posted(request))

    @transaction.atomic
    def perform(data: dict[str, Any]) -> str:
        tariff = form.new_tariff().store(actor_of(request))
        SheetEditor(tariff, sheet, actor_of(request), day=tariff.effective).save(form.edits)
        rates = counted(len(form.edits), "rate")
        messages.success(request, f"{tariff.name} was added with {rates}. A company names it as its federal tariff.")
        return onward(request, overview_url(tariff), federal_tariff=tariff.pk)

    return form_page(
        request,
        "Add a federal tariff",
        form,
        perform,
        submit="Add the federal tariff",
        template="rates/sheet.html",
        sheet=sheet,
        headings=[label(Jurisdiction.INTERSTATE)],
    )
