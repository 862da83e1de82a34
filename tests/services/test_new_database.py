"""A new database is made in one step, and must be what replaying every migration would give."""

import json

import pytest

from tests.services.installation import Installation

pytestmark = pytest.mark.services
DESCRIBE = """
import json
from django.db import connection
look, found = connection.introspection, {}
with connection.cursor() as cursor:
    for table in look.table_names():
        # SQLite takes no notice of the word "unsigned".
        columns = [
            [c.name, str(c.type_code).lower().removesuffix(" unsigned"), c.display_size, c.null_ok, c.default]
            for c in look.get_table_description(cursor, table)
        ]
        rules = [
            [rule.get(key) for key in ("columns", "unique", "foreign_key", "check")]
            for rule in look.get_constraints(cursor, table).values()
        ]
        cursor.execute(f"SELECT count(*) FROM {table}")
        found[table] = [cursor.fetchone()[0], sorted(map(str, columns)), sorted(map(str, rules))]
    cursor.execute(
        "SELECT sql FROM sqlite_master WHERE type = 'trigger'" if connection.vendor == "sqlite"
        else "SELECT pg_get_triggerdef(oid) || pg_get_functiondef(tgfoid) FROM pg_trigger WHERE NOT tgisinternal"
    )
    found["triggers"] = sorted(cursor.fetchall())
print(json.dumps(found))
"""


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_a_new_database_has_the_tables_rules_triggers_and_rows_of_a_replayed_one(database, tmp_path, request):
    server = request.getfixturevalue("postgres") if database == "postgres" else ""
    with Installation(tmp_path / "new", server) as new, Installation(tmp_path / "replayed", server) as replayed:
        assert "Created the database" in new.run("migrate")
        replayed.run("migrate", "contenttypes", "0001")
        assert "Applying bills.0001_initial" in replayed.run("migrate")
        made, expected = (json.loads(site.python(DESCRIBE)) for site in (new, replayed))
    assert expected["triggers"]
    assert made == expected
