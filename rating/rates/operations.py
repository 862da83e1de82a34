"""Changing, correcting and withdrawing rates. A tariff does so to an adopted rate by stating an exception."""

from collections.abc import Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, NamedTuple

from django.db import transaction

from common.models import Actor
from common.money import CENT
from common.periods import DAY
from common.refusals import Refusal
from factors.tariffs.models import Tariff
from rating.engine.inputs import RateRow
from rating.engine.prices import covers, deciding, in_force, matches, rank
from rating.rates.kinds import Flow
from rating.rates.models import FIXED_UNITS, Rate
from rating.rates.queries import rate_row, rate_rows
from rating.rates.reach import calls_around, named

SERIES = (
    "tariff",
    "jurisdiction",
    "element",
    "direction",
    "traffic",
    "route",
    "affiliated",
    "area",
    "service",
    "account",
)
# Tariffs print usage rates to this many places.
USAGE_PLACES = 7


class Repricing(NamedTuple):
    # The tariff that states the new price. The rate may be one that it adopts.
    tariff: Tariff
    rate: Rate
    price: Decimal
    # The calls that take the new price, if they are only some of the rate's.
    flow: Flow | None = None


def copy_of(rate: Rate, /, **changes: Any) -> Rate:
    """Not saved."""
    fields = {field.name: getattr(rate, field.name) for field in Rate._meta.concrete_fields if not field.primary_key}
    return Rate(**fields | changes)


def priced_at(price: Decimal | None) -> dict[str, Any]:
    """The fields of a rate at that price. None mirrors the interstate one."""
    return {"rate": price, "mirrors_interstate": price is None} | ({"additional_rate": None} if price is None else {})


def series_of(rate: Rate) -> list[Rate]:
    """The stored rows, oldest first."""
    return list(Rate.objects.filter(**{name: getattr(rate, name) for name in SERIES}).order_by("effective"))


def put(rate: Rate, actor: Actor, reason: str) -> Rate:
    """Save a new row, over any that its series has for that date."""
    rate.normalize()
    if stored := next((row for row in series_of(rate) if row.effective == rate.effective), None):
        rate.pk, rate._state.adding = stored.pk, False
    return rate.store(actor, reason)


def successor(rate: Rate, day: date, /, **changes: Any) -> Rate:
    """The row that takes over from that day, not saved. It ends when the rate would have."""
    ended = {"through": None, "withdraws": False} if rate.through and rate.through < day else {}
    return copy_of(rate, effective=day, **ended | changes)


@transaction.atomic
def withdraw(rate: Rate, last_day: date, actor: Actor, reason: str = "") -> Rate:
    """Stop charging the rate's series after that day."""
    rows = {rate_row(row): row for row in series_of(rate)}
    last = deciding(list(rows), last_day)
    if last is None or not covers(last, last_day):
        raise Refusal(f"No row of '{rate}' is in force on {last_day}, so that cannot be its last day.")
    rows[last].through, rows[last].withdraws = last_day, True
    return rows[last].store(actor, reason)


def not_charged_until(rate: Rate, day: date, actor: Actor, reason: str) -> Rate:
    """Record that the series has no charge from `day` until its next row. With no row at all, calls are held."""
    before = day - DAY
    marker = copy_of(rate, effective=before, through=before, withdraws=True)
    return put(marker, actor, reason)


def by_percent(rate: Rate, percent: Decimal) -> Decimal:
    """Rounded half up: to the cent for a circuit or one-time charge, and never to fewer places than it had."""
    assert rate.rate is not None
    usual = CENT if rate.unit in FIXED_UNITS else Decimal(1).scaleb(-USAGE_PLACES)
    own = Decimal(1).scaleb(int(rate.rate.normalize().as_tuple().exponent))
    return (rate.rate * (100 + percent) / 100).quantize(min(usual, own), ROUND_HALF_UP)


def split_off(wider: Rate, narrower: Rate, actor: Actor, reason: str) -> Rate:
    """Save a rate for some of the calls of a wider or an adopted one."""
    saved = put(narrower, actor, reason)
    if wider.tariff_id == saved.tariff_id:
        # The wider rate's later rows must still reach these calls.
        taken = {row.effective for row in series_of(saved)}
        for later in series_of(wider):
            if later.effective > saved.effective and later.effective not in taken:
                put(copy_of(later, direction=saved.direction, traffic=saved.traffic), actor, reason)
    return saved


def refuse_takeover(wider: Rate, narrower: Rate, before: Sequence[RateRow]) -> None:
    """Being more specific, a rate that was split off could also outrank a third. `before` are the tariff's old rows."""
    row, day = rate_row(narrower), narrower.effective

    def same_element(rows: Sequence[RateRow]) -> list[RateRow]:
        return [other for other in rows if (other.jurisdiction, other.element) == (row.jurisdiction, row.element)]

    old, new = same_element(before), same_element(rate_rows(narrower.tariff)[None])
    for call in (call for call in calls_around(row, new) if matches(row, call)):
        was, now = (in_force([other for other in rows if matches(other, call)], day) for rows in (old, new))
        third = was and not was[-1].inherited and was[-1].qualifiers != rate_row(wider).qualifiers
        if third and now and rank(now[-1]) == rank(row):
            raise Refusal(
                f"A new {row.element} rate for only some of the calls of '{wider}' would also replace the "
                f"{named(was[-1])}. Change that one too, or use New rate from a date."
            )


@transaction.atomic
def change_many(
    changes: Sequence[Repricing], day: date, actor: Actor, reason: str = "", citation: str = ""
) -> list[Rate]:
    """Each takes its new price from that day."""
    before, saved = {tariff: rate_rows(tariff)[None] for tariff in {change.tariff for change in changes}}, []
    for tariff, rate, price, flow in changes:
        fields = priced_at(price) | (flow.qualifiers if flow else {})
        row = successor(rate, day, tariff=tariff, citation=citation or own_citation(rate, tariff), **fields)
        saved.append(split_off(rate, row, actor, reason) if flow else put(row, actor, reason))
    for change, row in zip(changes, saved, strict=True):
        if change.flow:
            refuse_takeover(change.rate, row, before[change.tariff])
    return saved


def own_citation(rate: Rate, tariff: Tariff) -> str:
    """An adopted rate's section is of no use to the tariff that makes an exception to it."""
    return rate.citation if rate.tariff_id == tariff.pk else ""
