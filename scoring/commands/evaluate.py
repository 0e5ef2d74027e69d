"""`eupnea evaluate`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer
from rich.table import Table

from scoring.commands.options import (
    JsonOption,
    MethodOption,
    RuleOption,
    ScreenModelOption,
    plain_console,
    writing,
)
from scoring.commands.parallel import run_all
from scoring.model.errors import InputError
from scoring.model.settings import Method, ScreenModel, Settings

if TYPE_CHECKING:
    from scoring.research.agreement.evaluation import NightAgreement
    from scoring.research.agreement.reference import ReferenceNight


def evaluate(
    folder: Annotated[Path, typer.Argument(help="Recordings with their reference scoring.")],
    as_json: JsonOption = False,
    method: MethodOption = Method.BREATH,
    rule: RuleOption = 3,
    screen_model: ScreenModelOption = ScreenModel.EUPNEA,
    report: Annotated[Path, typer.Option(help="Where to write the report with its plots.")] = Path(
        "evaluation.html"
    ),
) -> None:
    """Measure agreement with a folder's reference scoring."""
    # Imported before the workers fork, and not at all for other commands.
    import scoring.pipeline.score  # noqa: F401
    from scoring.research.agreement.evaluation import NightAgreement, summarise_agreement
    from scoring.research.agreement.reference import find_nights
    from scoring.research.agreement.report import list_tables, render_report

    settings = Settings(method=method, rule=rule, screen_model=screen_model)
    nights, unused = find_nights(folder)
    if unused := [name for name in unused if name != report.name]:
        typer.echo(f"Left out, as no scored night's files: {', '.join(unused)}", err=True)
    outcomes = run_all(partial(_compare, settings), nights)
    evaluation = summarise_agreement(
        [
            NightAgreement(name=night.name, refusal=str(outcome))
            if isinstance(outcome, InputError)
            else outcome
            for night, outcome in zip(nights, outcomes, strict=True)
        ]
    )
    if as_json:
        typer.echo(msgspec.json.encode(evaluation))
    else:
        console = plain_console(width=130)
        for listed in list_tables(evaluation):
            table = Table(*listed.columns, title=listed.title, title_justify="left", min_width=60)
            for row in listed.rows:
                table.add_row(*row)
            console.print(table)
    with writing():
        report.write_text(render_report(evaluation, settings), encoding="utf-8", errors="replace")
    typer.echo(f"The report is in {report}", err=True)


def _compare(settings: Settings, night: "ReferenceNight") -> "NightAgreement":
    from scoring.pipeline.score import score_imported, score_recording
    from scoring.research.agreement.evaluation import compare_night
    from scoring.research.agreement.reference import open_night, with_scoring

    with open_night(night, settings) as recording:
        night = with_scoring(night, recording)
        # The reference's arousals would help Eupnea, which has none on a new night.
        result = score_recording(replace(recording, scoring=None), settings)
        warnings = recording.scoring.warnings if recording.scoring else ()
        if night.ahi is None and recording.scoring and recording.scoring.scores_breathing:
            theirs = score_imported(recording, settings).imported
            if theirs and theirs.gives_index and theirs.severity_index is not None:
                night = replace(night, ahi=round(theirs.severity_index, 1))
                warnings = (*theirs.warnings, *theirs.notes)
    return replace(compare_night(night, result), warnings=warnings)
