from django.apps import AppConfig
from django.db.backends.signals import connection_created

from common.database import limit_waits


class JobsConfig(AppConfig):
    name = "common.jobs"

    def ready(self) -> None:
        connection_created.connect(limit_waits)
