"""Changes that only someone with the database's own password could make."""

from django.db import connection


def tamper(table, *statements):
    """With the table's append-only triggers off. The test's rollback brings them back."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
            cursor.execute(f"ALTER TABLE {table} DISABLE TRIGGER USER")
        else:
            for event in ("update", "delete"):
                cursor.execute(f"DROP TRIGGER IF EXISTS {table}_no_{event}")
        for statement in statements:
            cursor.execute(statement)
