"""The `meetpoint` command, which is also `manage.py`."""

import atexit
import gc
import os
import sys

from common.version import VERSION


def main() -> None:
    if sys.argv[1:] in (["--version"], ["version"]):
        print(VERSION)
        return
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
    # Nothing here multiplies matrices, so NumPy need not start a thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Start-up and rating make many objects and few cycles, so the default collector mostly wastes time.
    gc.set_threshold(200_000, 20, 20)
    # Spares the last collection, over everything, as the process ends.
    atexit.register(gc.freeze)
    from django.core.management import execute_from_command_line

    execute_from_command_line(sys.argv)


if __name__ == "__main__":
    main()
