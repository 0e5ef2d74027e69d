"""Share out files that came together among the nights that they hold.

A device that is lent out keeps earlier patients' recordings, so a night gets only its own.
"""

import zipfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import IO

from scoring.model.errors import Cause, InputError
from scoring.model.inputs import Input
from scoring.model.settings import Settings
from scoring.readers.accounting import Outcome, list_inputs
from scoring.readers.contents import Entry
from scoring.readers.nights import HOUR, Group, Night, Sorting, Span, sort_into_nights
from scoring.readers.opening import choose_for
from scoring.readers.part import Device, Identity
from scoring.readers.refusals import nothing_to_score
from scoring.readers.roles import SCORED_ROLES

# A trial run or a side file that is further from a night may be the previous patient's.
MAX_DISTANCE_SECONDS = 12 * HOUR


@dataclass(frozen=True, eq=False)
class Share:
    night: Night
    # What the night is read from.
    spans: Group
    # All that goes with it: whole files, and members of the archives that hold more than it.
    entries: list[Entry]

    @property
    def identity(self) -> Identity:
        named = (span.part.identity for span in self.spans if span.part.identity != Identity())
        return next(named, Identity())

    def refusal(self, settings: Settings) -> InputError | None:
        """Why it cannot be scored. A header can promise what the samples do not hold."""
        choices = choose_for(self.spans, settings)
        if any(SCORED_ROLES & choice.channels.keys() for choice in choices.values()):
            return None
        return nothing_to_score([span.entry for span in self.spans], choices)


@dataclass(frozen=True)
class Sharing:
    shares: list[Share]
    # The files and members that go with no night, each with why.
    rest: list[tuple[Entry, Input]]
    # Set if no night has airflow or SpO2 by its labels.
    refusal: InputError | None


def share_out(entries: Sequence[Entry], settings: Settings) -> Sharing:
    """With `settings.one_night` the files were given as one night's."""
    together = settings.one_night
    sorting = sort_into_nights(entries, settings, apart=not together)
    refusal = None
    if not sorting.describe(settings):
        refusal = nothing_to_score(entries, choose_for(sorting.nights[0], settings))
        sorting = Sorting(strays=sorting.nights[0] + sorting.strays)
    for night in sorting.nights:
        strangers = [span for span in night if not _belongs(span, night, together)]
        night[:] = [span for span in night if span not in strangers]
        sorting.strays += strangers
    _add_unlabelled(sorting, settings)
    owners = _find_owners(entries, sorting, together)
    by_night = defaultdict(list)
    for entry in entries:
        if entry in owners:
            by_night[owners[entry]].append(entry)
    whole = {entry.file for entry in owners if entry.container}
    inputs = list_inputs(entries, Outcome(sorting))
    filled = {entry.file for entry in entries if entry.member}
    return Sharing(
        shares=[
            Share(night, sorting.nights[night.number - 1], by_night[night.number])
            for night in sorting.describe(settings)
        ],
        rest=[
            (entry, account)
            for entry, account in zip(entries, inputs, strict=True)
            if entry not in owners and entry.file not in whole
            if not (entry.container and entry.file in filled)
        ],
        refusal=refusal,
    )


def pack(members: Sequence[Entry], target: IO[bytes]) -> None:
    """A ZIP of these members, byte for byte. The same members give the same ZIP.

    The folders that they share are dropped, since one may be named after another patient.
    """
    names = [member.name.replace("\\", "/") for member in members]
    parents = zip(*(name.split("/")[:-1] for name in names), strict=False)
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, parents)))
    taken = set()
    with zipfile.ZipFile(target, "w") as archive:
        for member, path in zip(members, names, strict=True):
            assert member.source
            name = "/".join(path.split("/")[shared:])
            name = f"{member.file}.{member.member}/{name}" if name in taken else name
            taken.add(name)
            info = zipfile.ZipInfo(name)
            info.file_size = member.source.size
            with member.source.open() as source, archive.open(info, "w") as copy:
                copy.writelines(iter(lambda: source.read(2**20), b""))


def is_summary(entry: Entry) -> bool:
    return entry.refusal is not None and entry.refusal.code is Cause.DAILY_SUMMARY


def _distance(span: Span, night: Group) -> float:
    scored = [one for one in night if one.roles & SCORED_ROLES]
    return min(max(one.begins - span.ends, span.begins - one.ends) for one in scored)


def _belongs(span: Span, night: Group, together: bool) -> bool:
    if span.roles & SCORED_ROLES or (together and not span.entry.member):
        return True
    if span.is_dated:
        return _distance(span, night) <= MAX_DISTANCE_SECONDS
    return bool(span.entry.member) or not span.part.signals


def _add_unlabelled(sorting: Sorting, settings: Settings) -> None:
    """A recording with unknown labels is a night too, whose channels can be chosen by hand."""
    found = [
        span.entry
        for span in sorting.strays
        if span.part.signals and span.part.device is not Device.RESMED_PAP
        if not (span.entry.member and sorting.nights)
    ]
    if found:
        more = sort_into_nights(found, settings, apart=not settings.one_night, any_signal=True)
        sorting.nights += more.nights


def _find_owners(entries: Sequence[Entry], sorting: Sorting, together: bool) -> dict[Entry, int]:
    """The number of each entry's night. An archive that goes whole stands for its members."""
    owners = {span.entry: n for n, night in enumerate(sorting.nights, 1) for span in night}
    nights_in: dict[int, set[int]] = defaultdict(set)
    for entry, number in owners.items():
        nights_in[entry.file].add(number)
    is_alone = len(sorting.nights) == 1
    for span in sorting.trials:
        numbers = {1} if is_alone else nights_in[span.entry.file]
        if len(numbers) == 1:
            (number,) = numbers
            if _distance(span, sorting.nights[number - 1]) <= MAX_DISTANCE_SECONDS:
                owners[span.entry] = number
    for given, members in _by_file(entries):
        held = {owners.get(one) for one in members if one.part or is_summary(one)}
        if together and is_alone and not is_summary(given) and not held:
            held = {1}
        if len(held) == 1 and (only := held.pop()):
            for member in members:
                owners.pop(member, None)
            owners[given] = only
    return owners


def _by_file(entries: Iterable[Entry]) -> list[tuple[Entry, list[Entry]]]:
    files: list[tuple[Entry, list[Entry]]] = []
    for entry in entries:
        if entry.member:
            files[-1][1].append(entry)
        else:
            files.append((entry, []))
    return files
