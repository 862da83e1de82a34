"""The queue in a folder, made safe against a crash or a full disk in mid-write."""

import logging
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem, virtual
from kombu.utils.json import dumps, loads

logger = logging.getLogger(__name__)


class Channel(filesystem.Channel):
    # Nothing is broadcast, so routes stay in memory and there is no control file to be damaged.
    supports_fanout = False
    get_table = virtual.Channel.get_table

    def _paths(self, queue: str) -> list[Path]:
        return sorted(Path(self.data_folder_in).glob(f"*.{queue}.msg"))

    def waiting(self, queue: str) -> Iterator[bytes]:
        for path in self._paths(queue):
            with suppress(FileNotFoundError):
                yield path.read_bytes()

    def _put(self, queue: str, payload: dict[str, Any], **kwargs: Any) -> None:  # type: ignore[override]
        """Written whole and then renamed, so that a worker never reads half a message."""
        name = f"{time.time_ns()}_{uuid.uuid4()}"
        partial = Path(self.data_folder_out) / f"{name}.partial"
        try:
            partial.write_text(dumps(payload))
            partial.rename(partial.with_name(f"{name}.{queue}.msg"))
        finally:
            partial.unlink(missing_ok=True)

    def _get(self, queue: str, timeout: float | None = None) -> dict[str, Any]:
        for path in self._paths(queue):
            try:
                content = path.read_bytes()
                # Of two workers that read it, only one can remove it.
                path.unlink()
            except OSError:
                continue
            try:
                payload = loads(content)
                self.message_to_python(payload)
            except (ValueError, LookupError, TypeError, AttributeError):
                logger.warning("%s was damaged, and is removed. The scheduler sends its job again.", path)
            else:
                return payload
        raise Empty


class Transport(filesystem.Transport):
    Channel = Channel
