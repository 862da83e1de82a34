"""One page for a tariff: its terms in plain words, and its rates on any date."""

from datetime import date
from typing import Any, NamedTuple

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from common.admin import date_field, page
from common.links import add_url, url_of
from common.vocabulary import label
from factors.tariffs.models import Tariff, Term
from factors.tariffs.queries import term_rows, terms_on
from factors.tariffs.terms import LABELS, PvuDefault, PvuScope, VoipPricing
from rating.bills.run.rulebook import rate_row
from rating.rates.models import Rate

_WORDS: dict[tuple[type, str], str] = {
    (PvuScope, PvuScope.ACNA): "ACNA only",
    (PvuScope, PvuScope.CARRIER): "CIC or OCN",
    (PvuScope, PvuScope.ANY): "ACNA, CIC or OCN",
    (PvuDefault, PvuDefault.ZERO): "A factor of 0, so the company's PVU applies",
    (PvuDefault, PvuDefault.STATE): "The state default, as the whole PVU",
    (VoipPricing, VoipPricing.INTERSTATE): "The interstate rates",
    (VoipPricing, VoipPricing.LOWER_OF): "Each interstate rate, or its intrastate namesake if that is lower",
    (VoipPricing, VoipPricing.VOIP): "The tariff's own VoIP rates",
}
# The first term under each heading.
_HEADINGS = {
    "voip_start": "Rating",
    "customer_pvu_name": "Filings and limits",
    "verifications_per_year": "Verification and audit",
    "due_days": "Payment",
}


class DayForm(forms.Form):
    day = date_field(label="In force on")


class ShownTerm(NamedTuple):
    heading: str
    label: str
    value: str
    row: Term | None
    url: str


def in_words(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(label, value)) or "None"
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return _WORDS.get((type(value), value), str(value))


def rates_on(tariff: Tariff, day: date) -> list[Rate]:
    begun = Rate.objects.filter(tariff=tariff, effective__lte=day).select_related("account")
    latest = {(rate.account_id, rate_row(rate).series): rate for rate in begun}
    return [rate for rate in latest.values() if (rate.through or day) >= day]


def overview(request: HttpRequest, tariff: Tariff) -> HttpResponse:
    form = DayForm(request.GET if "day" in request.GET else {"day": timezone.localdate()})
    day = form.cleaned_data["day"] if form.is_valid() else timezone.localdate()
    terms, rows, shown, heading = terms_on(tariff, day), term_rows(tariff, day), [], ""
    for name, text in LABELS.items():
        heading, row = _HEADINGS.get(name, heading), rows.get(name)
        add = add_url("tariffs_term", tariff=tariff.pk, name=name, next=request.get_full_path())
        shown.append(ShownTerm(heading, text, in_words(getattr(terms, name)), row, url_of(row) if row else add))
    return page(
        request,
        "backoffice/tariff.html",
        tariff.name,
        tariff=tariff,
        form=form,
        terms=shown,
        rates=rates_on(tariff, day),
    )
