from collections.abc import Callable
from typing import Any

from django.apps import AppConfig
from django.db import connection
from django.db.models.signals import post_migrate


def is_migrated() -> bool:
    from django.db.migrations.executor import MigrationExecutor

    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


def after_migrate(app: AppConfig, install: Callable[[], None]) -> None:
    """Install an app's shipped data whenever `migrate` leaves the database up to date."""

    def receiver(**signal: Any) -> None:
        if is_migrated():
            install()

    post_migrate.connect(receiver, sender=app, weak=False, dispatch_uid=f"install-{app.label}")
