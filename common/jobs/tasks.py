from celery import Celery
from django.db import connection

from common.jobs import operations

app = Celery("meetpoint", fixups=[])
app.config_from_object("django.conf:settings", namespace="CELERY")


@app.task(name="run_job")
def run_job(key: int) -> None:
    try:
        operations.run(key)
    finally:
        connection.close()
