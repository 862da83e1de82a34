"""What matching a call sample showed. A worksheet keeps this as JSON, so a new field needs a default."""

from dataclasses import dataclass, field
from decimal import Decimal

from audits.worksheets.interval import Estimate
from audits.worksheets.mix import Mix
from rating.usage.models import in_minutes

# A sample leaves out most of our calls by design, so the list of differences stops at this many of them.
MOST_OF_OURS_LISTED = 100_000


@dataclass(frozen=True)
class Count:
    calls: int = 0
    millis: int = 0

    def __add__(self, other: "Count") -> "Count":
        return Count(self.calls + other.calls, self.millis + other.millis)

    def __sub__(self, other: "Count") -> "Count":
        return Count(self.calls - other.calls, self.millis - other.millis)

    @property
    def minutes(self) -> Decimal:
        return in_minutes(self.millis)


@dataclass(frozen=True)
class Outcome:
    """Every record of the sample is in one of the first five."""

    matched: Count
    only_sample: Count
    # A second copy of a call that the sample has already.
    repeated: Count
    # Of other dates, or of another direction, CIC or service, than the worksheet's.
    outside: Count
    rejected: int
    only_ours: Count
    # The matched calls as the sample times them. `matched` has our own times.
    matched_as_sampled: Count
    layout: str
    # How far the sample's clock was ahead of ours, on the days when that was least and most.
    least_ahead_seconds: int
    most_ahead_seconds: int
    # Whether the factor is a share of intrastate minutes only.
    intrastate_only: bool
    on_matched: Estimate | None
    on_all: Estimate | None
    # For a PIU: of the matched calls whose jurisdiction only the sample shows.
    on_unplaced: Estimate | None
    mixes: list[Mix] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def read(self) -> int:
        return self.matched.calls + self.only_sample.calls + self.repeated.calls + self.outside.calls + self.rejected

    @property
    def estimate(self) -> Estimate | None:
        """Calls that we have no record of count only when there are no others."""
        return self.on_matched if self.matched.calls else self.on_all
