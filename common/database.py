"""What differs between the two databases in waiting and in reading one moment."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.db import connection, transaction


def limit_waits(connection: Any, **signal: Any) -> None:
    """Have PostgreSQL end a statement that hangs, and drop a vanished client and its locks within a minute.

    These are set after connecting, as a pooler refuses them among the connection's options.
    """
    if connection.vendor != "postgresql":
        return
    limits = {
        "statement_timeout": f"{settings.DATABASE_SECONDS}s",
        "idle_in_transaction_session_timeout": f"{settings.JOB_TIME_LIMIT.total_seconds():.0f}s",
        "tcp_keepalives_idle": "30",
        "tcp_keepalives_interval": "10",
        "tcp_keepalives_count": "3",
        "tcp_user_timeout": "60s",
    }
    connection.connection.execute("; ".join(f"SET {name} = '{value}'" for name, value in limits.items()))


@contextmanager
def one_moment() -> Iterator[None]:
    """Read every table as of one moment, while others go on writing."""
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield
    else:
        sqlite: Any = connection
        sqlite.ensure_connection()
        # Our other transactions take the write lock as they begin.
        usual, sqlite.transaction_mode = sqlite.transaction_mode, "DEFERRED"
        try:
            with transaction.atomic():
                yield
        finally:
            sqlite.transaction_mode = usual
