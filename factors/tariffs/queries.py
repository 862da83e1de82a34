from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import lru_cache

from factors.tariffs import values
from factors.tariffs.models import Tariff, Term
from factors.tariffs.terms import TermHistory, Terms


def _in_order(terms: Iterable[Term]) -> list[Term]:
    return sorted(terms, key=lambda term: term.effective or date.min)


@lru_cache(maxsize=64)
def _parsed(rows: tuple[tuple[date, str, str], ...]) -> TermHistory:
    current = Terms()
    steps = {date.min: current}
    for start, name, value in rows:
        steps[start] = current = replace(current, **{name: values.parse(name, value)})
    return TermHistory(tuple(steps.items()))


def term_history(tariff: Tariff) -> TermHistory:
    """One query, or none where `terms` was prefetched."""
    return _parsed(tuple((term.effective or date.min, term.name, term.value) for term in _in_order(tariff.terms.all())))


def terms_on(tariff: Tariff, day: date) -> Terms:
    return term_history(tariff).on(day)


def term_rows(tariff: Tariff, day: date) -> dict[str, Term]:
    """The row behind each term on that day, for its citation and source."""
    return {term.name: term for term in _in_order(tariff.terms.all()) if (term.effective or date.min) <= day}


def cite(tariff: Tariff, name: str, day: date) -> str:
    """Where a term comes from, such as "deltacom-tx 2.11" or "ny-2013, assumed"."""
    term = term_rows(tariff, day).get(name)
    text = f"{tariff.code} {term.citation}".strip() if term else tariff.code
    source = term.source if term else Term.Source.ASSUMED
    return text if source == Term.Source.TARIFF else f"{text}, {source}"
