"""Every table's rows as JSON lines, in a form that either database takes."""

from base64 import b64decode
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

import msgspec
from django.apps.registry import Apps
from django.core.management.color import no_style
from django.db import connection, models

BATCH = 500
# These describe one running installation, not its records.
_PASSING = {"sessions_session", "jobs_pulse", "axes_accessattempt", "axes_accessattemptexpiration"}


def tables(apps: Apps) -> dict[str, type[models.Model]]:
    own = (m for m in apps.get_models(include_auto_created=True) if m._meta.managed and not m._meta.proxy)
    return {model._meta.db_table: model for model in own if model._meta.db_table not in _PASSING}


def dump(model: type[models.Model], out: IO[bytes]) -> int:
    """The first line names the columns. Returns the number of rows."""
    columns, encoder, count = [field.attname for field in model._meta.concrete_fields], msgspec.json.Encoder(), 0
    out.write(encoder.encode_lines([columns]))
    rows = model._base_manager.order_by("pk").values_list(*columns).iterator(BATCH)
    while batch := list(islice(rows, BATCH)):
        out.write(encoder.encode_lines(batch))
        count += len(batch)
    return count


def _stored(field: Any, value: Any, database: Any) -> Any:
    if value is None:
        return None
    if isinstance(field, models.BinaryField):
        value = b64decode(value)
    elif not isinstance(field, models.JSONField):
        value = field.to_python(value)
    return field.get_db_prep_save(value, database)


def load(model: type[models.Model], lines: Iterator[bytes]) -> int:
    """Straight into the table, so that keys, times and history stay as they were."""
    by_name, quote = {field.attname: field for field in model._meta.concrete_fields}, connection.ops.quote_name
    fields = [by_name[name] for name in msgspec.json.decode(next(lines))]
    columns, marks = ", ".join(quote(str(field.column)) for field in fields), ", ".join(["%s"] * len(fields))
    count = 0
    with connection.cursor() as cursor:
        while batch := list(map(msgspec.json.decode, islice(lines, BATCH))):
            rows = [
                [_stored(field, value, cursor.db) for field, value in zip(fields, row, strict=True)] for row in batch
            ]
            cursor.executemany(f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES ({marks})", rows)
            count += len(rows)
    return count


@contextmanager
def replacing(those: Iterable[type[models.Model]]) -> Iterator[None]:
    """Within a transaction: empty the tables, and lift the append-only triggers while they are filled."""
    those = list(those)
    names = [connection.ops.quote_name(model._meta.db_table) for model in those]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            lift = [f"ALTER TABLE {name} DISABLE TRIGGER USER" for name in names]
            restore = ["SET CONSTRAINTS ALL IMMEDIATE", *(f"ALTER TABLE {name} ENABLE TRIGGER USER" for name in names)]
        else:
            triggers = cursor.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
            lift, restore = [f"DROP TRIGGER {name}" for name, _ in triggers], [sql for _, sql in triggers]
        for statement in (*lift, *(f"DELETE FROM {name}" for name in names)):
            cursor.execute(statement)
        yield
        for statement in (*restore, *connection.ops.sequence_reset_sql(no_style(), those)):
            cursor.execute(statement)


def drop_tables(apps: Apps) -> None:
    """Ours only, with the record of their migrations."""
    own = {model._meta.db_table for model in apps.get_models(include_auto_created=True)} | {"django_migrations"}
    cascade = " CASCADE" if connection.vendor == "postgresql" else ""
    with connection.schema_editor() as editor:
        for table in sorted(own & set(connection.introspection.table_names())):
            editor.execute(f"DROP TABLE {editor.quote_name(table)}{cascade}")
