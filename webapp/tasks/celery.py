"""The Celery application. A message only says "there is work": the database says which."""

import logging
import socket
import time
from typing import Any

from celery import Celery, signals
from django.conf import settings

log = logging.getLogger(__name__)

QUEUE = "scoring"
WORK_TASK = "work"
# Celery sets the time limit by the message, so long tasks have a message of their own.
LONG_WORK_TASK = "long-work"
# Enough for both of a mail server's answers to DATA.
LONG_SECONDS = 12 * 60
GRACE_SECONDS = 5
LIFE_SECONDS = 15
BROKER_REST_SECONDS = 2

app = Celery("eupnea")
app.conf.update(
    task_default_queue=QUEUE,
    task_ignore_result=True,
    task_publish_retry=False,
    task_soft_time_limit=settings.JOB_SECONDS,
    task_time_limit=settings.JOB_SECONDS + GRACE_SECONDS,
    broker_connection_timeout=1,
    broker_connection_max_retries=None,
    broker_connection_retry_on_startup=True,
    worker_enable_remote_control=False,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    worker_max_memory_per_child=1_000_000,
)
if settings.REDIS_URL:
    app.conf.update(
        broker_url=settings.REDIS_URL,
        broker_transport_options={"socket_connect_timeout": 1, "socket_timeout": 5},
        worker_prefetch_multiplier=1,
    )
else:
    app.conf.update(
        broker_url="filesystem://localhost",
        broker_transport="webapp.tasks.broker:Transport",
        broker_transport_options={
            "data_folder_in": str(settings.DATA_DIR / "queue"),
            "data_folder_out": str(settings.DATA_DIR / "queue"),
            "control_folder": str(settings.DATA_DIR / "queue-control"),
            "polling_interval": 0.02,
        },
        # With a limit, this transport pauses for 2 s each time that it is reached.
        worker_prefetch_multiplier=0,
    )


_failed_at = -float("inf")


def wake_workers(count: int = 1, message: str = WORK_TASK) -> None:
    """Never raises: if the broker is away, the scheduler sends the message later."""
    global _failed_at
    if time.monotonic() - _failed_at < BROKER_REST_SECONDS:
        return
    try:
        with _connect() as connection:
            for _ in range(count):
                app.send_task(message, connection=connection, ignore_result=True)
    except Exception as error:
        _failed_at = time.monotonic()
        log.warning("The broker is away (%s)", type(error).__name__)


def count_messages() -> int | None:
    """None while the broker is away."""
    try:
        with _connect() as connection:
            return int(connection.default_channel.queue_declare(QUEUE).message_count)
    except Exception:
        return None


def _connect() -> Any:
    # Left alone, a connection keeps trying while a user waits.
    return app.connection_for_write(transport_options={"max_retries": 0, "socket_timeout": 1})


def show_life(process: str) -> None:
    """A container's health check looks at this file's age."""
    (settings.DATA_DIR / f"{process}-alive-{socket.gethostname()}").touch()


@signals.worker_ready.connect
def keep_showing_life(sender: Any, **_: Any) -> None:
    show_life("worker")
    sender.timer.call_repeatedly(LIFE_SECONDS, show_life, ("worker",))


@signals.setup_logging.connect
def keep_django_logging(**_: Any) -> None:
    """With a receiver here, Celery leaves the log's format alone."""
