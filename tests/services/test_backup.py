import psycopg
import pytest

from tests.services import month
from tests.services.installation import BILL_JUNE, Installation

pytestmark = pytest.mark.services
HISTORY = "SELECT name, history_type, history_change_reason FROM carriers_historicalcompany ORDER BY history_id"
RENAME = """
from factors.carriers.models import Company
company = Company.objects.get()
company.name = "Peñasco Telephone"
company.store(None, "Renamed")
"""


def test_a_company_moves_from_sqlite_to_postgresql_and_back(embedded, postgres, calls, tmp_path):
    embedded.run("import_usage", *calls)
    embedded.run(*BILL_JUNE)
    embedded.python(RENAME)
    embedded.run("backup", tmp_path / "june.zip")
    with Installation(tmp_path / "moved", postgres) as moved:
        moved.run("restore", tmp_path / "june.zip")
        month.assert_undisturbed(moved)
        assert moved.report("charges") == embedded.report("charges")
        assert moved.sql(HISTORY) == embedded.sql(HISTORY)
        assert moved.sql(HISTORY)[1] == ("Peñasco Telephone", "~", "Renamed")
        for change in (
            "UPDATE bills_invoice SET ban = 'X'",
            "DELETE FROM bills_invoiceline",
            "DELETE FROM receivables_entry",
        ):
            with pytest.raises(psycopg.IntegrityError, match="append-only"):
                moved.sql(change)
        assert "has records already" in moved.refusal("restore", tmp_path / "june.zip")

        july = month.write_calls(tmp_path, start="2026-07-10 10:00:00")
        assert f"accepted {month.ACCEPTED}," in moved.run("import_usage", calls[0], *july)
        moved.run("bill", "2026-07", "--issue", "--bill-date", "2026-08-03")
        billed = month.invoices(moved, "2026-07")
        assert [(number, charges) for number, *_, charges in billed] == [
            (f"0999-00000{n}", "18.81") for n in (5, 6, 7, 8)
        ]
        moved.run("backup", tmp_path / "july.zip")

    with Installation(tmp_path / "back") as back:
        back.run("restore", tmp_path / "july.zip")
        assert back.run("verify").startswith("8 issued invoices recompute")
        assert month.invoices(back, "2026-07") == billed


def test_a_changed_byte_fails_verify_and_is_reported_by_backup(embedded, calls, tmp_path):
    embedded.run("import_usage", calls[0])
    name = embedded.value("SELECT path FROM usage_part")
    content = bytearray((embedded.home / "files" / name).read_bytes())
    content[1000] ^= 1
    (embedded.home / "files" / name).write_bytes(content)
    assert f"{name} has changed" in embedded.refusal("verify")
    backing_up = embedded.launch("backup", tmp_path / "backup.zip")
    assert f"{name} has changed" in backing_up.communicate()[1]
    with Installation(tmp_path / "restored") as restored:
        restored.run("restore", tmp_path / "backup.zip")
        assert restored.value("SELECT accepted FROM usage_usagefile") == 4_000
        assert f"{name} has changed" in restored.refusal("verify")
