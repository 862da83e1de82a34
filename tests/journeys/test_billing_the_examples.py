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


def test_a_company_with_its_own_tariffs_moves_in_as_the_guide_says(db, tmp_path):
    folder = EXAMPLES / "own-tariffs"
    assert run("load", folder / "tables")[1] == ""
    run("import_usage", folder / "calls-2026-06.csv")
    run("bill", "2026-06", "--bill-date", "2026-07-06")
    run("load", folder / "other_bills.csv")
    rows = csv.DictReader(run("report", "parallel-run", "--period", "2026-06", "--format", "csv")[0].splitlines())
    columns = ("jurisdiction", "element", "from_minutes", "from_jurisdiction", "from_rate")
    assert [tuple(row[name] for name in columns) for row in rows if row["difference"] != "0.00"] == [
        # XPL's PVU moves 400 of 1,000 minutes, each over half of 10 miles, to the interstate rates.
        ("intrastate", "local_switching", "0.00", "-8.00", "0.00"),
        ("intrastate", "transport_facility", "0.00", "-2.00", "0.00"),
        ("voip", "local_switching", "0.00", "2.00", "0.00"),
        # XTS's 700 interstate minutes over 20 miles were billed at 0.00025, and not 0.0002.
        ("interstate", "transport_facility", "0.00", "0.00", "-0.70"),
        ("voip", "transport_facility", "0.00", "0.40", "0.00"),
    ]
    run("bill", "2026-06", "--issue", "--bill-date", "2026-07-06")
    faces = csv.DictReader(run("report", "invoices", "--period", "2026-06", "--format", "csv")[0].splitlines())
    # XPL: 31.20 brought over, and 12 + 3 + 2 + 0.40. XTS: 6 + 2.80 of transport, and July's DS1 at 95 + 85.
    assert [row["total_due"] for row in faces] == ["48.60", "188.80"]
    run("documents", "2026-06", tmp_path / "bills")
    assert len(list((tmp_path / "bills").glob("*.pdf"))) == 2
