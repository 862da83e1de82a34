"""The Celery application, and the one message that it carries: a job's key."""

import json
import tempfile
from base64 import b64decode
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from celery import Celery
from kombu.transport import TRANSPORT_ALIASES

TASK = "run_job"

TRANSPORT_ALIASES["filesystem"] = "common.jobs.folder:Transport"
app = Celery("meetpoint", fixups=[])
app.config_from_object("django.conf:settings", namespace="CELERY")


class BrokerDown(Exception):
    pass


@contextmanager
def _connected() -> Iterator[Any]:
    """Fails at once if the broker is down, and after the socket's timeout if it is frozen."""
    try:
        with app.connection_for_write() as broker:
            broker.ensure_connection(max_retries=0)
            yield broker
    except Exception as error:
        raise BrokerDown(str(error)) from error


def send(key: int) -> None:
    with _connected() as broker:
        app.send_task(TASK, [key], connection=broker, retry=False)


def is_up() -> bool:
    with suppress(BrokerDown), _connected() as broker:
        # Connecting has pinged Redis. A folder shows nothing until it is written to.
        if broker.transport.driver_type == "filesystem":
            tempfile.TemporaryFile(dir=broker.default_channel.data_folder_out).close()
        return True
    return False


def waiting_keys() -> set[int]:
    """The jobs whose messages are in the queue."""
    queue, keys = app.conf.task_default_queue, set()
    with _connected() as broker:
        channel = broker.default_channel
        in_folder = broker.transport.driver_type == "filesystem"
        for message in channel.waiting(queue) if in_folder else channel.client.lrange(queue, 0, -1):
            # A damaged message is no job's.
            with suppress(ValueError, LookupError, TypeError):
                arguments, *_ = json.loads(b64decode(json.loads(message)["body"]))
                keys.add(arguments[0])
    return keys
