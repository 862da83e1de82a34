"""The default installation: SQLite, and a queue in a folder."""

import resource
import signal
import subprocess
from pathlib import Path

import pytest

from tests.servers import PATIENCE_SECONDS, free_port, wait_for
from tests.services.installation import BILL_JUNE
from tests.services.month import TOO_FEW_BYTES, assert_undisturbed

pytestmark = pytest.mark.services
# Imports, but dies as soon as one step has been done.
DYING = """
import os, signal
from rating.usage import operations
from rating.usage.store import parquet, tallies
def step(*arguments, real={step}):
    real(*arguments)
    os.kill(os.getpid(), signal.SIGKILL)
{step} = step
operations.import_files({paths!r}, None)
"""


def processes_in(folder):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if (process / "cwd").readlink() == folder:
                found.append(process.name)
        except OSError:
            continue
    return found


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_serve_runs_jobs_and_leaves_no_process(embedded, calls, stop):
    serving = embedded.start("serve", f"--port={free_port()}", stdout=subprocess.PIPE)
    assert "Meetpoint is at" in serving.stdout.readline()
    embedded.upload(*calls)
    embedded.ended()
    embedded.start_runs()
    assert {state for state, _, _ in embedded.ended()} == {"done"}
    assert len(processes_in(embedded.home)) >= 4
    serving.send_signal(stop)
    if serving.wait(PATIENCE_SECONDS) == -signal.SIGKILL:
        wait_for(lambda: not processes_in(embedded.home), "the services to follow their parent")
    assert processes_in(embedded.home) == []
    assert_undisturbed(embedded)


def test_imports_that_are_killed_or_run_out_of_disk_leave_nothing(embedded, calls):
    for step in ("parquet.save", "tallies.save_counts"):
        killed = embedded.start("shell", "--command", DYING.format(step=step, paths=[*map(str, calls)]))
        assert killed.wait(PATIENCE_SECONDS) == -signal.SIGKILL
        assert embedded.stray_files()
    assert "File too large" in embedded.refusal(
        "import_usage", *calls, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (TOO_FEW_BYTES,) * 2)
    )
    assert embedded.stray_files() == []
    embedded.run("import_usage", *calls)
    embedded.run(*BILL_JUNE)
    assert_undisturbed(embedded)
