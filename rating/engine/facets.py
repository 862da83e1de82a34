"""A period's rules, cut into the parts that an edit can change on their own.

A waiver and the back-billing limit both ask what a month would cost with one earlier edit put back and all else as it
is today. The answer is today's inputs, with that edit's facets taken from other inputs.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable
from dataclasses import fields, replace
from typing import Any, NamedTuple, TypeVar

from rating.engine.inputs import AccountRules, CompanyRules, Inputs

Rules = TypeVar("Rules", CompanyRules, AccountRules)


class Facet(NamedTuple):
    # A field of the rules, or "rates" for the tariff's and the contract's together.
    field: str
    # Which of that field's records, such as one element's rates. None for the whole field.
    which: Hashable = None


# The fields that hold several records, and what groups those that replace one another.
_GROUPS: dict[str, Any] = {
    "rates": lambda row: Facet("rates", (row.jurisdiction, row.element)),
    "contract_rates": lambda row: Facet("rates", (row.jurisdiction, row.element)),
    "sites": lambda office: Facet("sites", office.clli),
    "spans": lambda span: Facet("spans", span.scope.factor),
    **dict.fromkeys(("circuits", "orders", "sums", "discounts", "taxes"), lambda record: Facet("records", record.ref)),
}


def _grouped(name: str, records: tuple[Any, ...]) -> dict[Facet, list[Any]]:
    groups = defaultdict(list)
    for record in records:
        groups[_GROUPS[name](record)].append(record)
    return groups


def _differing(old: Rules, new: Rules) -> set[Facet]:
    found = set()
    for name in (field.name for field in fields(old) if field.name != "waivers"):
        before, after = getattr(old, name), getattr(new, name)
        if name not in _GROUPS:
            found |= {Facet(name)} if before != after else set()
            continue
        was, now = _grouped(name, before), _grouped(name, after)
        # A rating keeps only the offices that had calls, so one that is missing has not changed.
        facets = was.keys() & now.keys() if name == "sites" else was.keys() | now.keys()
        found |= {facet for facet in facets if was.get(facet) != now.get(facet)}
    return found


def _unnamed(rules: CompanyRules) -> CompanyRules:
    """Without the names and citations that only explain. They decide no amount, and release 0.1 kept fewer."""
    sites = tuple(replace(office, tandem="") for office in rules.sites)
    terms = tuple(replace(dated, citations={}) for dated in rules.terms)
    return replace(rules, sites=sites, terms=terms, tariff="", federal_tariff="")


def differing(old: Inputs, new: Inputs) -> set[Facet]:
    placed = {Facet("placed")} if old.placed != new.placed else set()
    return _differing(_unnamed(old.company), _unnamed(new.company)) | _differing(old.account, new.account) | placed


def _taken(base: Rules, source: Rules, facets: Collection[Facet]) -> Rules:
    values: dict[str, Any] = {}
    for name in (field.name for field in fields(base)):
        if name in _GROUPS:
            own: dict[Facet, list[Any]] = _grouped(name, getattr(base, name))
            other: dict[Facet, list[Any]] = _grouped(name, getattr(source, name))
            for facet in [facet for facet in (*own, *other) if facet in facets]:
                own[facet] = other[facet] if facet in other or name != "sites" else own[facet]
            values[name] = tuple(record for group in own.values() for record in group)
        elif Facet(name) in facets:
            values[name] = getattr(source, name)
    return replace(base, **values)


def with_facets(base: Inputs, source: Inputs, facets: Collection[Facet]) -> Inputs:
    """`base`, with those facets as `source` has them. Its calls are its own."""
    if not facets:
        return base
    return replace(
        base,
        company=_taken(base.company, source.company, facets),
        account=_taken(base.account, source.account, facets),
        placed=source.placed if Facet("placed") in facets else base.placed,
    )


def with_offices(base: Inputs, source: Inputs) -> Inputs:
    """`base`, with any office that only `source` has, so that it can rate the calls of both."""
    known = {office.clli for office in base.company.sites}
    others = tuple(office for office in source.company.sites if office.clli not in known)
    return replace(base, company=replace(base.company, sites=base.company.sites + others))
