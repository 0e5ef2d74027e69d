"""Celery's filesystem transport, with messages that appear whole or not at all."""

import time
import uuid
from pathlib import Path
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps


class Channel(filesystem.Channel):
    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:  # type: ignore[override]
        # The stock channel writes in place, and a worker that reads half a message stops.
        folder = Path(self.data_folder_out)
        draft = folder.parent / "tmp" / f"{time.time_ns()}_{uuid.uuid4()}"
        draft.write_text(dumps(payload))
        draft.rename(folder / f"{draft.name}.{queue}.msg")


class Transport(filesystem.Transport):
    Channel = Channel
