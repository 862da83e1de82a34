"""A share of minutes from a sample of calls, and how far from the true share it may lie."""

from dataclasses import dataclass
from decimal import Decimal
from math import sqrt
from statistics import NormalDist

METHOD = "the Wilson score interval on Kish's effective sample size, with the finite population correction"
_Z = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Sums:
    """All that the interval needs to know of the sampled calls. Lengths are in milliseconds."""

    calls: int = 0
    millis: int = 0
    # Of the calls that count towards the factor: those marked IP, or the interstate ones.
    counted_millis: int = 0
    # Each call's length squared, added up.
    squares: float = 0.0

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            self.calls + other.calls,
            self.millis + other.millis,
            self.counted_millis + other.counted_millis,
            self.squares + other.squares,
        )


@dataclass(frozen=True)
class Estimate:
    sums: Sums
    percent: Decimal
    low: Decimal
    high: Decimal
    effective_calls: int


def _percent(share: float) -> Decimal:
    return Decimal(f"{100 * min(max(0.0, share), 1.0):.4f}")


def estimate(sums: Sums, whole_calls: int = 0, whole_millis: int = 0) -> Estimate | None:
    """With its 95% interval. Give the calls that the sample was drawn from, if they are known. None with no minutes."""
    if not sums.millis:
        return None
    share, percent = sums.counted_millis / sums.millis, round(Decimal(100 * sums.counted_millis) / sums.millis, 4)
    # A few long calls decide a share of minutes, so uneven calls say only as much as this many equal ones.
    effective = sums.millis**2 / sums.squares
    sampled = min(sums.calls / whole_calls, sums.millis / whole_millis) if whole_millis else 0.0
    if sampled >= 1:
        return Estimate(sums, percent, percent, percent, round(effective))
    spread = _Z**2 * (1 - sampled) / effective
    centre = (share + spread / 2) / (1 + spread)
    margin = sqrt(spread * share * (1 - share) + spread**2 / 4) / (1 + spread)
    return Estimate(sums, percent, _percent(centre - margin), _percent(centre + margin), round(effective))
