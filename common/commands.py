import io
import sys
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError
from django.db import DatabaseError, connection

from common.models import Pin, messages_of
from common.refusals import Refusal
from common.rollback import outermost


class Command(BaseCommand):
    """Turns a refusal into a message and a non-zero exit, with no traceback."""

    requires_system_checks = ()

    def execute(self, *args: Any, **options: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # A name with an accent must not stop a command whose output is not UTF-8.
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with outermost():
                return super().execute(*args, **options)
        except (Refusal, ValidationError) as error:
            raise CommandError("\n".join(messages_of(error))) from error
        except DatabaseError as error:
            raise CommandError(_database_trouble(error)) from error
        except OSError as error:
            raise CommandError(str(error)) from error

    def say(self, message: str) -> None:
        """At once, for a command that goes on running."""
        self.stdout.write(message)
        self.stdout.flush()

    def warn(self, message: str) -> None:
        self.stderr.write(f"Warning: {message}", self.style.WARNING)


def _database_trouble(error: DatabaseError) -> str:
    try:
        if Pin._meta.db_table not in connection.introspection.table_names():
            return "The database is not set up yet. Run `migrate` first."
    except DatabaseError:
        pass
    return f"The database refused: {error}"
