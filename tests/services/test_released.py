"""What a release stored opens whole in every later one. Add a backup for each new format, and never remake one.

format-1.zip holds `examples/` billed for June and July 2026, with a payment and, as call file 2, one late call.
The data folders are described in `released/make_folders.py`, which had the release write them.
"""

import csv
import json
import sqlite3
from pathlib import Path
from zipfile import ZipFile

import psycopg
import pytest

from tests.services.installation import PROJECT, Installation
from tests.services.released.make_folders import MONTHS, REPORTS

pytestmark = pytest.mark.services

RELEASED = Path(__file__).parent / "released"
# Sentences for people, which a later release may word better.
PROSE = {"why", "note", "lapse", "detail", "cause", "description"}


def test_format_1_restores_recomputes_and_can_be_corrected(tmp_path):
    with Installation(tmp_path / "home") as site:
        site.run("restore", RELEASED / "format-1.zip")
        assert site.run("verify").startswith("4 issued invoices recompute")
        assert "accepted 0, duplicate 60" in site.run("import_usage", PROJECT / "examples" / "calls-2026-06.csv")
        site.run("call_files", "--withdraw", 2, "--reason", "Another company's")
        site.run("bill", "2026-08", "--issue", "--bill-date", "2026-09-08")
        # The late call's 10 minutes: 5.4 × (0.0049447 + 0.0025791) + 4.6 × 0.002. The other has its DS1.
        bills = [(row["invoice"], row["current_charges"]) for row in site.report("invoices", "2026-08")]
        assert bills == [("9900-000005", "-0.05"), ("9900-000006", "125.77")]


def test_an_old_backup_is_sealed_even_when_restored_over_an_empty_newer_database(tmp_path, postgres):
    for name, server in {"sqlite": "", "postgres": postgres}.items():
        with Installation(tmp_path / name, server) as site:
            site.run("migrate")
            site.run("restore", RELEASED / "format-1.zip")
            assert site.run("verify").startswith("4 issued invoices recompute")
            assert site.value("SELECT count(*) FROM seals_seal") >= 5


def figures(report, released):
    """A report's rows in the released columns, since a later release may add others."""
    columns = next(csv.reader(released.splitlines()))
    rows = csv.DictReader(report.splitlines())
    return [{name: bool(row[name]) if name in PROSE else row[name] for name in columns} for row in rows]


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_a_released_folder_upgrades_in_place_and_carries_on(tmp_path, request, database):
    with ZipFile(RELEASED / f"491b4c5-{database}.zip") as archive:
        archive.extractall(tmp_path)
    server = request.getfixturevalue("postgres") if database == "postgres" else ""
    with Installation(tmp_path / "home", server) as site:
        if server:
            site.sql((tmp_path / "database.sql").read_text())
        site.run("migrate")

        assert site.run("verify").startswith("6 issued invoices recompute to the cent")
        assert site.sql("SELECT DISTINCT engine_version FROM bills_rating") == [(1,)]
        for table in ("bills_invoice", "bills_invoiceline", "bills_rating", "receivables_entry"):
            for statement in (f"UPDATE {table} SET id = id", f"DELETE FROM {table}"):
                with pytest.raises((sqlite3.IntegrityError, psycopg.IntegrityError), match="append-only"):
                    site.sql(statement)

        reports = json.loads(site.python(REPORTS % (MONTHS,)))
        for name, released in json.loads((tmp_path / "reports.json").read_text()).items():
            assert figures(reports[name], released) == figures(released, released), name

        # The release left an import in the queue, of a file in the user's own layout.
        assert site.sql("SELECT kind, state FROM jobs_job") == [("import_upload", "queued")]
        site.worker()
        assert site.ended() == [("done", 1, "")]

        site.run("bill", "2026-09", "--issue", "--bill-date", "2026-10-05")
        # That file's 1,000 minutes: 540 × (0.0049447 + 0.0025791) + 460 × 0.002. The other has its DS1.
        bills = [
            (row["invoice"], row["current_charges"], row["corrections"]) for row in site.report("invoices", "2026-09")
        ]
        assert bills == [("9900-000007", "4.98", "0.00"), ("9900-000008", "125.77", "0.00")]
        assert not [row for row in site.report("charges", "2026-09") if row["cause"]]
        assert site.run("verify").startswith("8 issued invoices recompute to the cent")
