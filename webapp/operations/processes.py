"""The site's three kinds of process, and the one that keeps them all running."""

import gc
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.db import Error, connection, connections
from django.template.loader import get_template
from django.urls import get_resolver
from gunicorn.app.base import BaseApplication

from scoring.model.errors import InputError
from webapp.accounts.actions import invite_founder
from webapp.accounts.models import Invitation, User
from webapp.core import deadlines
from webapp.core.chunked import accept_chunked
from webapp.operations.views import packed_plotly
from webapp.tasks import queue
from webapp.tasks.waiting import MAX_WAITING

# Four for pages, beside those that may sleep until a task is done.
WEB_THREADS = 4 + MAX_WAITING
# More objects than most pages make, so that they are dead by the time of a collection.
WEB_GC_THRESHOLD = 10_000
STOP_SECONDS = 8
RESTART_SECONDS = 1.0
# Any number that is the same in every process.
MIGRATION_LOCK = 0x45555041
SUPERVISED = "EUPNEA_SUPERVISED"


def migrate() -> None:
    """Machines that start together take turns."""
    connections.close_all()
    deadlines.scale(deadlines.COMMAND_FACTOR)
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    connections.close_all()
    deadlines.scale(1)


def first_link(address: str) -> str | None:
    """Until there is a user, each start makes a new link and ends the one before."""
    if User.objects.exists():
        return None
    Invitation.objects.filter(clinic=None).end()
    return f"Create your clinic and its first user here, once:\n  {address}{invite_founder()}"


def address_of(host: str, port: int) -> str:
    name = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    return settings.PUBLIC_URL or f"http://{name}:{port}"


def run_web(host: str, port: int, processes: int) -> None:
    application = accept_chunked(get_wsgi_application())

    class Server(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            options = {
                "bind": f"[{host}]:{port}" if ":" in host else f"{host}:{port}",
                "workers": processes,
                "threads": WEB_THREADS,
                "worker_class": "gthread",
                "graceful_timeout": STOP_SECONDS - 3,
                "timeout": 120,
                # Longer than a proxy keeps an idle connection, so that it never meets a closed one.
                "keepalive": 130,
                "control_socket_disable": True,
                "forwarded_allow_ips": "",
                "logconfig_dict": settings.LOGGING,
            }
            for name, value in options.items():
                if name in self.cfg.settings:
                    self.cfg.set(name, value)

        def load(self) -> Any:
            return application

    # Loaded once, before the processes fork.
    get_resolver().reverse_dict  # noqa: B018
    for path in (settings.ASSETS_DIR / "templates").rglob("*.html"):
        get_template(path.relative_to(settings.ASSETS_DIR / "templates").as_posix())
    packed_plotly()
    connections.close_all()
    gc.freeze()
    gc.set_threshold(WEB_GC_THRESHOLD)
    Server().run()


def run_worker(processes: int) -> None:
    from webapp.operations.scheduler import clear_scratch
    from webapp.operations.worker import work_next

    clear_scratch()
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    work_next.app.worker_main(["--quiet", "worker", f"--concurrency={processes}", *quiet])


def prepare_child() -> None:
    """Patients' data stays out of the system's temporary folder, and no child outlives `serve`."""
    tempfile.tempdir = settings.FILE_UPLOAD_TEMP_DIR
    if not os.environ.pop(SUPERVISED, None):
        return

    def watch() -> None:
        # The pipe closes when the parent ends, however it ends.
        os.read(0, 1)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


def serve(host: str, port: int, workers: int, welcome: str | None = None) -> None:
    check_free(host, port)
    migrate()
    address = address_of(host, port)
    welcome = welcome or first_link(address)
    connections.close_all()
    hosts = f"{os.environ.get('EUPNEA_ALLOWED_HOSTS', '')} {host}"
    environment = os.environ | {SUPERVISED: "1", "EUPNEA_ALLOWED_HOSTS": hosts}

    def start(arguments: tuple[str, ...]) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-P", "-m", "webapp.cli", *arguments]
        # Their logs go to standard error. Standard output has only Celery's remarks on Ctrl-C.
        return subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            process_group=0,
        )

    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())
    commands = [
        ("web", "--host", host, "--port", str(port)),
        ("worker", "--processes", str(workers)),
        ("scheduler",),
    ]
    children = {command: start(command) for command in commands}
    announced = False
    while not stopping.wait(RESTART_SECONDS if announced else 0.05):
        if not announced and (announced := _listens(host, port)):
            lines = [
                f"Eupnea is at {address}. Ctrl-C stops it.",
                f"Its data is in {settings.DATA_DIR}.",
            ]
            print(*lines, *filter(None, [welcome]), sep="\n", flush=True)
        for command, child in children.items():
            if child.poll() is not None:
                print(f"The {command[0]} process stopped, and starts again.", file=sys.stderr)
                _kill(child)
                children[command] = start(command)
    _stop(list(children.values()))
    print("Eupnea has stopped.", flush=True)


def check_free(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "Unknown host"
        raise InputError(
            f"Eupnea cannot listen on {host}, port {port}: {cause}. Choose another with --port."
        ) from None


def _listens(host: str, port: int) -> bool:
    with suppress(OSError), socket.create_connection((host, port), timeout=1):
        return True
    return False


def _stop(children: list["subprocess.Popen[bytes]"]) -> None:
    """A running task gets a few seconds. One that is cut off is done next time."""
    for child in children:
        child.send_signal(signal.SIGINT)
    deadline = time.monotonic() + STOP_SECONDS
    running = queue.running()
    with suppress(Error):
        while time.monotonic() < deadline and (children[0].poll() is None or running.exists()):
            time.sleep(0.05)
    for child in children:
        _kill(child)


def _kill(child: "subprocess.Popen[bytes]") -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL)
    child.wait()
    if child.stdin:
        child.stdin.close()
