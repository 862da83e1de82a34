from collections.abc import Callable
from typing import Any

import django_stubs_ext
from django.apps import AppConfig
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models.signals import post_migrate

django_stubs_ext.monkeypatch()


def after_migrate(app: AppConfig, install: Callable[[], None]) -> None:
    """Install an app's shipped data whenever `migrate` leaves the database up to date."""

    def receiver(**signal: Any) -> None:
        executor = MigrationExecutor(connection)
        if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
            install()

    post_migrate.connect(receiver, sender=app, weak=False, dispatch_uid=f"install-{app.label}")
