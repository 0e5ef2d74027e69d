"""`eupnea score`."""

from pathlib import Path
from typing import Annotated

import typer

from scoring.commands.nights import offering_nights, print_inputs
from scoring.commands.options import (
    DayFirstOption,
    JsonOption,
    MethodOption,
    NightOption,
    RuleOption,
    ScreenModelOption,
    print_columns,
)
from scoring.exports.figures import list_figures
from scoring.exports.wording import (
    NOT_A_DEVICE,
    class_label,
    imported_index,
    index_name,
    is_imported,
    range_text,
)
from scoring.model.errors import InputError
from scoring.model.recording import Role, Sensor
from scoring.model.result import Result
from scoring.model.settings import Method, ScreenModel, Settings


def score(
    files: Annotated[list[Path], typer.Argument(help="The files, folder or ZIP of a night.")],
    as_json: JsonOption = False,
    method: MethodOption = Method.BREATH,
    rule: RuleOption = 3,
    hypnogram: Annotated[Path | None, typer.Option(help="Sleep stages, for the true AHI.")] = None,
    events: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE|own",
            help="Give the result of another scoring: the one in this file, or with `own` the one "
            "that the night's files carry. Repeat it for a scoring in several files.",
        ),
    ] = None,
    start: Annotated[
        float | None, typer.Option(help="Analyse from this many seconds into the recording.")
    ] = None,
    stop: Annotated[float | None, typer.Option(help="Analyse up to this second.")] = None,
    age: Annotated[float | None, typer.Option(help="In years. Under 18 gets no class.")] = None,
    channel: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=LABEL",
            help=f"Use this channel; an empty label uses none. Roles: {', '.join(Role)}.",
        ),
    ] = None,
    sensor: Annotated[Sensor | None, typer.Option(help="The airflow sensor's kind.")] = None,
    supine: Annotated[
        list[float] | None, typer.Option(help="A value of the position channel that is supine.")
    ] = None,
    offset: Annotated[
        list[float] | None,
        typer.Option(help="Seconds to add to a file's clock. Give it once a file, in order."),
    ] = None,
    one_night: Annotated[
        bool, typer.Option("--one-night", help="Join a file without a date to the dated ones.")
    ] = False,
    day_first: DayFirstOption = None,
    screen_model: ScreenModelOption = ScreenModel.EUPNEA,
    night: NightOption = None,
) -> None:
    """Score one night."""
    from scoring.pipeline.score import OWN, score_files

    settings = Settings(
        method=method,
        rule=rule,
        start_seconds=start,
        stop_seconds=stop,
        age_years=age,
        channels=dict(map(_parse_channel, channel or ())),
        airflow_sensor=sensor,
        supine_values=tuple(supine) if supine else None,
        offsets_seconds=tuple(offset or ()),
        one_night=one_night,
        day_first=day_first,
        screen_model=screen_model,
        night=night,
    )
    if events and OWN in events and len(events) > 1:
        raise InputError("Give --events own alone, or name each file of the scoring.")
    with offering_nights(listed=not as_json):
        scoring = OWN if events == [OWN] else events or None
        result = score_files(files, settings, hypnogram=hypnogram, events=scoring)
    if as_json:
        typer.echo(result.to_json().encode())
    else:
        _print(result)


def _parse_channel(choice: str) -> tuple[Role, str]:
    role, equals, label = choice.partition("=")
    if not equals or role not in list(Role):
        raise InputError(f"Write --channel as ROLE=LABEL, with one of {', '.join(Role)}.")
    return Role(role), label


def _print(result: Result) -> None:
    headline = class_label(result)
    if result.severity_index is not None and result.severity_basis:
        basis = index_name(result.severity_basis, result.settings.rule)
        headline += "." if result.needs_review or not result.severity else ":"
        headline += f" {basis} {result.severity_index:.1f} an hour"
        if ends := range_text(result):
            headline += f", range {ends}"
    typer.secho(f"{headline} ({result.verdict} night)", bold=True)
    if imported := result.imported:
        whose = "Imported scoring," if imported.gives_index else "Eupnea's scoring, with events"
        typer.echo(f"{whose} from {imported.source}.")
    if result.carried and (index := imported_index(result.carried, result.settings.rule)):
        named = f", {result.carried.severity}" if result.carried.severity else ""
        typer.echo(
            f"Carried scoring, from {result.carried.source}: {index}{named}. "
            "--events own gives its result."
        )
    if result.review_reason:
        typer.echo(result.review_reason)
    print_columns(_rows(result))
    for warning in result.warnings:
        if warning != result.review_reason:
            typer.echo(f"! {warning}")
    print_inputs(result.inputs)
    typer.secho(NOT_A_DEVICE, dim=True)


def _rows(result: Result) -> list[tuple[str, str]]:
    rows = [
        (figure.name, f"{figure.text} {figure.unit}".removesuffix(" events"))
        for figure in list_figures(result).values()
        if not figure.name.endswith(", time")
    ]
    if (screen := result.screen) and screen.positive is not None:
        name = "Published screen" if screen.model is ScreenModel.PUBLISHED else "Oximetry screen"
        rows.append((name, "positive" if screen.positive else "negative"))
    if result.timeline.breathing and not is_imported(result):
        rows.append(("Method", f"{result.method}, {result.settings.rule}% rule"))
    labels = ", ".join(f"{role} {label!r}" for role, label in result.channels.items())
    return [*rows, ("Channels", labels)]
