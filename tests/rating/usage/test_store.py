import errno
import hashlib
import os

import pytest

from common.refusals import Refusal
from rating.usage import queries, staging
from rating.usage import totals as usage_totals
from rating.usage.models import AreaCode, UsageFile
from rating.usage.store import folders, parquet, tallies
from tests.rating.usage.helpers import JUNE, import_calls, stored


def on_disk(root):
    files = (path for path in root.rglob("*") if path.is_file())
    return {str(path.relative_to(root)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


@pytest.fixture
def imported(company, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True):
        return import_calls([{}, {"seconds": "x"}])


def test_the_database_names_every_stored_file_with_its_checksum(imported, stored_files):
    assert len(queries.stored_files()) == 2
    assert on_disk(stored_files) == queries.stored_files()


def test_another_format_is_refused_on_opening(company, imported, monkeypatch):
    monkeypatch.setattr(parquet, "FORMATS_READ", ("3", "4"))
    for read in (lambda: stored(company, "line"), lambda: usage_totals.daily_totals(company, JUNE)):
        with pytest.raises(Refusal, match="is in call store format 2, and this version of Meetpoint reads formats 3"):
            read()


@pytest.mark.parametrize("damage", [os.unlink, lambda path: path.write_bytes(path.read_bytes()[:-20])])
def test_a_lost_part_is_named(imported, damage):
    path = imported.parts.get(rejected=False).path
    damage(parquet.located(path))
    with pytest.raises(Refusal, match=f"{path} cannot be read .* Restore it from a backup"):
        import_calls([{}])


@pytest.mark.parametrize(("module", "step"), [(os, "fsync"), (tallies, "save_counts")])
def test_a_full_disk_leaves_nothing_behind(imported, stored_files, monkeypatch, module, step):
    def full(*args):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = on_disk(stored_files)
    monkeypatch.setattr(module, step, full)
    with pytest.raises(OSError, match="No space"):
        import_calls([{"call_id": 1}])
    assert (list(UsageFile.objects.all()), on_disk(stored_files)) == ([imported], before)


def test_the_sweep_removes_only_what_a_dead_import_left(imported, stored_files):
    before, store = on_disk(stored_files), stored_files / "calls"
    (committed,) = store.iterdir()
    committed.with_suffix(".unfinished").touch()
    for name in ("dead", "of-another-database"):
        (store / name).mkdir()
        (store / name / "00001.parquet").touch()
    (store / "dead.unfinished").touch()
    with folders.new_folder() as running:
        (stored_files / running / "00001.parquet").touch()
        folders.sweep()
        kept = {f"{running}/00001.parquet", f"{running}.unfinished", "calls/of-another-database/00001.parquet"}
        assert set(on_disk(stored_files)) == set(before) | kept


def test_a_table_that_changes_during_an_import_is_used(company, monkeypatch):
    def stage_then_revise(*args, stage=staging.stage):
        staged = stage(*args)
        AreaCode.objects.filter(code="512").update(place="OK")
        return staged

    monkeypatch.setattr(staging, "stage", stage_then_revise)
    import_calls([{}, {}])
    assert usage_totals.daily_totals(company, JUNE).select("placement", "records").rows() == [("interstate", 1)]
