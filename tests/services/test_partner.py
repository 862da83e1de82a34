"""The `bill` command shares a large company's accounts with a second process."""

import os
import signal
from pathlib import Path

import pytest

from tests.factories import END_OFFICE
from tests.rating.usage.helpers import as_csv
from tests.servers import PATIENCE_SECONDS, wait_for
from tests.services import month
from tests.services.installation import BILL_JUNE, output_of

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
pytestmark = [pytest.mark.services, pytest.mark.skipif(CORES < 2, reason="A run has a partner only with two cores")]
MORE = [letter * 3 for letter in "EFGHIJK"]
ACNAS = [*month.ACNAS, *MORE]
# 1,000 intrastate minutes, routed direct, bear 1,000 × 0.0049447 = $4.94 and 1,000 × 0.0025791 = $2.58.
INVOICES = [(f"0999-{number:06}", f"B-{acna}", "issued", "7.52") for number, acna in enumerate(ACNAS, 1)]
SECOND_ACCOUNT = "SELECT 1 FROM carriers_account WHERE ban = 'B-BBB' FOR UPDATE"


def with_eleven_accounts(site, folder):
    tables = {
        "carriers": ["customer,acna,cic", *(f"Carrier {acna},{acna},01{n:02}" for n, acna in enumerate(MORE, 4))],
        "accounts": ["ban,acna,ocn,start", *(f"B-{acna},{acna},0999,2026-06-01" for acna in MORE)],
    }
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows))
        site.run("load", folder / f"{name}.csv")
    call = {"route": "direct", "seconds": 6000, "end_office": END_OFFICE}
    (folder / "calls.csv").write_text(as_csv(call | {"call_id": n, "cic": f"01{n % 11:02}"} for n in range(110)))
    site.run("import_usage", folder / "calls.csv")
    return site


def partner_of(process):
    (child,) = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return int(child)


def assert_billed_once(site):
    assert month.invoices(site) == INVOICES
    assert site.value("SELECT count(*) FROM receivables_entry") == 11
    assert site.run("verify").startswith("11 issued invoices recompute")


def test_two_processes_draft_and_number_as_one_would(embedded, tmp_path):
    site = with_eleven_accounts(embedded, tmp_path)
    assert "11 drafted, $82.72 in current charges" in site.run("bill", "2026-06")
    assert "11 issued, $82.72 in current charges" in site.run(*BILL_JUNE)
    assert "no new bills; 11 already billed" in site.run(*BILL_JUNE)
    assert_billed_once(site)


def test_a_run_does_not_load_what_reads_calls(embedded, tmp_path):
    site = with_eleven_accounts(embedded, tmp_path)
    bill = "from django.core.management import call_command; call_command('bill', '2026-06')"
    said = site.python(f"import sys; {bill}; print('numpy' in sys.modules)")
    assert "11 drafted" in said and said.split()[-1] == "False"


def test_runs_at_once_bill_each_account_once(embedded, tmp_path):
    site = with_eleven_accounts(embedded, tmp_path)
    for process in [site.launch(*BILL_JUNE) for _ in range(3)]:
        output_of(process)
    assert_billed_once(site)


def test_a_failure_of_the_partners_account_is_reported_and_takes_no_number(embedded, tmp_path):
    site = with_eleven_accounts(embedded, tmp_path)
    refuse = "BEGIN SELECT RAISE(ABORT, 'broken'); END"
    site.sql(f"CREATE TRIGGER broken BEFORE INSERT ON bills_invoice WHEN NEW.ban = 'B-BBB' {refuse}")
    output, errors = site.launch(*BILL_JUNE).communicate(timeout=PATIENCE_SECONDS)
    assert "10 issued" in output and "1 failed" in output and "B-BBB was not billed" in errors
    assert [row[:2] for row in month.invoices(site)[:2]] == [("0999-000001", "B-AAA"), ("0999-000002", "B-CCC")]


def test_a_run_whose_partner_dies_says_so_and_can_be_repeated(site, tmp_path):
    with_eleven_accounts(site, tmp_path)
    with site.holding(SECOND_ACCOUNT):
        run = site.launch(*BILL_JUNE)
        site.blocked()
        os.kill(partner_of(run), signal.SIGKILL)
        _, errors = run.communicate(timeout=PATIENCE_SECONDS)
    assert run.returncode == 1 and "other process stopped" in errors and "Traceback" not in errors
    assert "10 issued, $75.20 in current charges; 1 already billed" in site.run(*BILL_JUNE)
    assert_billed_once(site)


def test_the_partner_of_a_killed_run_goes_no_further(site, tmp_path):
    with_eleven_accounts(site, tmp_path)
    with site.holding(SECOND_ACCOUNT):
        run = site.launch(*BILL_JUNE)
        site.blocked()
        status = Path(f"/proc/{partner_of(run)}/cmdline")
        run.kill()
    wait_for(lambda: not status.exists() or not status.read_bytes(), "the partner to end")
    assert month.invoices(site) == INVOICES[:2]
    site.run(*BILL_JUNE)
    assert_billed_once(site)
