"""Four overlapping imports and six runs at once: each call counts once, and no number repeats or is skipped."""

import pytest

from tests.services.installation import BILL_JUNE, output_of
from tests.services.month import assert_undisturbed

pytestmark = pytest.mark.services


def test_as_jobs_on_postgresql(site, calls):
    site.worker(threads=3), site.worker(threads=3)
    # Each waits for a lock, so that they all set off together.
    with site.holding("LOCK TABLE usage_storelock"):
        site.upload(*calls)
        site.blocked(4)
    site.ended()
    with site.holding("SELECT 1 FROM carriers_account FOR UPDATE"):
        site.start_runs(6)
        site.blocked(6)
    assert set(site.ended()) == {("done", 1, "")}
    assert_undisturbed(site)


def test_as_commands_on_sqlite(embedded, calls):
    for commands in ([("import_usage", path) for path in calls], [BILL_JUNE] * 6):
        for process in [embedded.launch(*command) for command in commands]:
            output_of(process)
    assert_undisturbed(embedded)
