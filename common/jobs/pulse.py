import logging
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from django.db import Error, connection
from django.utils import timezone

from common.jobs.models import Pulse

logger = logging.getLogger(__name__)
EVERY_SECONDS = 15


@contextmanager
def pulsing(role: str) -> Iterator[None]:
    """From a thread of its own, so that a worker busy with a long job still counts as alive."""
    from common.jobs import broker

    process, stopped = f"{role} {socket.gethostname()} {os.getpid()}", threading.Event()

    def beat() -> None:
        while not stopped.is_set():
            try:
                Pulse(process=process, role=role, reaches_broker=broker.is_up(), seen_at=timezone.now()).save()
                Pulse.objects.filter(seen_at__lt=timezone.now() - timedelta(days=1)).delete()
            except Error as error:
                logger.warning("The %s cannot reach the database: %s", role, error)
            connection.close()
            stopped.wait(EVERY_SECONDS)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        stopped.set()
        with suppress(Error):
            Pulse.objects.filter(process=process).delete()
