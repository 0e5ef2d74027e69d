"""Celery's filesystem transport, with messages that appear whole or not at all."""

import time
import uuid
from pathlib import Path
from typing import Any

from kombu.transport import filesystem, virtual
from kombu.utils.json import dumps


class Channel(filesystem.Channel):
    # For a fanout it keeps its routes in a file, which a full disk leaves empty and unreadable.
    supports_fanout = False

    def get_table(self, exchange: str) -> Any:
        return virtual.Channel.get_table(self, exchange)

    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:  # type: ignore[override]
        # The stock channel writes in place, and a worker that reads half a message stops.
        folder = Path(self.data_folder_out)
        draft = folder.parent / "tmp" / f"{time.time_ns()}_{uuid.uuid4()}"
        draft.write_text(dumps(payload))
        draft.rename(folder / f"{draft.name}.{queue}.msg")


class Transport(filesystem.Transport):
    Channel = Channel
