from celery import Celery
from django.utils import timezone

from common.jobs import operations

app = Celery("meetpoint")
app.config_from_object("django.conf:settings", namespace="CELERY")


@app.task(name="run_job")
def run_job(key: int) -> None:
    operations.run(key)


@app.task(name="tick")
def tick() -> None:
    operations.sweep(timezone.now())
