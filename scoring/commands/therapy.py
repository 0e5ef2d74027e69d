"""`eupnea therapy`."""

from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import msgspec
import typer
from rich.table import Table

from scoring.commands.options import JsonOption, XlsxOption, plain_console, writing
from scoring.exports import therapy as exports
from scoring.exports.sheets import write_csv, write_xlsx
from scoring.exports.wording import NOT_A_DEVICE
from scoring.indices.therapy import EARLIEST_START, Overview, changes_of_settings, overview, up_to
from scoring.model.errors import InputError
from scoring.model.therapy import Card
from scoring.readers.therapy.card import read_card


def therapy(
    card: Annotated[list[Path], typer.Argument(help="A ResMed card: its folder, ZIP or STR.edf.")],
    as_json: JsonOption = False,
    csv: Annotated[Path | None, typer.Option(help="Write the days to this table.")] = None,
    xlsx: XlsxOption = None,
    start: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], help="The day on which therapy began.")
    ] = None,
) -> None:
    """Read a PAP machine's card: use, adherence, the machine's AHI, leak and pressure."""
    found = read_card(card)
    past = up_to(date.today(), found.days)
    future = exports.warn_of_future(len(found.days) - len(past))
    found = replace(found, warnings=(*future, *found.warnings))
    used = [day.date for day in past if day.usage_hours]
    if start and not EARLIEST_START <= start.date() <= max(used, default=date.today()):
        raise InputError("The start must lie between 1981 and the card's last day of use.")
    card_days = (found.days[-1].date - found.days[0].date).days + 1
    figures = overview(past, start=start.date() if start else None, card_days=card_days)
    with writing():
        if csv:
            write_csv(exports.days_sheet(found.days), csv)
        if xlsx:
            notes = [exports.describe_adherence(figures.adherence)] if figures else []
            write_xlsx(exports.list_sheets(found.days, figures, [*notes, *found.warnings]), xlsx)
    if as_json:
        about = {"serial": found.serial, "model": found.model, "warnings": found.warnings}
        typer.echo(msgspec.json.encode(exports.as_dict(found.days, figures, **about)))
    else:
        _print(found, figures)


def _print(card: Card, figures: Overview | None) -> None:
    console = plain_console()
    console.print(f"{card.model}, serial number {card.serial or exports.NOT_KNOWN}", style="bold")
    if figures is None and any(day.usage_hours for day in card.days):
        console.print("No figure can be given: every day of use is dated in the future.")
    elif figures is None:
        console.print("The machine was not used on any day of the card.")
    else:
        console.print(exports.describe_adherence(figures.adherence))
        table = Table("", *exports.PERIOD_NAMES.values(), box=None)
        for row in exports.figure_rows(figures):
            table.add_row(*row)
        console.print(table)
    for change in changes_of_settings(card.days):
        console.print(f"{exports.spell(change.date)}: {exports.describe_change(change)}")
    console.print(f"Last settings: {exports.describe_last_settings(card.days)}")
    for warning in card.warnings:
        console.print(f"! {warning}")
    console.print(exports.MACHINES_AHI, NOT_A_DEVICE, style="dim")
