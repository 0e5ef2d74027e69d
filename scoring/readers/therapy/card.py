"""From a PAP machine's card, as a folder, a ZIP or loose files, to its days."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from scoring.model.errors import InputError
from scoring.model.therapy import Card, Day, day_of, without_repeats
from scoring.readers import limits
from scoring.readers.part import printable
from scoring.readers.therapy.files import CardFile, FileKind, Signals, recognise
from scoring.readers.therapy.makers import OtherMaker, other_maker
from scoring.readers.therapy.members import MAX_MEMBER_BYTES, Member, list_members
from scoring.readers.therapy.modes import FIRST_PLATFORM_OF_11, series
from scoring.readers.therapy.sessions import day_from_sessions
from scoring.readers.therapy.summary import read_summary, some

# A copy of the card for each month of five years.
MAX_SUMMARIES = 60
MAX_FILES_A_DAY = 500
# What a machine writes for its own use, beside its recordings.
HOUSEKEEPING = re.compile(r"\.(crc|tgt|log|jnl)$|(^|/)(settings/|journal\.|identification\.)", re.I)
PRODUCT_NAME = re.compile(rb'(?:#PNA[ \t]+|"ProductName"\s*:\s*")([\w ]{1,60})')
IDENTIFICATION_BYTES = 8192


@dataclass(frozen=True)
class OpenCard:
    card: Card
    # All that may be the machine's, damaged files included.
    members: list[Member]
    files_by_day: dict[date, list[CardFile]]


def read_card(paths: Sequence[Path]) -> Card:
    with open_card(paths) as opened:
        return opened.card


@contextmanager
def open_card(paths: Sequence[Path], names: Sequence[str] | None = None) -> Iterator[OpenCard]:
    """Its files can be read until the block ends. `names` are the paths' names as they came."""
    with ExitStack() as stack:
        members = list_members(paths, names or [path.name for path in paths], stack)
        files, foreign, warnings = _sort_out(members)
        serial = _serial(files)
        if others := [file.member for file in files if file.serial not in (serial, None)]:
            names = some(list(map(_name, others)))
            warnings.append(f"Left out, as another machine wrote them: {names}.")
            foreign.update(others)
        files = [file for file in files if file.serial in (serial, None)]
        summaries = [file for file in files if file.kind is FileKind.SUMMARY]
        files_by_day = _by_day([file for file in files if file.kind is not FileKind.SUMMARY])
        days, faults = _days(summaries, files_by_day)
        if not days:
            raise _no_card(members, warnings)
        card = Card(
            serial=serial,
            model=_model(members, summaries or files),
            platform=(summaries or files)[0].platform,
            days=days,
            warnings=tuple(dict.fromkeys(faults + warnings)),
        )
        own = [one for one in members if one not in foreign and one.size <= MAX_MEMBER_BYTES]
        yield OpenCard(card, own, files_by_day)


def find_card(paths: Sequence[Path], names: Sequence[str]) -> list[int]:
    """The indices of the files that are of a card with its daily summary, if there is one."""
    found, has_summary = [], False
    for index, (path, name) in enumerate(zip(paths, names, strict=True)):
        kinds = set()
        # What cannot be listed is no card, and the readers of nights say why.
        with suppress(InputError), ExitStack() as stack:
            members = list_members([path], [name], stack)
            for member in sorted(members, key=lambda one: one.name.stem.upper() != "STR"):
                with suppress(InputError):
                    kinds.add(file.kind if (file := recognise(member)) else None)
                if FileKind.SUMMARY in kinds:
                    break
        has_summary |= FileKind.SUMMARY in kinds
        if kinds - {None} or HOUSEKEEPING.search(name):
            found.append(index)
    return found if has_summary else []


def _sort_out(members: list[Member]) -> tuple[list[CardFile], set[Member], list[str]]:
    """The machine's recordings, the files that are not the machine's, and what was left out."""
    files, damaged, foreign = [], [], []
    for member in members:
        try:
            if file := recognise(member):
                files.append(file)
            elif member.name.suffix.lower() == ".edf" and not member.size:
                damaged.append(member)
            elif not HOUSEKEEPING.search(str(member.name)):
                foreign.append(member)
        except InputError:
            damaged.append(member)
    left_out = {"they are empty or damaged": damaged, "they are no part of a ResMed card": foreign}
    warnings = [
        f"Left out, as {why}: {some([_name(member) for member in found])}."
        for why, found in left_out.items()
        if found
    ]
    return files, set(foreign), warnings


def _serial(files: list[CardFile]) -> str | None:
    summaries = [file for file in files if file.kind is FileKind.SUMMARY and file.serial]
    serials = {file.serial for file in summaries or files if file.serial}
    if len(serials) > 1:
        raise InputError(f"These files are from {len(serials)} machines. Send one card at a time.")
    return serials.pop() if serials else None


def _by_day(files: list[CardFile]) -> dict[date, list[CardFile]]:
    """Of a file that was copied twice, the longer copy."""
    by_day: dict[date, dict[tuple[datetime, FileKind, str], CardFile]] = defaultdict(dict)
    for file in sorted(files, key=lambda file: (file.start, file.member.size)):
        by_day[day_of(file.start)][file.start, file.kind, file.header.signals[0].label] = file
    if any(len(found) > MAX_FILES_A_DAY for found in by_day.values()):
        raise limits.LimitError(f"A day of the card has more than {MAX_FILES_A_DAY} files.")
    return {when: list(found.values()) for when, found in by_day.items()}


def _days(
    summaries: list[CardFile], files_by_day: dict[date, list[CardFile]]
) -> tuple[tuple[Day, ...], list[str]]:
    if len(summaries) > MAX_SUMMARIES:
        raise limits.LimitError(
            f"There are over {MAX_SUMMARIES} summaries. Send one card at a time."
        )
    days, warnings = [], []
    for file in summaries:
        found, faults = read_summary(file)
        days += found
        warnings += faults
    used = {day.date for day in days if day.usage_hours}
    lacking = (day_from_sessions(*pair) for pair in files_by_day.items() if pair[0] not in used)
    added = [day for day in lacking if day]
    if added:
        warnings.append(
            f"The summary, STR.edf, {'lacks' if summaries else 'is missing for'} "
            f"{some([day.date for day in added])}. Those figures are worked out from the machine's "
            "recordings and events, and the settings are not known."
        )
    return without_repeats(days + added), warnings


def _model(members: list[Member], files: list[CardFile]) -> str:
    for member in members:
        if member.name.stem.lower() == "identification" and (
            found := PRODUCT_NAME.search(member.read(IDENTIFICATION_BYTES))
        ):
            return f"ResMed {found[1].decode().replace('_', ' ')}".strip()
    if files[0].kind is FileKind.SUMMARY:
        return f"ResMed {series(Signals(files[0]))}"
    return "ResMed 11 series" if files[0].platform == FIRST_PLATFORM_OF_11 else "ResMed"


def _no_card(members: list[Member], warnings: list[str]) -> InputError:
    if maker := other_maker(member.name for member in members):
        return OtherMaker(maker)
    return InputError(
        " ".join(
            [
                "No day of PAP therapy was found. Send the whole card of a ResMed machine, with "
                "STR.edf and the DATALOG folder.",
                *warnings,
            ]
        )
    )


def _name(member: Member) -> str:
    return printable(member.name.name)[:80]
