"""Whether a sample is spread over days, offices or jurisdictions as the whole is."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import sqrt
from statistics import NormalDist

# A large sample shows every small difference to be real, so one also has to move this share of the calls to matter.
MATERIAL = 0.05
_ONE_IN_A_THOUSAND = NormalDist().inv_cdf(0.999)
# The chi-squared test needs about this many calls to be expected in each cell.
_LEAST_EXPECTED = 5


@dataclass(frozen=True)
class Cell:
    name: str
    sample_calls: int
    whole_calls: int
    sample_percent: float
    whole_percent: float


@dataclass(frozen=True)
class Mix:
    by: str
    cells: list[Cell]
    # The share of the sample's calls that would have to move for it to be spread as the whole is.
    apart_percent: float
    # None if the sample is too small to tell.
    resembles: bool | None

    @property
    def verdict(self) -> str:
        return {True: "resembles the whole", False: "differs from the whole", None: "too few calls to tell"}[
            self.resembles
        ]


def compare(by: str, sample: Mapping[str, int], whole: Mapping[str, int]) -> Mix:
    """Counts of calls by name. The sample is a part of the whole, and not empty."""
    drawn, total = sum(sample.values()), sum(whole.values())
    cells = [
        Cell(name, sample.get(name, 0), count, 100 * sample.get(name, 0) / drawn, 100 * count / total)
        for name, count in sorted(whole.items())
    ]
    apart = sum(abs(cell.sample_percent - cell.whole_percent) for cell in cells) / 2
    if apart <= 100 * MATERIAL:
        return Mix(by, cells, apart, True)
    pooled = _pooled([(cell.sample_calls, cell.whole_calls * drawn / total) for cell in cells])
    return Mix(by, cells, apart, _by_chance(pooled) if len(pooled) > 1 else None)


def _pooled(cells: list[tuple[int, float]]) -> list[tuple[int, float]]:
    """The calls seen and expected, with neighbouring cells joined until each expects enough."""
    pooled: list[tuple[int, float]] = []
    seen, expected = 0, 0.0
    for cell_seen, cell_expected in cells:
        seen, expected = seen + cell_seen, expected + cell_expected
        if expected >= _LEAST_EXPECTED:
            pooled.append((seen, expected))
            seen, expected = 0, 0.0
    if pooled:
        last_seen, last_expected = pooled.pop()
        pooled.append((last_seen + seen, last_expected + expected))
    return pooled


def _by_chance(cells: list[tuple[int, float]]) -> bool:
    """Pearson's chi-squared test, with Wilson and Hilferty's formula for the limit."""
    statistic, freedom = sum((seen - expected) ** 2 / expected for seen, expected in cells), len(cells) - 1
    variance = 2 / (9 * freedom)
    return statistic <= freedom * (1 - variance + _ONE_IN_A_THOUSAND * sqrt(variance)) ** 3
