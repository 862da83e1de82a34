"""What a month past the back-billing limit may still be billed.

Taking back a mistaken credit is not back billing, up to what the month had been billed before that credit.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from rating.engine.facets import differing, with_facets, with_offices
from rating.engine.inputs import Inputs, Usage
from rating.engine.portions import class_of, resized, size_of, sizes_by, spread
from rating.engine.waivers import all_usage


class Credit(NamedTuple):
    """A month's inputs on either side of a bill that lowered its charges."""

    before: Inputs
    after: Inputs


def _calls_put_back(billed: Inputs, credit: Credit, today: Inputs) -> Sequence[Usage]:
    """Calls of a class that the credit changed are as they are today, but no more than were ever billed."""
    before, after = sizes_by(all_usage(credit.before)), sizes_by(all_usage(credit.after))
    stands, now = sizes_by(billed.usage), sizes_by(today.usage)
    most = {key: stands[key].plus(before[key].less(after[key])) for key in {*before, *stands}}
    changed = {key for key in {*before, *after} if before[key] != after[key]}
    # Today's rows are cut at today's dates, so they are better wherever they are the same calls.
    fresh = changed | {key for key in most if stands[key] == now[key]}
    rows = [row for row in today.usage if class_of(row) in fresh]
    kept = tuple(row for row in billed.usage if class_of(row) not in fresh)
    return kept + resized(rows, spread(list(map(size_of, rows)), map(class_of, rows), most))


def taken_back(billed: Inputs, credit: Credit, today: Inputs) -> Inputs:
    """What was billed, with whatever that credit changed as it is today, and nothing else."""
    rules = with_facets(with_offices(billed, today), today, differing(credit.before, credit.after))
    live = tuple(file for file in today.files if file in billed.files or file in credit.before.files)
    usage = tuple(sorted(_calls_put_back(billed, credit, today)))
    return replace(rules, usage=usage, files=today.files if usage == today.usage else live)
