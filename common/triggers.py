"""A migration step that makes the database itself refuse to change rows."""

from typing import Any

from django.db import migrations


def freeze(table: str, when: str = "TRUE", events: tuple[str, ...] = ("UPDATE", "DELETE")) -> migrations.RunPython:
    """Refuse these events on rows for which `when` holds. In it, ROW is the row being touched.

    SQLite drops triggers when a migration rebuilds their table, so such a migration must freeze it again.
    """
    message = f"{table} is append-only"

    def thaw(apps: Any, editor: Any) -> None:
        on = f" ON {table}" if editor.connection.vendor == "postgresql" else ""
        for event in events:
            editor.execute(f"DROP TRIGGER IF EXISTS {table}_no_{event.lower()}{on}")

    def forward(apps: Any, editor: Any) -> None:
        thaw(apps, editor)
        for event in events:
            name = f"{table}_no_{event.lower()}"
            condition = when.replace("ROW.", "NEW." if event == "INSERT" else "OLD.")
            head = f"CREATE TRIGGER {name} BEFORE {event} ON {table} FOR EACH ROW"
            if editor.connection.vendor == "postgresql":
                editor.execute(
                    f"CREATE OR REPLACE FUNCTION {name}() RETURNS trigger AS $$ BEGIN IF {condition} THEN "
                    f"RAISE EXCEPTION '{message}' USING ERRCODE = 'integrity_constraint_violation'; END IF; "
                    f"RETURN {'OLD' if event == 'DELETE' else 'NEW'}; END $$ LANGUAGE plpgsql"
                )
                editor.execute(f"{head} EXECUTE FUNCTION {name}()")
            else:
                editor.execute(f"{head} WHEN {condition} BEGIN SELECT RAISE(ABORT, '{message}'); END")

    return migrations.RunPython(forward, thaw)
