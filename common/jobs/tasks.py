import logging
import os
import threading

from django.conf import settings
from django.db import connection

from common.jobs import operations
from common.jobs.broker import TASK, app

logger = logging.getLogger(__name__)
# A job that is past its limit gets this long to reach its next step, where it stops by itself.
GRACE_SECONDS = 300
RECORDING_SECONDS = 20


def _end_worker(key: int) -> None:
    """A thread cannot be stopped, so the worker ends, which frees its locks. Its supervisor starts another."""
    logger.error("Job %s is stuck past its time limit, so this worker is ending.", key)
    # The database may be what it is stuck on.
    recording = threading.Thread(target=operations.fail_as_overdue, args=[key], daemon=True)
    recording.start()
    recording.join(RECORDING_SECONDS)
    os._exit(1)


@app.task(name=TASK)
def run_job(key: int) -> None:
    limit = settings.JOB_TIME_LIMIT.total_seconds()
    watchdog = threading.Timer(limit + min(limit, GRACE_SECONDS), _end_worker, [key])
    watchdog.daemon = True
    watchdog.start()
    try:
        operations.run(key)
    finally:
        watchdog.cancel()
        connection.close()
