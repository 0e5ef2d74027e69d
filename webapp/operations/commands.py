"""The commands that run and keep the site. Each imports Django only when it is called."""

import gc
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from scoring.model.errors import InputError

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")]
Count = Annotated[int, typer.Option(min=1, help="How many processes.")]
CORES = os.cpu_count() or 1
# How the names of a real site's settings begin.
SETTINGS = ("EUPNEA_", "DATABASE_URL", "REDIS_URL", "AWS_", "DJANGO_SETTINGS_MODULE")


@contextmanager
def site(*, takes_long: bool = False) -> Iterator[None]:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "webapp.settings")
    os.umask(0o077)
    import django
    from django.core.exceptions import ImproperlyConfigured
    from django.db import OperationalError

    try:
        django.setup()
        from webapp.core import deadlines, environment
        from webapp.operations.processes import SUPERVISED, prepare_child

        for line in [] if SUPERVISED in os.environ else environment.mistyped():
            typer.echo(line, err=True)
        if takes_long:
            deadlines.scale(deadlines.COMMAND_FACTOR)
        prepare_child()
        yield
    except ImproperlyConfigured as error:
        raise InputError(str(error)) from None
    except OSError as error:
        cause = error.strerror or type(error).__name__
        raise InputError(f"The disk or the file store cannot be used: {cause}.") from None
    except OperationalError as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"The database cannot be used: {cause}. Check DATABASE_URL.") from None


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Nights scored at a time.")] = min(CORES, 2),
) -> None:
    """Serve the site, with a worker and the scheduler."""
    with site():
        from webapp.operations import processes

        processes.serve(host, port, workers)


def demo(port: Port = 8000) -> None:
    """Serve a throw-away site with simulated patients at every stage."""
    for name in list(os.environ):
        if name.startswith(SETTINGS):
            del os.environ[name]
    with tempfile.TemporaryDirectory(prefix="eupnea-demo-") as folder:
        os.environ["EUPNEA_DATA_DIR"] = folder
        with site():
            from webapp.operations import demo, processes

            processes.check_free("127.0.0.1", port)
            typer.echo("Making the simulated patients. This takes some seconds.", err=True)
            processes.migrate()
            processes.serve("127.0.0.1", port, 1, demo.fill())


def web(host: Host = "127.0.0.1", port: Port = 8000, processes: Count = 2) -> None:
    """Bring the database up to date, and serve the pages alone."""
    with site():
        from webapp.operations.processes import migrate, run_web

        migrate()
        run_web(host, port, processes)


def worker(processes: Count = CORES) -> None:
    """Score nights, and make reports and whatever else takes long."""
    # Until it has warmed up: imports leave nothing to collect.
    gc.disable()
    with site():
        from webapp.operations.processes import run_worker

        run_worker(processes)


def scheduler() -> None:
    """Queue dropped jobs again, and clear abandoned uploads."""
    with site():
        from webapp.operations.scheduler import run

        with suppress(KeyboardInterrupt):
            run()


def new_clinic(port: Port = 8000) -> None:
    """Print a one-time link that creates a clinic and its first user."""
    with site():
        from webapp.accounts.actions import invite_founder
        from webapp.operations.processes import address_of, migrate

        migrate()
        typer.echo(address_of("127.0.0.1", port) + invite_founder())


def reset_link(
    email: str,
    port: Port = 8000,
    drop_totp: Annotated[bool, typer.Option(help="Also remove two-step sign-in.")] = False,
) -> None:
    """Print a link that sets a user's new password."""
    with site():
        from webapp.accounts.actions import make_reset_link
        from webapp.accounts.models import User
        from webapp.operations.processes import address_of, migrate

        migrate()
        user = User.objects.filter(email=email.lower()).first()
        if user is None:
            raise InputError("No user has that email address.")
        typer.echo(address_of("127.0.0.1", port) + make_reset_link(user, None, drop_totp=drop_totp))


def backup(folder: Path) -> None:
    """Copy the database and the files to a new folder. The site can go on running."""
    with site(takes_long=True):
        from webapp.operations.backup import back_up

        try:
            count, problems = back_up(folder)
        except OSError as error:
            raise InputError(f"The backup could not be written: {error.strerror}.") from None
        _report(f"Backed up the database and {count} files.", problems)


def restore(folder: Path) -> None:
    """Restore a backup into an empty data folder or database, of any set-up."""
    with site(takes_long=True):
        from webapp.operations import backup, processes

        backup.restore(folder)
        processes.migrate()
        count, problems = backup.check()
        _report(f"Restored, and checked {count} files and results.", problems)


def check() -> None:
    """Find stored files that are missing or altered, and results that cannot be read."""
    with site(takes_long=True):
        from webapp.operations import backup

        count, problems = backup.check()
        _report(f"Checked {count} files and results.", problems)


def _report(done: str, problems: list[str]) -> None:
    for problem in problems:
        typer.echo(problem)
    typer.echo(f"{done} Problems: {len(problems) or 'none'}.")
    if problems:
        raise typer.Exit(1)


RUNNING = (web, worker, scheduler, new_clinic, reset_link, backup, restore, check)
