"""Adds up a match shard by shard: what each side has, the factor's minutes and the sample's mix."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import IO

import polars as pl

from audits.worksheets import mix
from audits.worksheets.interval import Sums, estimate
from audits.worksheets.models import Worksheet
from audits.worksheets.outcome import MOST_OF_OURS_LISTED, Count, Outcome
from audits.worksheets.pairing import Clock
from common.vocabulary import Factor, Placement, counted

FEW_MATCH_PERCENT = 95
FEW_EFFECTIVE_CALLS = 30
_START = pl.from_epoch("at", time_unit="ms")
_MIXES = {"Days": _START.dt.date(), "End offices": pl.col("end_office"), "Jurisdictions": pl.col("placement")}
_UNPLACED = pl.col("placement") == Placement.UNKNOWN.value
_INTERSTATE = pl.col("placement") == Placement.INTERSTATE.value


@dataclass
class Reading:
    """How the sample's file was read."""

    layouts: set[str] = field(default_factory=set)
    rejected: int = 0
    first_fault: str = ""

    def add(self, layout: str, rejected: pl.DataFrame) -> None:
        self.layouts.add(layout)
        if rejected.height and not self.rejected:
            self.first_fault = f"Line {rejected['line'][0]}: {rejected['reason'][0]}"
        self.rejected += rejected.height


def _count(calls: pl.DataFrame, length: str = "millis") -> Count:
    return Count(calls.height, int(calls[length].sum()))


