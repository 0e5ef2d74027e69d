"""`eupnea score`."""

from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from scoring.commands.options import JsonOption, MethodOption, RuleOption
from scoring.errors import InputError
from scoring.recording import Role, Sensor
from scoring.result import Result
from scoring.settings import Method, ScreenModel, Settings

DISCLAIMER = "Eupnea supports a clinician's judgement. It is not a certified medical device."


def score(
    files: Annotated[list[Path], typer.Argument(help="The files of one night.")],
    as_json: JsonOption = False,
    method: MethodOption = Method.BREATH,
    rule: RuleOption = 3,
    hypnogram: Annotated[Path | None, typer.Option(help="Sleep stages, for the true AHI.")] = None,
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
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    screen_model: Annotated[
        ScreenModel, typer.Option(help="The minute-by-minute oximetry model.")
    ] = ScreenModel.EUPNEA,
) -> None:
    """Score one night."""
    from scoring.night import score_files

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
        day_first=day_first,
        screen_model=screen_model,
    )
    result = score_files(files, settings, hypnogram=hypnogram)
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
    # Labels come from the file, so nothing is read as markup.
    console = Console(markup=False, highlight=False, emoji=False)
    headline = "No class"
    if result.severity and result.severity_basis:
        basis = {"oximetry": f"ODI {result.settings.rule}%"}.get(result.severity_basis)
        basis = basis or result.severity_basis.upper()
        headline = f"{result.severity.capitalize()}: {basis} {result.severity_index:.1f} an hour"
    console.print(f"{headline} ({result.verdict} night)", style="bold")
    table = Table(show_header=False, box=None)
    for name, value in _rows(result):
        table.add_row(name, value)
    console.print(table)
    for warning in result.warnings:
        console.print(f"! {warning}")
    console.print(DISCLAIMER, style="dim")


def _rows(result: Result) -> list[tuple[str, str]]:
    estimated = " (estimated sleep)" if result.sleep_estimated else ""
    figures = [
        ("Recording", result.recording_hours, "h"),
        ("Monitoring", result.monitoring_hours, "h"),
        (f"Sleep{' (estimated)' if estimated else ''}", result.sleep_hours, "h"),
        ("REI", result.rei, "an hour"),
        (f"AHI{estimated}", result.ahi, "an hour"),
        ("ODI 3%", result.odi3, "an hour"),
        ("ODI 4%", result.odi4, "an hour"),
    ]
    if result.oxygen:
        figures += [
            ("Mean SpO2", result.oxygen.mean, "%"),
            ("Lowest SpO2", result.oxygen.nadir, "%"),
            ("Below 90%", result.oxygen.minutes_below_90, "min"),
            ("Hypoxic burden", result.oxygen.hypoxic_burden, "% min/h"),
        ]
    rows = [(name, f"{value:.1f} {unit}") for name, value, unit in figures if value is not None]
    for name, rate in result.rates.items():
        if not name.startswith("desaturation"):
            per_hour = "" if rate.per_hour is None else f" ({rate.per_hour:.1f} an hour)"
            rows.append(
                (
                    name.replace("_", "-").capitalize().replace("rem", "REM").replace("Rem", "REM"),
                    f"{rate.count}{per_hour}",
                )
            )
    if result.screen and result.screen.positive is not None:
        rows.append(("Oximetry screen", "positive" if result.screen.positive else "negative"))
    if result.timeline.breathing:
        rows.append(("Method", f"{result.method}, {result.settings.rule}% rule"))
    labels = ", ".join(f"{role} {label!r}" for role, label in result.channels.items())
    return [*rows, ("Channels", labels)]
