"""Options that several commands share."""

from typing import Annotated

import typer

from scoring.settings import Method

MethodOption = Annotated[Method, typer.Option(help="How apneas and hypopneas are found.")]
RuleOption = Annotated[
    int, typer.Option(metavar="3|4", help="The desaturation, in points, that confirms a hypopnea.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
