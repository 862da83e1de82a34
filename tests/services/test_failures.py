"""Whatever dies under real workers, the month ends with the bills of an undisturbed run."""

import resource

import pytest

from tests.servers import wait_for
from tests.services.installation import OUR_JOBS
from tests.services.month import TOO_FEW_BYTES, assert_undisturbed

pytestmark = pytest.mark.services
# An import has written its parts by the time that it needs this table, and not committed them.
MID_IMPORT = "LOCK TABLE usage_part IN SHARE MODE"
# A run has issued two invoices by the time that it reaches the third account.
MID_RUN = "SELECT 1 FROM carriers_account WHERE ban = 'B-CCC' FOR UPDATE"
# A run has taken a number and written an invoice by the time that it closes the period.
MID_INVOICE = "LOCK TABLE carriers_closedperiod IN SHARE MODE"
ISSUED = "SELECT count(*) FROM bills_invoice"


def states(jobs):
    return {state for state, _, _ in jobs}


def most_attempts(jobs):
    return max(attempts for _, attempts, _ in jobs)


def bill(site):
    site.start_runs()
    assert states(site.ended()) == {"done"}


def test_a_worker_is_killed_in_mid_import(site, calls):
    site.upload(*calls)
    site.beat()
    with site.holding(MID_IMPORT):
        worker = site.worker()
        site.blocked(2)
        worker.kill()
        worker.wait()
    assert any(path.suffix == ".parquet" for path in site.stray_files())
    site.worker()
    assert most_attempts(site.ended()) == 2
    bill(site)
    assert_undisturbed(site)


@pytest.mark.parametrize(("lock", "issued"), [(MID_RUN, 2), (MID_INVOICE, 0)], ids=["between", "within"])
def test_a_worker_is_killed_in_mid_run(site, calls, lock, issued):
    site.run("import_usage", *calls)
    site.start_runs()
    with site.holding(lock):
        worker = site.worker()
        site.blocked()
        worker.kill()
        worker.wait()
    assert site.value(ISSUED) == issued
    site.beat()
    site.worker()
    assert (states(jobs := site.ended()), most_attempts(jobs)) == ({"done"}, 2)
    assert_undisturbed(site)


def test_redis_restarts_empty(site, redis, calls):
    site.beat()
    with site.holding(MID_IMPORT):
        site.worker(threads=1)
        site.upload(*calls[:3])
        site.blocked()
        assert redis.client.llen("celery")
        redis.kill()
        # This one is queued while there is no broker at all.
        site.upload(calls[3])
        redis.start()
    assert states(site.ended()) == {"done"}
    bill(site)
    assert_undisturbed(site)


def test_every_database_connection_is_dropped(site, calls):
    def drop_connections():
        site.blocked()
        site.sql(
            "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid() AND state <> 'idle in transaction'"
        )

    services = site.beat(), site.worker(threads=1)
    with site.holding(MID_IMPORT):
        site.upload(*calls)
        drop_connections()
    assert most_attempts(site.ended()) == 2
    with site.holding(MID_RUN):
        site.start_runs()
        drop_connections()
    assert (states(jobs := site.ended()), jobs[-1][1]) == ({"done"}, 2)
    assert [service.poll() for service in services] == [None, None]
    assert_undisturbed(site)


def test_each_task_is_delivered_twice(site, redis, calls):
    def deliver_again():
        keys = [key for (key,) in site.sql(f"SELECT id FROM jobs_job WHERE {OUR_JOBS}")]
        site.python(f"from common.jobs.tasks import run_job\nfor key in {keys}: run_job.delay(key)")
        wait_for(lambda: not redis.client.llen("celery"), "the messages to be taken")

    site.worker(threads=3), site.worker(threads=3)
    with site.holding(MID_IMPORT):
        site.upload(*calls)
        site.blocked(4)
        deliver_again()
    site.ended()
    with site.holding(MID_RUN):
        site.start_runs()
        site.blocked()
        deliver_again()
    assert set(site.ended()) == {("done", 1, "")}
    assert_undisturbed(site)


def test_two_schedulers_make_up_a_missed_monthly_run_once(site, calls):
    site.python("from backoffice.schedules.operations import add_missing; add_missing()")
    site.sql("UPDATE schedules_schedule SET since = now() - interval '70 days', enabled = (kind = 'monthly_run')")
    # Both have found the run due, and neither has yet recorded it.
    with site.holding("LOCK TABLE jobs_job IN SHARE MODE"):
        schedulers = site.beat(), site.beat()
        site.blocked(2)
    site.worker()
    wait_for(lambda: site.sql("SELECT 1 FROM jobs_job WHERE state = 'done'"), "the monthly run")
    assert site.sql("SELECT kind, attempts FROM jobs_job") == [("monthly_run", 1)]
    site.upload(*calls)
    site.ended()
    bill(site)
    assert [scheduler.poll() for scheduler in schedulers] == [None, None]
    assert_undisturbed(site)


def test_a_full_disk_fails_visibly_and_a_retry_finishes(site, calls):
    worker = site.worker()
    unlimited = resource.prlimit(worker.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(worker.pid, resource.RLIMIT_FSIZE, (TOO_FEW_BYTES, unlimited[1]))
    site.upload(*calls)
    site.beat()
    assert all(state == "failed" and "Check the database, the disk" in error for state, _, error in site.ended())
    assert {path.parent.name for path in site.stray_files()} == {"uploads"}
    resource.prlimit(worker.pid, resource.RLIMIT_FSIZE, unlimited)
    site.python(
        "from common.jobs import models, operations\n"
        "for job in models.Job.objects.filter(state='failed'): operations.retry(job)"
    )
    site.ended()
    bill(site)
    assert_undisturbed(site)
