"""Matches a carrier's call sample against our stored calls, a shard at a time. The sample is never billed."""

from collections.abc import Callable
from pathlib import Path
from typing import IO

import polars as pl

from audits.evidence.operations import open_checked
from audits.worksheets import pairing
from audits.worksheets.counting import Counting, Reading
from audits.worksheets.models import Worksheet
from audits.worksheets.outcome import Outcome
from audits.worksheets.sides import Shards, StoredCalls, wanted
from common.refusals import Refusal
from common.vocabulary import Factor
from factors.carriers.models import Account
from factors.tariffs.queries import terms_on
from rating.usage.samples import read_sample

MOST_RECORDS = 2_000_000
_CALLS_IN_A_SHARD = 300_000
# A compressed file may hold a record in this little.
_LEAST_BYTES_A_RECORD = 12
_ENOUGH_CLOCK_READINGS = 30_000
# Is told how much of the work is done, in hundredths.
Progress = Callable[[int, int], None]


def match(sheet: Worksheet, account: Account, scratch: Path, differences: IO[bytes], progress: Progress) -> Outcome:
    """Writes the records that only one side has to `differences`, as CSV."""
    assert sheet.sample
    stored = StoredCalls(account)
    totals = stored.totals(sheet.start, sheet.through)
    our_calls = int(totals["records"].sum()) if totals is not None else 0
    # A sampled call is held several times over while it is compared with its neighbours.
    weight = our_calls + 4 * min(sheet.sample.size // _LEAST_BYTES_A_RECORD, MOST_RECORDS)
    shards = 1 + weight // _CALLS_IN_A_SHARD
    sample, ours = Shards(scratch / "sample", shards), Shards(scratch / "ours", shards)
    terms = terms_on(account.company.on(sheet.through).tariff, sheet.through)
    counting = Counting(sheet, sheet.factor != Factor.PIU and not terms.pvu_of_all_minutes, differences)

    reading = _read(sheet, account, sample, counting, lambda done: progress(int(15 * done), 100))
    for batch in stored.batches(sheet.start, sheet.through):
        ours.add(batch, wanted(sheet))
        progress(15 + min(45 * ours.calls // max(our_calls, 1), 45), 100)

    allowance = pairing.Allowance(1000 * sheet.drift_seconds, 1000 * sheet.rounding_seconds)
    clock = _clock(sample, ours, allowance)
    for shard in range(shards):
        theirs, own = clock.correct(sample.read(shard)), ours.read(shard)
        counting.add(theirs, own, pairing.pairs(theirs, own, allowance))
        progress(60 + 39 * (shard + 1) // shards, 100)
    return counting.outcome(reading, clock)


def _read(
    sheet: Worksheet, account: Account, sample: Shards, counting: Counting, progress: Callable[[float], None]
) -> Reading:
    file, reading = sheet.sample, Reading()
    assert file
    with open_checked(file) as stream:
        for block in read_sample(stream, file.name, file.size, account.company, sheet.layout):
            if sheet.factor != Factor.PIU and block.calls.height and not block.has_ip:
                raise Refusal(
                    f"{file.name} has no IP column, so it cannot show a PVU. Ask for a sample that marks each IP "
                    "call with Y in a column named ip, or choose a layout that says which column has the mark."
                )
            reading.add(block.layout, block.rejected)
            counting.list_rejected(block.rejected)
            sample.add(block.calls, wanted(sheet, blank_cic_passes=True))
            if sample.calls + reading.rejected > MOST_RECORDS:
                raise Refusal(f"{file.name} has over {MOST_RECORDS:,} records. Ask for a smaller sample.")
            progress(min(block.bytes_read / file.size, 1))
    if not sample.calls:
        raise Refusal(f"{file.name} has no call that can be read. {reading.first_fault}".strip())
    return reading


def _clock(sample: Shards, ours: Shards, allowance: pairing.Allowance) -> pairing.Clock:
    readings: list[pl.DataFrame] = []
    for shard in range(sample.count):
        readings.append(pairing.clock_readings(sample.read(shard), ours.read(shard), allowance))
        if sum(frame.height for frame in readings) >= _ENOUGH_CLOCK_READINGS:
            break
    return pairing.Clock.of(pl.concat(readings), allowance)
