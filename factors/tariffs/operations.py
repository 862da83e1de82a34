"""Stating many of a tariff's terms at once."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from django.db import transaction
from django.utils.text import slugify

from common.models import Actor
from factors.tariffs import values
from factors.tariffs.models import Tariff, Term
from factors.tariffs.queries import term_history


class Stated(NamedTuple):
    """What a tariff says of one term."""

    # As `values.written` gives it.
    value: str
    citation: str = ""


def code_for(name: str) -> str:
    """A short name that no tariff has yet."""
    stem = slugify(name)[:40].strip("-") or "tariff"
    taken = set(Tariff.objects.filter(code__startswith=stem).values_list("code", flat=True))
    return next(code for code in (stem, *(f"{stem}-{n}" for n in range(2, len(taken) + 2))) if code not in taken)


def _state(term: Term, stated: Stated, actor: Actor, reason: str) -> Term:
    term.value, term.citation, term.source = stated.value, stated.citation, Term.Source.TARIFF
    return term.store(actor, reason)


@transaction.atomic
def change_terms(tariff: Tariff, terms: Mapping[str, Stated], day: date, actor: Actor, reason: str = "") -> list[Term]:
    """They changed on that day. Earlier days keep their terms."""
    saved = []
    for name, stated in terms.items():
        key = {"tariff": tariff, "name": name, "effective": day}
        saved.append(_state(Term.objects.filter(**key).first() or Term(**key), stated, actor, reason))
    return saved


@transaction.atomic
def correct_terms(tariff: Tariff, terms: Mapping[str, Stated], day: date, actor: Actor, reason: str = "") -> None:
    """The values in force on that day were always wrong."""
    for name, stated in terms.items():
        own = sorted(Term.objects.filter(tariff=tariff, name=name), key=lambda term: term.effective or date.min)
        begun = [term for term in own if (term.effective or date.min) <= day]
        if len(own) == len(begun) == 1 and _only_repeats(tariff, name, stated):
            own[0].by(actor, reason).delete()
        else:
            _state(begun[-1] if begun else Term(tariff=tariff, name=name), stated, actor, reason)


def _only_repeats(tariff: Tariff, name: str, stated: Stated) -> bool:
    """Whether it is no exception to the adopted tariff, on any day."""
    if tariff.concurs_in is None or stated.citation:
        return False
    value = values.parse(name, stated.value)
    return all(getattr(terms, name) == value for _, terms in term_history(tariff.concurs_in).steps)
