"""A waiver forgives one increase. Later charges and credits for its period come out as if that had never arisen.

So its credit is what the increase is worth today: the period's total, less its total without the calls and the edits
that made up the increase.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from common.money import ZERO
from rating.engine.facets import Facet, differing, with_facets
from rating.engine.inputs import Inputs, Usage
from rating.engine.portions import Size, class_of, resized, size_of, sizes_by, spread, within
from rating.engine.rate import rate
from rating.engine.standing import kind_of

# For a waiver whose credit has been worked out here. One that is known only by its amount has a floor instead.
NO_FLOOR = Decimal("-Infinity")
Files = Collection[tuple[str, str]]
# The daily totals of those call files, as far as they have not been withdrawn.
DailyTotals = Callable[[Files], Sequence[Usage]]


@dataclass(frozen=True, slots=True)
class Increase:
    """A period as it was billed, and as it stood when the increase was waived."""

    before: Inputs
    after: Inputs
    # The calls of `after`, without those of the files that came late.
    without_late_files: tuple[Usage, ...]
    # Where the back-billing limit stopped the rest of the increase, the key of the rating that then stood.
    # The credits given up to that one are never taken back.
    last_final_rating: int = 0


def all_usage(inputs: Inputs) -> list[Usage]:
    return [row for layer in inputs.layers for row in layer.usage]


def _bare(inputs: Inputs) -> Inputs:
    return replace(inputs, account=replace(inputs.account, waivers=()))


def gross(inputs: Inputs) -> Decimal:
    """The total before any waiver."""
    return rate(_bare(inputs)).total


def brought_by(inputs: Inputs, daily: Sequence[Usage]) -> list[Size]:
    """For each row of `all_usage`, the part that is among these daily totals."""
    standing = [row for layer in inputs.standing for row in layer.usage]
    return within(inputs.usage, daily) + within(standing, daily, reclassified=True)


def without(inputs: Inputs, sizes: Iterable[Size]) -> Inputs:
    """With that much taken from each row of `all_usage`."""
    taken = iter(sizes)
    layers = [
        replace(layer, usage=resized(layer.usage, [size_of(row).less(next(taken)) for row in layer.usage]))
        for layer in inputs.layers
    ]
    return replace(layers[0], standing=tuple(layers[1:]))


def _without_late_files(today: Inputs, increase: Increase, daily: DailyTotals) -> Inputs:
    late = set(increase.after.files) - set(increase.before.files)
    if not late:
        return today
    # A late file can come to hold more than was waived, as when an earlier file that it repeats is withdrawn.
    early = sizes_by(increase.without_late_files, kind_of)
    waived = {kind: size.less(early[kind]) for kind, size in sizes_by(all_usage(increase.after), kind_of).items()}
    return without(today, spread(brought_by(today, daily(late)), map(kind_of, all_usage(today)), waived))


def _without_moved_calls(today: Inputs, increase: Increase, daily: DailyTotals) -> Inputs:
    """Undo what a table did to the calls already on file: released them, moved them here, or reclassified them."""
    old_rows = all_usage(increase.before)
    before, after = sizes_by(old_rows), sizes_by(increase.without_late_files)
    if before == after:
        return today
    rows = all_usage(today)
    on_file = brought_by(today, daily(increase.before.files))
    now = sizes_by(resized(rows, on_file))
    classes = {*before, *after}
    gained = {key: now[key].up_to(after[key]).less(before[key]) for key in classes}
    lost = {key: before[key].less(after[key]).up_to(before[key].less(now[key])) for key in classes}
    today = without(today, spread(on_file, map(class_of, rows), gained))
    offices = {office.clli for office in today.company.sites}
    back = resized(old_rows, spread(list(map(size_of, old_rows)), map(class_of, old_rows), lost))
    return replace(today, usage=(*today.usage, *(row for row in back if row.end_office in offices)))


def edits_of(increase: Increase) -> set[Facet]:
    """The facets that changed what had been billed. One that only let more calls be rated is not among them."""
    before, after = increase.before, increase.after
    facets = differing(before, after)
    whole = gross(with_facets(before, after, facets)) if facets else ZERO
    for facet in sorted(facets, key=repr):
        if gross(with_facets(before, after, facets - {facet})) == whole:
            facets.remove(facet)
    return facets


def _between(value: Decimal, limit: Decimal) -> Decimal:
    """The nearest amount from zero to the limit, on whichever side that is."""
    return sorted((ZERO, value, limit))[1]


def _unedited(today: Inputs, increase: Increase) -> tuple[Decimal, Inputs]:
    """What the waived edits are worth today, and today's inputs without them."""
    if not (facets := edits_of(increase)):
        return ZERO, today
    unedited, edited = (with_facets(today, source, facets) for source in (increase.before, increase.after))
    # Calls that the old rules cannot rate came later, and are no part of this increase.
    held = {row for row, _ in rate(unedited).held_usage}
    now, old, new = (
        gross(replace(inputs, usage=tuple(row for row in inputs.usage if row not in held)))
        for inputs in (today, unedited, edited)
    )
    # An edit that has been partly undone is worth less. One that has been taken further is worth no more.
    worth = _between(now - old, new - old)
    return worth, unedited if worth else today


def credits(today: Inputs, increases: Sequence[Increase], daily: DailyTotals) -> list[Decimal]:
    """For waivers in the order that they were made. Each is valued as if the later increases had never arisen."""
    found = []
    for increase in reversed(increases):
        fewer = _without_moved_calls(_without_late_files(today, increase, daily), increase, daily)
        of_calls = gross(today) - gross(fewer) if fewer != today else ZERO
        of_edits, today = _unedited(fewer, increase)
        found.append(max(of_calls + of_edits, ZERO))
    return found[::-1]
