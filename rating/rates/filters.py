"""A change to many rates as a report's filters."""

from decimal import Decimal

from common.refusals import Refusal
from common.reports.registry import Filter
from common.tables import cells
from common.vocabulary import Jurisdiction, choices
from factors.tariffs.models import Tariff
from rating.rates.selection import SCOPES

LARGEST_RISE = 1000


def _tariffs(text: str) -> list[Tariff]:
    codes = list(dict.fromkeys(text.lower().replace(",", " ").split()))
    found = Tariff.objects.in_bulk(codes, field_name="code")
    if unknown := [code for code in codes if code not in found]:
        raise Refusal(f"There is no tariff {cells.quoted(unknown[0])}.")
    return [found[code] for code in codes]


def percent_change(text: str) -> Decimal:
    if not -100 <= (percent := cells.percent(text)) <= LARGEST_RISE:
        raise ValueError(f"Enter a change from -100% to {LARGEST_RISE:,}%. A cut is negative, such as -33%.")
    return percent


def _prices(text: str) -> dict[str, Decimal]:
    prices = {}
    for pair in text.split():
        key, _, price = pair.rstrip(",").partition("=")
        if not price or (dollars := cells.number(price)) < 0:
            raise ValueError(f"{cells.quoted(pair)} is not a rate's number and its new price, such as 12=0.003.")
        prices[key] = dollars
    return prices


SELECTION_FILTERS = (
    Filter("tariff", "Tariffs", _tariffs, hint="short names"),
    Filter("effective", "Day of the change", cells.day, hint="YYYY-MM-DD"),
    Filter("percent", "Percent", percent_change, hint="-33"),
    Filter("jurisdiction", "Jurisdiction", cells.one_of(Jurisdiction), choices=lambda: choices(Jurisdiction)),
    Filter(
        "calls",
        "Rates for",
        cells.one_of(filter(None, SCOPES)),
        choices=lambda: [(key, scope.name) for key, scope in SCOPES.items() if key],
    ),
    Filter("rates", "New prices", _prices, hint="12=0.003 14=0"),
)
