import logging
from typing import Any

from celery.beat import Scheduler
from django.db import connection
from django.utils import timezone

from backoffice.schedules.operations import fire
from common.jobs.operations import sweep

logger = logging.getLogger(__name__)
EVERY_SECONDS = 3


class DatabaseScheduler(Scheduler):
    """Celery beat, with the admin's schedules. It writes jobs to the database, so a broker outage loses none."""

    def tick(self, *args: Any, **kwargs: Any) -> int:
        for step in (fire, sweep):
            try:
                step(timezone.now())
            except Exception:
                logger.exception("The scheduler will try again")
                connection.close()
        return EVERY_SECONDS
