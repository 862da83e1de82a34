"""A made-up month that is all one carrier's, and that carrier's sample of it.

Run as a module, `write FOLDER CALLS SAMPLED` writes both files, and `match FOLDER` runs the job that matches them.
"""

import json
import sys
from datetime import date, datetime
from pathlib import Path

import django
import polars as pl

from backoffice.benchmark.sample import CICS, HOME_CODES, OFFICES

FIRST, LAST = date(2026, 6, 1), date(2026, 6, 30)
IP_PERCENT, CLOCK_AHEAD_SECONDS = 20, 3647
_CALLS_AT_ONCE = 500_000


def _calls(first: int, stop: int, total: int) -> pl.DataFrame:
    serial = pl.int_range(first, stop, dtype=pl.Int64)

    def drawn(salt: int, sides: int) -> pl.Expr:
        return ((serial * 16 + salt).hash() // 4096 % sides).cast(pl.Int64)

    def number(salt: int, lines: int) -> pl.Expr:
        area = pl.lit(pl.Series(HOME_CODES)).gather(drawn(salt, len(HOME_CODES)))
        return area * 10**7 + 2 * 10**6 + drawn(salt + 1, lines)

    return pl.select(
        call_id=serial,
        start=datetime(FIRST.year, FIRST.month, 1) + pl.duration(seconds=serial * LAST.day * 86_400 // total),
        # Most calls are short, and a few last for an hour or two.
        seconds=1 + 7200 // (1 + drawn(0, 600)),
        direction=pl.lit("O"),
        calling=number(1, 50_000),
        # One call in twenty goes to one of a few busy numbers.
        called=pl.when(drawn(3, 20) == 0).then(number(4, 2)).otherwise(number(6, 8 * 10**6)),
        cic=pl.lit(CICS[0]),
        end_office=pl.lit(pl.Series(OFFICES)).gather(drawn(8, len(OFFICES))),
        ip=pl.when(drawn(9, 100) < IP_PERCENT).then(pl.lit("Y")).otherwise(pl.lit("N")),
    )


def write(folder: Path, total: int, sampled: int) -> None:
    """The sample's clock is an hour and some seconds ahead, and its lengths are rounded up to six seconds."""
    with (folder / "calls.csv").open("wb") as ours, (folder / "sample.csv").open("wb") as theirs:
        for first in range(0, total, _CALLS_AT_ONCE):
            stop = min(first + _CALLS_AT_ONCE, total)
            calls = _calls(first, stop, total)
            calls.drop("ip").write_csv(ours, include_header=not first, datetime_format="%F %T")
            calls.sample(sampled * stop // total - sampled * first // total, seed=first).select(
                pl.col("start") + pl.duration(seconds=CLOCK_AHEAD_SECONDS),
                (pl.col("seconds") + 5) // 6 * 6,
                pl.col("direction", "calling", "called", "ip"),
            ).write_csv(theirs, include_header=not first, datetime_format="%F %T")


def match(folder: Path) -> dict[str, object]:
    """As a worker would run it."""
    django.setup()
    from django.core.files import File

    from audits.evidence.operations import attach
    from audits.verifications.operations import ask
    from audits.worksheets.operations import queue_sample
    from common.jobs import operations as jobs
    from common.jobs.models import Job
    from factors.carriers.models import Account

    account = Account.objects.get(acna__codes__code=CICS[0])
    matter = ask(company=account.company, acna=account.acna, asked_by="company", requested=LAST, actor=None)
    with (folder / "sample.csv").open("rb") as file:
        sample = attach(matter, File(file, "sample.csv"), today=LAST, actor=None)
    sheet = queue_sample(matter, sample=sample, start=FIRST, through=LAST, actor=None)
    assert sheet.job_key
    jobs.run(sheet.job_key)
    job, sheet = Job.objects.get(pk=sheet.job_key), type(sheet).objects.get(pk=sheet.pk)
    if not sheet.outcome:
        sys.exit(job.error)
    return {"matched": sheet.outcome.matched.calls, "only_ours": sheet.outcome.only_ours.calls, "summary": job.summary}


if __name__ == "__main__":
    step, target, *counts = sys.argv[1:]
    if step == "write":
        write(Path(target), *map(int, counts))
    else:
        print(json.dumps(match(Path(target))))
