"""The rates whose absence would hold calls, found before any call is held."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from django.urls import reverse

from common.vocabulary import MONTHLY_UNITS, Jurisdiction, Unit, label
from factors.carriers.models import Company
from factors.carriers.queries import offices_between
from factors.tariffs.models import Tariff
from factors.tariffs.queries import terms_on
from factors.tariffs.terms import Terms, VoipPricing
from rating.engine.inputs import RateRow
from rating.engine.prices import Call, RateBook, covers
from rating.engine.results import COUNTED, TIMED, Unratable
from rating.rates.kinds import Place, in_words, kinds_of_call
from rating.rates.queries import rate_rows


class Gap(NamedTuple):
    text: str
    # The tariff whose sheet closes it.
    tariff: Tariff
    jurisdiction: str
    # False where calls would be billed, but for less than is likely meant, or where only a circuit would be held.
    holds_calls: bool = True

    @property
    def url(self) -> str:
        return reverse("admin:tariffs_tariff_sheet", args=[self.tariff.pk])


class _Lack(NamedTuple):
    # With `{}` for the calls.
    wording: str
    jurisdiction: str
    holds_calls: bool = True

    def of(self, kinds: Collection[Call], among: Collection[Call]) -> "_Lack":
        every = "any calls" if self.wording.startswith("There is no") else "all calls"
        return self._replace(wording=self.wording.replace("{}", in_words(kinds, among, every)))


def needed_jurisdictions(terms: Terms) -> list[str]:
    own_voip_rates = terms.voip_start and terms.voip_pricing == VoipPricing.VOIP
    return [Jurisdiction.INTRASTATE, Jurisdiction.INTERSTATE, *([Jurisdiction.VOIP] if own_voip_rates else [])]


def _lacks(book: RateBook, elements: Collection[str], jurisdiction: str, call: Call) -> Iterator[_Lack]:
    """What the engine would say of each element, where a bill run stops at the first."""
    units, prices, held = TIMED if jurisdiction == Jurisdiction.VOIP else TIMED + COUNTED, [], False
    for element in elements:
        try:
            prices.append(book.price(jurisdiction, element, call, units))
        except Unratable as trouble:
            cause = trouble.hold.detail.removesuffix(f" for {call} calls")
            held = True
            fixed_in = dict(trouble.hold.hints).get("jurisdiction", jurisdiction)
            yield _Lack(f"{cause[:1].upper()}{cause[1:]}. That would hold {{}}.", fixed_in)
    name = "VoIP" if jurisdiction == Jurisdiction.VOIP else jurisdiction
    if not held and not any(prices):
        yield _Lack(f"There is no {name} rate for {{}}. They would be held. If they are free, enter 0.", jurisdiction)
    elif not held and not any(price.unit in TIMED for price in prices if price):
        yield _Lack(f"There is no {name} rate per minute for {{}}, so their minutes are free.", jurisdiction, False)


def _query_lacks(rows: Sequence[RateRow], day: date) -> Iterator[_Lack]:
    charged = {row.jurisdiction for row in rows if row.unit == Unit.QUERY and covers(row, day)}
    if charged == {Jurisdiction.INTRASTATE} and any(row.jurisdiction == Jurisdiction.INTERSTATE for row in rows):
        text = "8YY queries have no interstate rate, so their interstate share is free."
        yield _Lack(text, Jurisdiction.INTERSTATE, False)


def _circuit_lacks(book: RateBook, rows: Sequence[RateRow], day: date) -> Iterator[_Lack]:
    def priced(jurisdiction: str, element: str) -> bool:
        try:
            return book.price(jurisdiction, element, Call(day), MONTHLY_UNITS) is not None
        except Unratable:
            return False

    sides = (Jurisdiction.INTRASTATE, Jurisdiction.INTERSTATE)
    for element in dict.fromkeys(row.element for row in rows if row.unit in MONTHLY_UNITS):
        lacking = [side for side in sides if not priced(side, element)]
        if len(lacking) == 1:
            text = f"{label(element)} has no {lacking[0]} rate. A circuit with an {lacking[0]} share would be held."
            yield _Lack(text, lacking[0], False)


def tariff_gaps(tariff: Tariff, federal: Tariff | None, day: date, places: Collection[Place] = ()) -> list[Gap]:
    """For access calls at end offices like these, or else in each area that the tariff names."""
    terms, rows = terms_on(tariff, day), rate_rows(tariff, federal)[None]
    areas = terms.rate_areas or sorted({row.area for row in rows if row.area}) or [""]
    calls = kinds_of_call(day, places or [Place(area=area) for area in areas])
    book, found = RateBook(rows), defaultdict(list)
    for jurisdiction in needed_jurisdictions(terms):
        elements = dict.fromkeys(row.element for row in rows if row.jurisdiction == jurisdiction)
        for call in calls:
            for lack in _lacks(book, elements, jurisdiction, call):
                found[lack].append(call)
    worded = [lack.of(kinds, calls) for lack, kinds in found.items()]
    return [
        Gap(text, federal if federal and jurisdiction == Jurisdiction.INTERSTATE else tariff, jurisdiction, holds)
        for text, jurisdiction, holds in (*worded, *_query_lacks(rows, day), *_circuit_lacks(book, rows, day))
    ]


def rate_gaps(company: Company, day: date) -> list[Gap]:
    """What the company's rates lack on that day, for its own end offices."""
    offices = [office.on(day) for office in offices_between(company, day, day)]
    company = company.on(day)
    places = {Place(office.affiliated, office.area) for office in offices}
    return tariff_gaps(company.tariff, company.federal_tariff, day, places)
