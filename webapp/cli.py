"""The `eupnea` command. A command imports only what it needs: most never import Django."""

import atexit
import gc
import sys
from importlib import import_module

import typer

from scoring.model.errors import InputError

# Each is a function in the module of its name under scoring.commands.
COMMANDS = ("score", "nights", "therapy", "batch", "evaluate", "compare", "record", "eeg")
PROCESSES = ("serve", "web", "worker", "scheduler")
REFUSAL_EXIT_CODE = 2
GC_THRESHOLD = 200_000


def build_app(only: str | None = None) -> typer.Typer:
    app = typer.Typer(
        help="Score home sleep apnea recordings. Not a certified medical device.",
        add_completion=False,
        no_args_is_help=True,
        # A decorated traceback would print local variables, and with them patients' data.
        pretty_exceptions_enable=False,
        # With a callback, a lone command is still called by its name.
        callback=lambda: None,
    )
    if only not in COMMANDS:
        from webapp.operations import commands, integration

        app.command()(commands.serve)
        app.command()(commands.demo)
        for site_command in (*commands.RUNNING, *integration.COMMANDS):
            app.command(rich_help_panel="Running a site")(site_command)
    if only in PROCESSES:
        return app
    for name in [only] if only in COMMANDS else COMMANDS:
        app.command()(getattr(import_module(f"scoring.commands.{name}"), name))
    return app


def main() -> None:
    if sys.argv[1:2] in (["score"], ["nights"]):
        # These end within seconds, and imports would set off a hundred fruitless collections.
        gc.set_threshold(GC_THRESHOLD)
        atexit.register(gc.freeze)
    try:
        build_app(sys.argv[1] if sys.argv[1:] else None)(prog_name="eupnea")
    except InputError as refusal:
        typer.echo(" ".join(str(refusal).split()), err=True)
        sys.exit(REFUSAL_EXIT_CODE)


if __name__ == "__main__":
    main()
