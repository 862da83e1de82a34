"""Which field of which record differs between two ratings of a period, on which days, and its old and new values."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields
from datetime import date
from typing import Any, NamedTuple

from common.changes.words import in_words
from common.money import plain
from common.periods import last_day
from common.timelines import timeline_of
from factors.tariffs import wording
from factors.tariffs.terms import LABELS, RatingTerms
from rating.engine.inputs import Circuit, EndOffice, Inputs, Point
from rating.engine.results import Kind

# A record's values on a day, as text by each field's name. A field is left out where its value is not known.
Values = Mapping[str, str]


class Edit(NamedTuple):
    record: str
    ref: str
    field: str
    old: str
    new: str
    # The days on which the two differ. None where that runs from the period's start, or to its end.
    since: date | None = None
    until: date | None = None
    # The one kind of line that it can change directly. Blank for any.
    kind: str = ""
    # Whether the values can name another carrier.
    private: bool = False


def differing(
    period: date, days: Iterable[date], old: Callable[[date], Values], new: Callable[[date], Values], **about: Any
) -> Iterator[Edit]:
    """`days` are those on which either side may change. `about` gives the rest of each edit."""
    end = last_day(period)
    steps = [(day, old(day), new(day)) for day in sorted({period, *(day for day in days if period < day <= end)})]
    for name in dict.fromkeys(name for _, before, _ in steps for name in before):
        pairs = timeline_of((day, (before.get(name), after.get(name))) for day, before, after in steps)
        for first, last, (was, now) in pairs.between(period, end):
            if was is not None and now is not None and was != now:
                since, until = None if first == period else first, None if last == end else last
                yield Edit(field=name, old=was, new=now, since=since, until=until, **about)


def _v_and_h(point: Point | None) -> str:
    return f"V {point[0]} H {point[1]}" if point else "none"


def _company(inputs: Inputs) -> Values:
    company = inputs.company
    values = {
        "IP call detail": in_words(company.ip_call_detail),
        "splitting all calls by PIU": in_words(company.piu_only),
    }
    # Ratings from before a company could change its tariff do not name it.
    return values | (
        {"tariff": company.tariff, "federal tariff": in_words(company.federal_tariff)} if company.tariff else {}
    )


def _account(inputs: Inputs) -> Values:
    account = inputs.account
    values = {
        "start": account.start,
        "VoIP rating": account.voip_rating,
        "bill-and-keep": account.bill_and_keep,
        "tax exemption": account.tax_exempt,
        "serving wire center": account.wire_center,
        "advance billing of circuits by the earlier system": account.billed_ahead,
    }
    place = {f"location of {account.wire_center}": _v_and_h(account.wire_center_point)} if account.wire_center else {}
    return {name: in_words(value) for name, value in values.items()} | place


def _terms(inputs: Inputs, day: date) -> Values:
    terms = inputs.company.terms_on(day).terms
    return {f"“{LABELS[term.name]}”": wording.in_words(getattr(terms, term.name)) for term in fields(RatingTerms)}


def _office(office: EndOffice | None, tandems_named: bool) -> Values:
    if office is None:
        return {}
    values = {
        "area": in_words(office.area),
        "affiliated tandem": in_words(office.affiliated),
        "billing percentage": f"{plain(office.billing_percentage)}%",
        "location": _v_and_h(office.point),
    }
    if not tandems_named:
        return values | {"tandem's location": _v_and_h(office.tandem_point)}
    return values | {
        "tandem": in_words(office.tandem),
        f"location of tandem {office.tandem}": _v_and_h(office.tandem_point),
    }


def _circuit(circuit: Circuit) -> Values:
    values = {
        "name": circuit.name,
        "element": circuit.element,
        "quantity": circuit.quantity,
        "first day in service": circuit.start,
        "CIC or OCN": circuit.carrier,
        "own PIU": None if circuit.piu is None else f"{circuit.piu}%",
        "mileage": circuit.miles,
        "billing percentage": f"{plain(circuit.billing_percentage)}%",
        "last day in service": circuit.end,
    }
    return {name: in_words(value) for name, value in values.items()}


def circuit_edits(old: Circuit, new: Circuit, period: date) -> Iterator[Edit]:
    return differing(
        period,
        (change.since for change in old.changes + new.changes),
        lambda day: _circuit(old.on(day)),
        lambda day: _circuit(new.on(day)),
        record=f"Facility {new.name}",
        ref=new.ref,
        kind=Kind.FACILITY,
    )


def fact_edits(old: Inputs, new: Inputs) -> Iterator[Edit]:
    """To the company, the account, the tariff's terms and the end offices."""
    period = new.period
    days = {period, *old.change_days, *new.change_days}
    before, after = ({day: inputs.on(day) for day in days} for inputs in (old, new))

    def compare(values: Callable[[Inputs], Values], **about: Any) -> Iterator[Edit]:
        return differing(period, days, lambda day: values(before[day]), lambda day: values(after[day]), **about)

    of_company = list(compare(_company, record="The company", ref=""))
    yield from of_company
    yield from compare(_account, record="The account", ref="")
    # Another tariff has other terms as a matter of course.
    if not any(edit.field == "tariff" for edit in of_company):
        starts = (dated.start for dated in old.company.terms + new.company.terms)
        yield from differing(
            period, starts, lambda day: _terms(old, day), lambda day: _terms(new, day), record="The tariff", ref=""
        )
    if old.company.sites == new.company.sites:
        return
    for clli, ref in {office.clli: office.ref for office in new.company.sites}.items():

        def values(inputs: Inputs, clli: str = clli) -> Values:
            office = next((office for office in inputs.company.sites if office.clli == clli), None)
            return _office(office, tandems_named=bool(old.company.tariff))

        yield from compare(values, record=f"End office {clli}", ref=ref, kind=Kind.USAGE)
