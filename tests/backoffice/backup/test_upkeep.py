from datetime import datetime, timedelta
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from backoffice import integrity
from backoffice.backup.archive import manifest_of
from backoffice.backup.folder import thin, worth_keeping
from backoffice.schedules import operations
from backoffice.schedules.models import Schedule
from rating.bills.models import Revenue
from rating.receivables.models import Entry, InvoiceState
from rating.seals.chain import seal
from rating.seals.models import Head
from rating.usage.models import Tally
from tests.common.jobs.helpers import drain
from tests.rating.bills.helpers import World, call
from tests.rating.receivables.books import pay
from tests.tampering import tamper


@pytest.fixture
def world(db, tmp_path, settings, monkeypatch):
    # It closes the connection, which holds this test's transaction.
    for command in ("backup", "restore"):
        monkeypatch.setattr(f"backoffice.management.commands.{command}.refuse_unless_migrated", lambda: None)
    settings.BACKUP_FOLDER = tmp_path / "backups"
    world = World(tmp_path)
    world.calls(call(100))
    world.calls(call(200))
    world.bill()
    return world


@pytest.fixture
def good(world, tmp_path):
    run("backup", tmp_path / "good.zip")
    return tmp_path / "good.zip"


def run(*arguments):
    said = StringIO()
    call_command(*map(str, arguments), stdout=said, stderr=said)
    return said.getvalue()


def run_now(kind):
    operations.add_missing()
    operations.start(Schedule.objects.get(kind=kind), timezone.now())
    return next(job for job in drain() if job.kind == kind)


def test_damaged_files_do_not_stop_a_backup_and_come_back_from_an_earlier_one(good, stored_files, tmp_path):
    changed, lost = sorted(integrity.stored_files())[:2]
    (stored_files / changed).write_bytes(b"damaged")
    (stored_files / lost).unlink()
    said = run("backup", tmp_path / "later.zip")
    assert f"{changed} has changed" in said and f"{lost} cannot be read" in said
    assert manifest_of(tmp_path / "later.zip").tables["bills_invoice"] == 1
    with pytest.raises(CommandError, match="no good copy"):
        run("restore", tmp_path / "later.zip", "--only", changed)
    with pytest.raises(CommandError, match="not a stored file"):
        run("restore", good, "--only", "../secret_key")
    assert run("restore", good, "--only", changed) == f"Restored {changed}.\n"
    assert run("restore", good, "--damaged") == f"Restored {lost}.\n"
    assert "1 issued invoices recompute" in run("verify")


def test_a_chain_that_was_worked_out_again_passes_alone_but_not_against_a_backup(world, tmp_path):
    key = pay(world.account, "07-10", "1").pk
    run("backup", tmp_path / "july.zip")
    pay(world.account, "07-11", "1")
    assert "recompute" in run("verify", "--against", tmp_path / "july.zip")
    tamper("receivables_entry", f"UPDATE receivables_entry SET amount = -200 WHERE id = {key}")
    tamper("seals_seal", "DELETE FROM seals_seal")
    Head.objects.all().delete()
    seal(world.account.pk, Entry.objects.all())
    assert "recompute" in run("verify")
    with pytest.raises(CommandError, match=f"Ledger entry {key} is not as it was"):
        run("verify", "--against", tmp_path / "july.zip")


def test_lost_call_totals_fail_until_they_are_rebuilt(world):
    Tally.objects.filter(pk=Tally.objects.first().pk).delete()
    with pytest.raises(CommandError, match="verify --repair"):
        run("verify")
    run("verify", "--repair")
    assert "call totals agree" in run("verify")


def test_figures_kept_for_lists_and_charts_are_checked_and_rebuilt(world):
    Revenue.objects.all().delete()
    InvoiceState.objects.update(unpaid=0)
    assert "charted revenue or unpaid amounts" in run("verify")
    assert "rebuilt" in run("verify", "--repair")
    assert list(Revenue.objects.values_list("amount", "millis")) == [(3, 300 * 60_000)]
    assert (InvoiceState.objects.get().unpaid, "--repair" in run("verify")) == (3, False)


def test_the_scheduled_jobs_succeed_and_then_fail_visibly_on_damage(world, stored_files, settings):
    assert [run_now(kind).state for kind in ("verify", "backup")] == ["done", "done"]
    (whole,) = settings.BACKUP_FOLDER.iterdir()
    whole = whole.rename(whole.with_name("meetpoint-2001-01-01-010000.zip"))
    settings.BACKUPS_KEPT = (1, 0, 0)
    name = min(integrity.stored_files())
    (stored_files / name).write_bytes(b"damaged")
    assert [name in run_now(kind).error for kind in ("verify", "backup")] == [True, True]
    # The old one has the last good copy, so thinning leaves it.
    assert (whole.exists(), len(list(settings.BACKUP_FOLDER.iterdir()))) == (True, 2)


def test_thinning_keeps_the_last_of_each_day_week_and_month():
    # Twice a day, through Wednesday, July 15.
    times = [datetime(2026, 7, 15, 13) - timedelta(hours=12 * back) for back in range(200)]
    kept = sorted(worth_keeping(times, days=2, weeks=3, months=3))
    assert [f"{time:%m-%d %H}" for time in kept] == [
        "05-31 13",
        "06-30 13",
        "07-05 13",
        "07-12 13",
        "07-14 13",
        "07-15 13",
    ]


def test_thinning_removes_only_files_that_it_named(tmp_path, settings):
    settings.BACKUPS_KEPT = (1, 0, 0)
    for name in ("meetpoint-2026-07-01-010000.zip", "meetpoint-2026-07-02-010000.zip", "meetpoint-2026-06-01.zip"):
        (tmp_path / name).touch()
    assert thin(tmp_path) == ["meetpoint-2026-07-01-010000.zip"]
    assert len(list(tmp_path.glob("*.zip"))) == 2
