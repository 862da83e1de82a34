"""An account's PIU and effective PVU through time, as shapes for an SVG template."""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from backoffice.filings.answers import AccountFactors, Answer, Subject
from common.periods import DAY, periods
from factors.filings.in_force import change_dates

LEFT, RIGHT, TOP, BASE = 44, 950, 12, 212
MOST_LABELS = 12


@dataclass(frozen=True)
class Stretch:
    first: date
    last: date
    answer: Answer


def stretches(factors: AccountFactors, carrier: str, subject: Subject, first: date, last: date) -> list[list[Stretch]]:
    """For the PIU and for the effective PVU, each run of days with one answer."""
    rules = factors.rules
    changes = {
        *change_dates(factors.spans),
        *factors.voip_rating.days,
        *(change.since for change in rules.changes),
        *(default.effective for default in rules.state_defaults),
        *(day for dated in rules.terms for day in (dated.start, dated.terms.voip_start) if day),
    }
    starts = [first, *sorted(day for day in changes if first < day <= last)]
    series: list[list[Stretch]] = [[], []]
    for start, end in zip(starts, [*(day - DAY for day in starts[1:]), last], strict=True):
        for runs, answer in zip(series, factors.on(start, carrier, subject), strict=False):
            if runs and runs[-1].answer == answer:
                runs[-1] = replace(runs[-1], last=end)
            else:
                runs.append(Stretch(start, end, answer))
    return series


class Segment(NamedTuple):
    x1: int
    x2: int
    y: int
    # Where the line was just before, for the riser.
    from_y: int | None
    series: str
    stretch: Stretch

    @property
    def width(self) -> int:
        return self.x2 - self.x1


class Chart(NamedTuple):
    segments: list[Segment]
    levels: list[tuple[int, int]]
    months: list[tuple[int, str]]
    marker: int | None


def chart(series: list[list[Stretch]], marked: date) -> Chart:
    first, last = series[0][0].first, series[0][-1].last

    def x(day: date) -> int:
        return LEFT + (day - first).days * (RIGHT - LEFT) // (last + DAY - first).days

    segments = []
    for name, runs in zip(("piu", "pvu"), series, strict=True):
        before = None
        for run in runs:
            y = None if run.answer.percent is None else BASE - round(run.answer.percent * (BASE - TOP) / 100)
            if y is not None:
                segments.append(Segment(x(run.first), x(run.last + DAY), y, before, name, run))
            before = y
    months = [month for month in periods(first, last) if month >= first]
    labels = [(x(month), f"{month:%b %Y}") for month in months[:: len(months) // MOST_LABELS + 1]]
    levels = [(BASE - percent * (BASE - TOP) // 100, percent) for percent in range(0, 101, 25)]
    return Chart(segments, levels, labels, x(marked) if first <= marked <= last else None)
