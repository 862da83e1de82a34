"""The commands on the README's first screen."""

import csv
from io import StringIO

from django.conf import settings
from django.core.management import call_command

EXAMPLES = settings.BASE_DIR / "examples"


def run(*arguments):
    out, warnings = StringIO(), StringIO()
    call_command(*map(str, arguments), stdout=out, stderr=warnings)
    return out.getvalue(), warnings.getvalue()


def test_from_the_example_files_to_issued_invoices(db):
    run("load", EXAMPLES / "tables")
    assert "accepted 60" in run("import_usage", EXAMPLES / "calls-2026-06.csv")[0]
    assert run("bill", "2026-06", "--issue", "--bill-date", "2026-07-06")[1] == ""
    faces = csv.DictReader(run("report", "invoices", "--period", "2026-06", "--format", "csv")[0].splitlines())
    # XLD: of 3,000 intrastate minutes, 1,380 are VoIP (2.76) and 1,620 pay switching (8.01) and common line (4.18).
    # XWV: 750 minutes each way pay switching (1.50) and transport (0.75 + 0.75), and a DS1 41.92 + 125.77.
    assert [(row["invoice"], row["due_date"], row["total_due"]) for row in faces] == [
        ("9900-000001", "2026-08-06", "14.95"),
        ("9900-000002", "2026-08-06", "170.69"),
    ]
    assert run("verify")[0].startswith("2 issued invoices recompute to the cent")
