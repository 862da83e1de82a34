"""One page for a tariff: its terms in plain words, and its rates on any date."""

from datetime import date
from typing import NamedTuple

from django.http import HttpRequest, HttpResponse

from common.admin import page
from common.links import add_url, url_of
from factors.tariffs.models import Tariff, Term
from factors.tariffs.pages import shown_day
from factors.tariffs.queries import term_rows, terms_on
from factors.tariffs.terms import LABELS
from factors.tariffs.wording import by_heading, in_words
from rating.rates.listing import listed_on
from rating.rates.models import Rate
from rating.rates.pages.sheet import gaps_of
from rating.rates.sheet import jurisdictions_of
from rating.rates.users import users_of


class ShownTerm(NamedTuple):
    heading: str
    label: str
    value: str
    row: Term | None
    url: str


def rates_on(tariff: Tariff, day: date) -> list[Rate]:
    return [listed.rate for listed in listed_on(tariff, day)]


def _terms(request: HttpRequest, tariff: Tariff, day: date) -> list[ShownTerm]:
    terms, rows, shown = terms_on(tariff, day), term_rows(tariff, day), []
    for heading, names in by_heading().items():
        for name in names:
            row = rows.get(name)
            # To edit an adopted row would change the other tariff. This one states an exception instead.
            add = add_url("tariffs_term", tariff=tariff.pk, name=name, next=request.get_full_path())
            url = url_of(row) if row and row.tariff == tariff else add
            shown.append(ShownTerm(heading, LABELS[name], in_words(getattr(terms, name)), row, url))
    return shown


def overview(request: HttpRequest, tariff: Tariff) -> HttpResponse:
    (form, day), users = shown_day(request, tariff), users_of(tariff)
    jurisdictions = jurisdictions_of(tariff, users, day)
    return page(
        request,
        "backoffice/tariff.html",
        tariff.name,
        tariff=tariff,
        form=form,
        day_form=form,
        terms=_terms(request, tariff, day),
        rates=listed_on(tariff, day),
        gaps=gaps_of(tariff, day, jurisdictions),
        only_federal=jurisdictions == ["interstate"],
        adopted=tariff.chain[1:],
        concurring=tariff.concurring.all(),
        companies=users_of(tariff, day),
    )
