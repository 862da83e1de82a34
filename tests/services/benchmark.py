"""Times one worker against two, each held to one core, on a PostgreSQL and a Redis that it starts.

python -m tests.services.benchmark [CALLS]
"""

import os
import shutil
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

from backoffice.benchmark import sample
from tests import servers
from tests.services.installation import Installation

JUNE, FILES, COMPANIES = date(2026, 6, 1), 10, 10
# Polars would otherwise size its threads for the machine.
ONE_THREAD = ("env", "POLARS_MAX_THREADS=1")


def timed(site, workers):
    """Seconds to work off the queued jobs, from the first one's start."""
    first = site.value("SELECT min(id) FROM jobs_job WHERE state = 'queued'")
    os.sync()
    cores = sorted(os.sched_getaffinity(0))[:workers]
    running = [site.worker(threads=1, before=(*ONE_THREAD, "taskset", "--cpu-list", core)) for core in cores]
    # Asking seldom, so that watching takes little from the workers.
    while site.value("SELECT count(*) FROM jobs_job WHERE state IN ('queued', 'running')"):
        if any(worker.poll() is not None for worker in running):
            sys.exit("A worker has ended.")
        time.sleep(1)
    if errors := [error for state, _, error in site.ended() if state != "done"]:
        sys.exit(errors[0])
    for worker in running:
        worker.terminate()
        worker.wait()
    return site.value(f"SELECT max(finished_at) - min(started_at) FROM jobs_job WHERE id >= {first}").total_seconds()


def main(calls):
    if len(os.sched_getaffinity(0)) < 2:
        sys.exit("This needs two cores.")
    with tempfile.TemporaryDirectory() as scratch, servers.postgres() as server:
        folder, seconds, charges = Path(scratch), [], []
        sample.write_tables(folder / "tables", JUNE, COMPANIES)
        sample.write_calls(folder / "calls", JUNE, calls, FILES, "csv")
        for workers in (1, 2):
            with servers.Redis() as redis, Installation(folder / "home", server, redis.url) as site:
                site.run("migrate")
                site.run("load", folder / "tables")
                site.upload(*sorted((folder / "calls").iterdir()))
                importing = timed(site, workers)
                site.start_runs()
                seconds.append((importing, timed(site, workers)))
                charges.append(site.report("charges"))
            shutil.rmtree(folder / "home")
    if not charges[0] or charges[0] != charges[1]:
        sys.exit("One worker and two did not give the same bills.")
    print(f"{calls:,} calls in {FILES} files, for {COMPANIES} companies of {len(sample.CICS)} accounts.\n")
    print("| Step | One worker, s | Two workers, s | Speed-up |\n| --- | --: | --: | --: |")
    for step, one, two in zip(("Import", "Bill"), *seconds, strict=True):
        print(f"| {step} | {one:.1f} | {two:.1f} | {one / two:.2f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)
