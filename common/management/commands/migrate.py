from typing import Any

from django.core.management.commands import migrate
from django.db import connections

from common.schema import create_tables

_NOT_TO_THE_END = ("app_label", "fake", "plan", "check_unapplied", "prune")


class Command(migrate.Command):
    def handle(self, *args: Any, **options: Any) -> None:
        connection = connections[options["database"]]
        if not any(options[name] for name in _NOT_TO_THE_END) and not connection.introspection.table_names():
            create_tables(connection)
            if options["verbosity"]:
                self.stdout.write("Created the database.")
        super().handle(*args, **options)
