"""The `eupnea` command. Only the commands that need the site import Django."""

import sys
from typing import Annotated

import typer

from scoring.commands.batch import batch
from scoring.commands.evaluate import evaluate
from scoring.commands.score import score
from scoring.errors import InputError

REFUSAL_EXIT_CODE = 2

app = typer.Typer(
    help="Score home sleep apnea recordings. Not a certified medical device.",
    add_completion=False,
    no_args_is_help=True,
    # A decorated traceback would print local variables, and with them patients' data.
    pretty_exceptions_enable=False,
)


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8000,
) -> None:
    """Serve the site, with a worker."""
    from webapp.serve import serve as run_site

    run_site(host, port)


for command in (score, batch, evaluate):
    app.command()(command)


def main() -> None:
    try:
        app(prog_name="eupnea")
    except InputError as refusal:
        typer.echo(" ".join(str(refusal).split()), err=True)
        sys.exit(REFUSAL_EXIT_CODE)


if __name__ == "__main__":
    main()
