from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import lru_cache

from django.db.models import prefetch_related_objects

from common.wording import for_carriers
from factors.tariffs import values
from factors.tariffs.models import Tariff, Term
from factors.tariffs.terms import TermHistory, Terms


def _in_order(terms: Iterable[Term]) -> list[Term]:
    return sorted(terms, key=lambda term: term.effective or date.min)


def rows_in_effect(tariff: Tariff) -> list[Term]:
    """Its own rows and those that it adopts, oldest first. From an exception's date, the adopted rows do not count."""
    chain, rows = tariff.chain, list(tariff.terms.all())
    if "terms" in getattr(tariff, "_prefetched_objects_cache", ()):
        # A caller that reads the terms ahead wants no more queries, whatever the tariff adopts.
        prefetch_related_objects(chain[1:], "terms")
    for source in chain[1:]:
        excepted_from: dict[str, date] = {}
        for term in _in_order(rows):
            excepted_from.setdefault(term.name, term.effective or date.min)
        stated = source.terms.all()
        rows += [term for term in stated if (term.effective or date.min) < excepted_from.get(term.name, date.max)]
    return _in_order(rows)


@lru_cache(maxsize=64)
def _parsed(rows: tuple[tuple[date, str, str], ...]) -> TermHistory:
    current = Terms()
    steps = {date.min: current}
    for start, name, value in rows:
        steps[start] = current = replace(current, **{name: values.parse(name, value)})
    return TermHistory(tuple(steps.items()))


def term_history(tariff: Tariff) -> TermHistory:
    """One query for each tariff in its chain, or none where `terms` was prefetched."""
    return _parsed(tuple((term.effective or date.min, term.name, term.value) for term in rows_in_effect(tariff)))


def terms_on(tariff: Tariff, day: date) -> Terms:
    return term_history(tariff).on(day)


def term_rows(tariff: Tariff, day: date) -> dict[str, Term]:
    """The row behind each term on that day, for its citation and source."""
    return {term.name: term for term in rows_in_effect(tariff) if (term.effective or date.min) <= day}


def cite(tariff: Tariff, name: str, day: date) -> str:
    """Where a term comes from, such as "deltacom-tx 2.11" or "ny-2013, assumed"."""
    term = term_rows(tariff, day).get(name)
    text = f"{term.tariff.code} {term.citation}".strip() if term else tariff.code
    source = term.source if term else Term.Source.ASSUMED
    return text if source == Term.Source.TARIFF else f"{text}, {source}"


def tariff_names() -> dict[str, str]:
    """By short name, with those since given up, as a bill keeps the citations that it was rated with."""
    former = Tariff.history.order_by("history_id").values_list("code", "id", "name")
    present = {key: (code, name) for key, code, name in Tariff.objects.values_list("pk", "code", "name")}
    return {code: present[key][1] if key in present else name for code, key, name in former} | dict(present.values())


def printed_citation(citation: str) -> str:
    """What `cite` gave, in brackets to follow a sentence that a carrier reads. Blank for a term that is assumed."""
    return for_carriers(f" ({citation})", tariff_names())
