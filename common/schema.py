from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations import RunPython
from django.db.migrations.executor import MigrationExecutor


def create_tables(connection: BaseDatabaseWrapper) -> None:
    """Give an empty database today's tables at once, which is many times quicker than replaying their history.

    The migrations' Python steps still run, for their triggers. A test holds the two ways to the same result.
    """
    executor = MigrationExecutor(connection)
    plan = [migration for migration, _ in executor.migration_plan(executor.loader.graph.leaf_nodes())]
    apps = executor.loader.project_state().apps
    with connection.schema_editor() as editor:
        for model in apps.get_models():
            if model._meta.can_migrate(connection):
                editor.create_model(model)
        for migration in plan:
            for operation in migration.operations:
                if isinstance(operation, RunPython):
                    operation.code(apps, editor)
        for migration in plan:
            executor.recorder.record_applied(migration.app_label, migration.name)
