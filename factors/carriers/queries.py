"""Companies, offices and codes as of a date."""

from datetime import date
from operator import attrgetter

from common.changes.dated import ever_naming, with_changes
from common.timelines import Timeline
from factors.carriers.models import Acna, CarrierCode, Company, Office
from factors.tariffs.queries import term_history
from factors.tariffs.terms import TermHistory


def company_terms(company: Company) -> TermHistory:
    """On each day, the terms of the tariff that the company was then under."""
    steps = []
    for first, last, tariff in company.timeline().of(attrgetter("tariff")).between():
        history = term_history(tariff)
        steps += [(first, history.on(first)), *(step for step in history.steps if first < step[0] <= last)]
    return TermHistory(tuple(steps))


def _held_between(record: Office | CarrierCode, field: str, key: int, first: date, last: date) -> bool:
    return any(getattr(stretch.value, field) == key for stretch in record.timeline().between(first, last))


def offices_between(company: Company, first: date = date.min, last: date = date.max) -> list[Office]:
    """The offices that are the company's on any of those days."""
    offices = with_changes(ever_naming(Office, "company", company))
    return [office for office in offices if _held_between(office, "company_id", company.pk, first, last)]


def codes_between(acna: Acna, first: date = date.min, last: date = date.max) -> list[CarrierCode]:
    """The CICs and OCNs that are the ACNA's on any of those days."""
    codes = with_changes(ever_naming(CarrierCode, "acna", acna))
    return [code for code in codes if _held_between(code, "acna_id", acna.pk, first, last)]


def office_owners() -> dict[str, Timeline[int | None]]:
    """The key of each office's company through time, by CLLI. None while it is another carrier's."""
    offices = with_changes(Office.objects.all())
    return {office.clli: office.timeline().of(attrgetter("company_id")) for office in offices}