class Counting:
    def __init__(self, sheet: Worksheet, intrastate_only: bool, differences: IO[bytes]) -> None:
        self.sheet, self.intrastate_only, self.differences = sheet, intrastate_only, differences
        self.counts: dict[str, Count] = defaultdict(Count)
        self.sums: dict[str, Sums] = defaultdict(Sums)
        self.sample_mix: dict[str, Counter[str]] = defaultdict(Counter)
        self.whole_mix: dict[str, Counter[str]] = defaultdict(Counter)
        self.ours_listed = 0
        # The calls that the factor is a share of, and those of them that count towards it.
        if sheet.factor == Factor.PIU:
            self.measured, self.counted = ~_UNPLACED, _INTERSTATE
        else:
            self.measured, self.counted = ~_INTERSTATE if intrastate_only else pl.lit(True), pl.col("ip")
        differences.write(b"difference,line,start,seconds,calling,called\n")

    def add(self, sample: pl.DataFrame, ours: pl.DataFrame, pairs: pl.DataFrame) -> None:
        inside = pl.col("wanted") & _START.dt.date().is_between(self.sheet.start, self.sheet.through)
        said = sample.join(pairs, on="row").select("our_row", "ip", said="placement", said_millis="millis")
        # A matched call is taken as we recorded it, with the sample's IP mark.
        paired = ours.drop("ip").join(said, left_on="row", right_on="our_row")
        matched, whole = paired.filter(inside), ours.filter(inside)
        same = pl.struct("called", "calling", "at", "millis")
        alone = (
            sample.with_columns(paired=pl.col("row").is_in(pairs["row"].implode()))
            .sort(~pl.col("paired"), "row")
            .with_columns(repeated=~same.is_first_distinct())
            .filter(~pl.col("paired"))
        )
        repeated, only_sample = alone.filter(inside, "repeated"), alone.filter(inside, ~pl.col("repeated"))
        only_ours = whole.join(pairs, left_on="row", right_on="our_row", how="anti")
        for name, calls in {"matched": matched, "sample": only_sample, "repeated": repeated, "ours": only_ours}.items():
            self.counts[name] += _count(calls)
        self.counts["as_sampled"] += _count(matched, "said_millis")
        self.counts["outside"] += _count(alone.filter(~inside)) + _count(paired.filter(~inside), "said_millis")
        self._add_factor(matched, only_sample, whole)
        for by, cell_of in _MIXES.items():
            for tally, calls in ((self.sample_mix, matched), (self.whole_mix, whole)):
                tally[by].update({str(cell): count for cell, count in calls.group_by(cell_of).len().rows()})
        self._list("Only in the sample", only_sample)
        self._list("Repeated in the sample", repeated)
        listed = only_ours.head(MOST_OF_OURS_LISTED - self.ours_listed)
        self._list("Only in our records", listed.with_columns(line=None))
        self.ours_listed += listed.height

    def _add_factor(self, matched: pl.DataFrame, only_sample: pl.DataFrame, whole: pl.DataFrame) -> None:
        # The carrier may have a number that never reached us.
        placed = matched.with_columns(
            was_unplaced=_UNPLACED, placement=pl.when(_UNPLACED).then("said").otherwise("placement")
        )
        self.sums["matched"] += self._sums(placed)
        self.sums["sample"] += self._sums(only_sample)
        self.sums["unplaced"] += self._sums(placed.filter("was_unplaced"))
        # What the matched calls were drawn from, less those of them that turned out not to be measured.
        drawn_from = whole.filter(self.measured | _UNPLACED)
        self.counts["drawn_from"] += _count(drawn_from) - _count(placed.filter("was_unplaced", ~self.measured))

    def _sums(self, calls: pl.DataFrame) -> Sums:
        millis = pl.col("millis")
        figures = calls.filter(self.measured).select(
            calls=pl.len(),
            millis=millis.sum(),
            counted_millis=millis.filter(self.counted).sum(),
            squares=millis.cast(pl.Float64).pow(2).sum(),
        )
        return Sums(**figures.row(0, named=True))

    def _list(self, difference: str, calls: pl.DataFrame) -> None:
        number = pl.col("calling", "called")
        calls.sort("row").select(
            pl.lit(difference).alias("difference"),
            "line",
            _START.dt.strftime("%F %T").alias("start"),
            (pl.col("millis") / 1000).alias("seconds"),
            pl.when(number != 0).then(number),
        ).write_csv(self.differences, include_header=False)

    def list_rejected(self, rejected: pl.DataFrame) -> None:
        blanks = dict.fromkeys(("start", "seconds", "calling", "called"), pl.lit(None, pl.String))
        rows = rejected.select(difference="Rejected: " + pl.col("reason"), line="line", **blanks)
        rows.write_csv(self.differences, include_header=False)

    def outcome(self, reading: Reading, clock: Clock) -> Outcome:
        counts, sums, whole = self.counts, self.sums, self.counts["drawn_from"]
        ahead = [round(millis / 1000) for millis in clock.by_day.values() or [clock.usually]]
        mixes = [mix.compare(by, self.sample_mix[by], self.whole_mix[by]) for by in _MIXES if counts["matched"].calls]
        outcome = Outcome(
            matched=counts["matched"],
            only_sample=counts["sample"],
            repeated=counts["repeated"],
            outside=counts["outside"],
            rejected=reading.rejected,
            only_ours=counts["ours"],
            matched_as_sampled=counts["as_sampled"],
            layout=", ".join(sorted(reading.layouts)),
            least_ahead_seconds=min(ahead),
            most_ahead_seconds=max(ahead),
            intrastate_only=self.intrastate_only,
            on_matched=estimate(sums["matched"], whole.calls, whole.millis),
            on_all=estimate(sums["matched"] + sums["sample"]),
            on_unplaced=estimate(sums["unplaced"]) if self.sheet.factor == Factor.PIU else None,
            mixes=mixes,
        )
        outcome.warnings.extend(_warnings(outcome, reading))
        if self.sheet.factor != Factor.PIU and outcome.on_all and not outcome.on_all.sums.counted_millis:
            outcome.warnings.append("No call measured is marked IP. Ask whether the IP column was filled in.")
        return outcome


def _warnings(outcome: Outcome, reading: Reading) -> list[str]:
    matched, strangers, warnings = outcome.matched.calls, outcome.only_sample.calls, []
    if reading.rejected:
        warnings.append(f"{counted(reading.rejected, 'record')} could not be read. {reading.first_fault}")
    if not matched + strangers:
        warnings.append("No call of the sample is of these dates, direction and CIC.")
    elif not matched:
        why = (
            "No call of the sample is in our records" if outcome.only_ours.calls else "We have no calls of these dates"
        )
        warnings.append(f"{why}, so the figure rests on the sample alone.")
    elif 100 * matched < FEW_MATCH_PERCENT * (matched + strangers):
        warnings.append(f"Only {matched:,} of the sample's {matched + strangers:,} calls are in our records.")
    warnings += [
        f"The sample's mix of {each.by.lower()} differs from the whole, so it may not be a random one."
        for each in outcome.mixes
        if each.resembles is False
    ]
    found = outcome.estimate
    if found is None and matched + strangers:
        warnings.append("The sample has no minutes of the kind that this factor measures.")
    if found and found.effective_calls < FEW_EFFECTIVE_CALLS and found.low < found.high:
        warnings.append(f"It says only as much as {counted(found.effective_calls, 'call')} of equal length would.")
    return warnings
