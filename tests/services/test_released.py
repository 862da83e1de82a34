"""What a release stored opens whole in every later one. Add a backup for each new format, and never remake one.

format-1.zip holds `examples/` billed for June and July 2026, with a payment and, as call file 2, one late call.
"""

from pathlib import Path

import pytest

from tests.services.installation import PROJECT, Installation

pytestmark = pytest.mark.services


def test_format_1_restores_recomputes_and_can_be_corrected(tmp_path):
    with Installation(tmp_path / "home") as site:
        site.run("restore", Path(__file__).parent / "released" / "format-1.zip")
        assert site.run("verify").startswith("4 issued invoices recompute")
        assert "accepted 0, duplicate 60" in site.run("import_usage", PROJECT / "examples" / "calls-2026-06.csv")
        site.run("call_files", "--withdraw", 2, "--reason", "Another company's")
        site.run("bill", "2026-08", "--issue", "--bill-date", "2026-09-08")
        # The late call's 10 minutes: 5.4 × (0.0049447 + 0.0025791) + 4.6 × 0.002. The other has its DS1.
        bills = [(row["invoice"], row["current_charges"]) for row in site.report("invoices", "2026-08")]
        assert bills == [("9900-000005", "-0.05"), ("9900-000006", "125.77")]
