from django.db import connection

from common.jobs import operations
from common.jobs.broker import TASK, app


@app.task(name=TASK)
def run_job(key: int) -> None:
    try:
        operations.run(key)
    finally:
        connection.close()
