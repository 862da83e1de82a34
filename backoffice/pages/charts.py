"""Stacked bars by month and jurisdiction, as shapes for an SVG template."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from common.vocabulary import label
from rating.bills.queries import MonthlyRevenue

WIDTH, HEIGHT, LEFT, TOP, BASE, TICKS = 560, 220, 62, 10, 195, 4
# Told apart with any colour vision, on a light or dark page.
COLOURS = {
    "interstate": "#0284c7",
    "intrastate": "#e69f00",
    "voip": "#009e73",
    "local": "#cc79a7",
    "intramta": "#d55e00",
    "": "#8b93a1",
}


class Bar(NamedTuple):
    x: int
    y: int
    width: int
    height: int
    colour: str
    title: str


@dataclass(frozen=True, slots=True)
class Chart:
    title: str
    bars: list[Bar]
    ticks: list[tuple[int, str]]
    months: list[tuple[int, str]]
    legend: list[tuple[str, str]]


def _step(highest: Decimal) -> int:
    """A round distance between ticks."""
    steps = (tenths * 10**power // 10 for power in range(20) for tenths in (10, 15, 20, 25, 30, 40, 50, 75))
    return next(step for step in steps if step * TICKS >= highest)


def stacked(
    title: str, rows: Sequence[MonthlyRevenue], value: Callable[[MonthlyRevenue], Decimal], unit: str = ""
) -> Chart:
    """Net credits have no bar."""
    months: dict[date, dict[str, Decimal]] = defaultdict(dict)
    for row in rows:
        if value(row) > 0:
            months[row.period][row.jurisdiction] = value(row)
    step = _step(max((sum(month.values(), Decimal(0)) for month in months.values()), default=Decimal(1)))
    slot = (WIDTH - LEFT) // max(len(months), 6)

    def height(amount: Decimal | int) -> int:
        return round(Decimal(amount) * (BASE - TOP) / (step * TICKS))

    bars, labels = [], []
    for position, (period, amounts) in enumerate(sorted(months.items())):
        x, below = LEFT + position * slot, Decimal(0)
        labels.append((x + slot // 2, f"{period:%b %y}"))
        for name in (name for name in COLOURS if name in amounts):
            bottom, below = height(below), below + amounts[name]
            text = f"{period:%B %Y}, {label(name) or 'Other'}: {unit}{amounts[name]:,.0f}"
            bars.append(
                Bar(x + slot // 6, BASE - height(below), slot * 2 // 3, height(below) - bottom, COLOURS[name], text)
            )
    ticks = [(BASE - height(step * n), f"{unit}{step * n:,}") for n in range(TICKS + 1)]
    used = {name for amounts in months.values() for name in amounts}
    return Chart(
        title, bars, ticks, labels, [(label(name) or "Other", COLOURS[name]) for name in COLOURS if name in used]
    )
