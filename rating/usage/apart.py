"""Runs a reader in a process of its own, so that if it dies, or takes too much memory, nothing else does.

A process that has finished a file is kept for the next, as starting one takes a second.
"""

import atexit
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, TypeVar

from django.conf import settings

from common.refusals import Refusal
from rating.usage import allocators, limits

T = TypeVar("T")
Progress = Callable[[int, int], None]
_SECONDS_BETWEEN_LOOKS = 0.05
_PROGRESS, _RETURNED, _RAISED = range(3)
_idle: list["_Process"] = []
_taking = threading.Lock()


class Died(Refusal):
    """Its text is the rest of a sentence that begins with the file's name."""


class _Process:
    def __init__(self) -> None:
        self.pipe, theirs = Pipe()
        command = [sys.executable, "-m", __name__, str(theirs.fileno())]
        path = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]))
        with theirs:
            self.child = subprocess.Popen(
                command, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL, env=os.environ | {"PYTHONPATH": path}
            )

    def answer(self, progress: Progress | None) -> tuple[int, Any]:
        while True:
            if allocators.memory_of(self.child.pid) > limits.READER_MEMORY_BYTES:
                raise Died(f"needs over {limits.READER_MEMORY_BYTES // 2**20:,} MB of memory to read. Split it.")
            if self.pipe.poll(_SECONDS_BETWEEN_LOOKS):
                try:
                    kind, value = self.pipe.recv()
                except (EOFError, OSError):
                    raise Died(f"stopped its reader (exit status {self.child.wait()}). Is it damaged?") from None
                if kind != _PROGRESS:
                    return kind, value
                if progress:
                    progress(*value)

    def stop(self) -> None:
        self.child.kill()
        self.child.wait()
        self.pipe.close()


def run(work: Callable[..., T], arguments: tuple[Any, ...], progress: Progress | None) -> T:
    """`work(*arguments, progress)`, which must not use the database. What it raises is raised here."""
    with _taking:
        process = _idle.pop() if _idle else None
    if process and process.child.poll() is not None:
        process.stop()
        process = None
    process = process or _Process()
    try:
        process.pipe.send((work, arguments, str(settings.MEDIA_ROOT)))
        kind, value = process.answer(progress)
    except BaseException:
        process.stop()
        raise
    # One that the system refused may be under a limit that has since been lifted.
    if isinstance(value, OSError):
        process.stop()
    else:
        _idle.append(process)
    if kind == _RAISED:
        raise value
    return value


@atexit.register
def _stop_idle() -> None:
    while _idle:
        _idle.pop().stop()


def _serve(pipe: Connection) -> None:
    import django

    # If the system runs out of memory, it should stop this process and not the worker.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    threading.Thread(target=_end_with_parent, args=[os.getppid()], daemon=True).start()
    allocators.reuse_freed_memory()
    django.setup()
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        while True:
            work, arguments, settings.MEDIA_ROOT = pipe.recv()
            try:
                answer = _RETURNED, work(*arguments, lambda *done: pipe.send((_PROGRESS, done)))
            except (Refusal, OSError) as error:
                answer = _RAISED, error
            pipe.send(answer)
            del answer
            allocators.return_freed_memory()


def _end_with_parent(parent: int) -> None:
    """So that it writes no more parts for an import whose worker has been killed."""
    while os.getppid() == parent:
        time.sleep(4 * _SECONDS_BETWEEN_LOOKS)
    os._exit(1)


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
