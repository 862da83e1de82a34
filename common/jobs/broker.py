"""The Celery application, and the one message that it carries: a job's key."""

from celery import Celery

TASK = "run_job"

app = Celery("meetpoint", fixups=[])
app.config_from_object("django.conf:settings", namespace="CELERY")


def send(key: int) -> None:
    """Fails at once if the broker is down."""
    with app.connection_for_write() as broker:
        broker.ensure_connection(max_retries=0)
        app.send_task(TASK, [key], connection=broker, retry=False)
