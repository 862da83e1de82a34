import subprocess
import sys

from common.version import VERSION


def test_version_is_ours_and_not_djangos(settings):
    command = [sys.executable, settings.BASE_DIR / "manage.py", "--version"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == f"{VERSION}\n"
