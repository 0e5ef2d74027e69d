"""From the files of a night to its recording."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

from scoring.model.errors import Cause, InputError
from scoring.model.hypnogram import Hypnogram
from scoring.model.imported import Scoring
from scoring.model.inputs import Input, Use
from scoring.model.recording import UNKNOWN_DATE, Recording
from scoring.model.settings import Settings
from scoring.readers.accounting import Outcome, list_inputs, warn_of
from scoring.readers.contents import Entry, open_entries
from scoring.readers.detect import read_other_types, read_part
from scoring.readers.event_times import Recorded
from scoring.readers.join import Placed, join_channels, place_parts
from scoring.readers.nights import Group, Night, Sorting, sort_into_nights
from scoring.readers.part import Device, Part
from scoring.readers.refusals import nothing_to_score
from scoring.readers.roles import SCORED_ROLES, Choice, choose_channels, quote
from scoring.readers.scorings import Listed, join_scoring, spell_names
from scoring.readers.source import checksum
from scoring.readers.staging import (
    counts_from_the_start,
    place_stages,
    seconds_into_night,
    sleep_seconds,
)

DAYS_A_YEAR = 365.25
# A device's clock may be in any time zone.
MAX_CLOCK_LEAD = timedelta(days=2)


@dataclass(frozen=True)
class Contents:
    entries: list[Entry]
    sorting: Sorting
    night: Group

    @property
    def parts(self) -> list[tuple[Part, float]]:
        """The chosen night's, each with the seconds that the user adds to its clock."""
        return [(span.part, span.entry.offset) for span in self.night]


@dataclass(frozen=True)
class Listing:
    nights: tuple[Night, ...]
    inputs: tuple[Input, ...]


def list_nights(
    paths: Sequence[Path], settings: Settings | None = None, *, names: Sequence[str] | None = None
) -> Listing:
    """The nights in these files, ZIPs or folders. With none, it raises InputError with why."""
    settings = settings or Settings()
    with open_entries(paths, settings, names) as entries:
        sorting = sort_into_nights(entries, settings)
        nights = sorting.describe(settings)
        if not nights:
            raise nothing_to_score(entries, choose_for(sorting.nights[0], settings))
        return Listing(nights, list_inputs(entries, Outcome(sorting)))


@contextmanager
def open_recording(
    paths: Sequence[Path],
    settings: Settings | None = None,
    *,
    hypnogram: Path | None = None,
    events: Sequence[Path] = (),
    names: Sequence[str] | None = None,
    with_checksums: bool = True,
) -> Iterator[Recording]:
    """The night in these files, ZIPs or folders. Its channels can be read until the block ends.

    `events` are the files of a scoring, in place of any that the night's files carry. `names` are
    the files' own, where they are stored under others.
    """
    settings = settings or Settings()
    with open_contents(paths, settings, names) as contents:
        stages = _read_hypnogram(hypnogram, len(paths) + 1, settings) if hypnogram else None
        first = len(paths) + bool(stages) + 1
        scored = [_read_events(path, n, settings) for n, path in enumerate(events, first)]
        if scored and not any(entry.part and entry.part.holds_events for entry in scored):
            raise _no_events(events, scored)
        sums = checksums(*paths, hypnogram, *events) if with_checksums else []
        yield replace(assemble(contents, stages, settings, scored), checksums=sums)


def checksums(*paths: Path | None) -> list[str]:
    return [checksum(path) for path in paths if path and path.is_file()]


@contextmanager
def open_contents(
    paths: Sequence[Path], settings: Settings, names: Sequence[str] | None = None
) -> Iterator[Contents]:
    """Every file, and those of the chosen night with all their signals."""
    with open_entries(paths, settings, names) as entries:
        sorting = sort_into_nights(entries, settings)
        yield Contents(entries, sorting, sorting.choose(settings))


def assemble(
    contents: Contents, stages: Entry | None, settings: Settings, scored: Sequence[Entry] = ()
) -> Recording:
    night = contents.night
    labels = tuple(dict.fromkeys(signal.label for span in night for signal in span.part.signals))
    for label in settings.channels.values():
        if labels and label and label not in labels:
            raise InputError(f"There is no channel {label!r}. Choose from {quote(labels)}.")
    choices = choose_for(night, settings)
    if not any(SCORED_ROLES & choice.channels.keys() for choice in choices.values()):
        raise nothing_to_score(contents.entries, choices)
    used = [span for span in night if choices[span.entry].channels]
    placed, start = place_parts(
        [span.part for span in used],
        [choices[span.entry] for span in used],
        [span.entry.offset for span in used],
    )
    leading = [one for one in placed if one.choice.sets_the_time]
    duration = max(one.ends for one in leading)
    channels, warnings = join_channels(placed, duration)
    other_start = _alternative_start(leading, start)
    carriers = [*(span.entry for span in night), *filter(None, [stages])]
    recorded = Recorded([one for one in (start, other_start) if one], duration)
    scoring, scored_by = _find_scoring(scored, carriers, placed, recorded)
    staged_by = stages or _find_stages([*scored, *carriers])
    hypnogram, stage_warnings = _hypnogram(staged_by, placed, start, duration)
    if staged_by and not stages and staged_by not in scored:
        stage_warnings.append("Sleep stages were found among the files, and give the sleep time.")
    given = {entry: Choice() for entry in (stages, *scored) if entry}
    outcome = Outcome(contents.sorting, choices | given, staged_by, scored_by)
    inputs = list_inputs([*contents.entries, *given], outcome)
    sentences = [
        *(warning for one in placed for warning in one.part.warnings),
        *(warning for choice in choices.values() for warning in choice.warnings),
        *warnings,
        *stage_warnings,
        *warn_of(inputs),
    ]
    marked = [(one.part, _begins(one.part, placed, start)) for one in night]
    marked += [(one.part, _begins(one.part, placed, start)) for one in given if one.part]
    codings = [coding for one in placed for coding in (one.choice, one.part)]
    recording = Recording(
        duration_seconds=duration,
        channels=channels,
        start=start,
        alternative_start=other_start,
        hypnogram=hypnogram,
        scoring=scoring,
        position_coding=next((one.position_coding for one in codings if one.position_coding), {}),
        lights_off=tuple(begins + at for part, begins in marked for at in part.lights_off),
        lights_on=tuple(begins + at for part, begins in marked for at in part.lights_on),
        age_years=_age_years(night, start),
        device=", ".join(dict.fromkeys(o.part.equipment for o in placed if o.part.equipment)),
        belt_kind=next((one.choice.belt_kind for one in placed if one.choice.belt_kind), ""),
        warnings=tuple(dict.fromkeys(sentences)),
        labels=labels,
        doubts=tuple(dict.fromkeys(doubt for one in choices.values() for doubt in one.doubts)),
        inputs=inputs,
    )
    return _without_future_date(recording)


def _without_future_date(recording: Recording) -> Recording:
    """Of two readings of an ambiguous date, one in the future is the wrong one."""
    readings = [one for one in (recording.start, recording.alternative_start) if one]
    past = [one for one in readings if not _is_in_the_future(one)]
    if len(past) == len(readings):
        return recording
    if past:
        return replace(recording, start=past[0], alternative_start=None)
    return recording.without_date("in the future")


def _is_in_the_future(start: datetime) -> bool:
    return start > datetime.now() + MAX_CLOCK_LEAD


def choose_for(night: Group, settings: Settings) -> dict[Entry, Choice]:
    """Some programs export a file a signal. Those of one start are chosen among together."""
    choices = {}
    sets: dict[object, dict[str, Entry]] = {}
    for span in night:
        signals = span.part.signals
        siblings = sets.setdefault((span.part.start, span.entry.offset), {})
        if len(signals) == 1 and signals[0].label not in siblings:
            siblings[signals[0].label] = span.entry
        else:
            choices[span.entry] = choose_channels(signals, settings)
    for siblings in sets.values():
        together = [one for e in siblings.values() if e.part for one in e.part.signals]
        choice = choose_channels(together, settings)
        choices |= {entry: choice.share_of(label) for label, entry in siblings.items()}
    return {span.entry: choices[span.entry] for span in night}


def _read_hypnogram(path: Path, number: int, settings: Settings) -> Entry:
    part = read_part(path, settings.day_first, hypnogram=True)
    if part.signals and not part.stages:
        raise InputError(
            "The file given as the hypnogram is a recording, with no sleep stages in it. Give it "
            "as one of the night's files, or give the scorer's file of stages in its place."
        )
    if not part.stages:
        raise InputError(
            "The hypnogram holds no sleep stages. Give a column of W, N1, N2, N3 and R, one "
            "row for each 30 s, or an EDF+ with stage annotations."
        )
    return Entry(file=number, name=path.name, part=part)


def _read_events(path: Path, number: int, settings: Settings) -> Entry:
    try:
        part = read_part(path, settings.day_first)
    except InputError as refusal:
        if refusal.code in (Cause.NOT_A_RECORDING, Cause.NO_DATA) or read_other_types(path):
            raise _no_events([path], []) from None
        raise
    if part.device is Device.RESMED_PAP:
        raise InputError(
            "The file given as the scoring is a PAP machine's, whose flags are not imported. "
            "Read the card under PAP, or with `eupnea therapy`."
        )
    return Entry(file=number, name=path.name, part=part)


def _no_events(paths: Sequence[Path], entries: Sequence[Entry]) -> InputError:
    lists = [entry.part.events for entry in entries if entry.part and entry.part.events]
    unknown = lists[0].unknown if lists else read_other_types(paths[0])
    named = f" Its types are {spell_names(unknown)}." if unknown else ""
    return InputError(
        "The file given as the scoring lists no apnea, hypopnea, desaturation or arousal that "
        f"Eupnea can read.{named} Export the scored events, or give a table with the columns "
        "start, duration and kind. Give stages alone as the hypnogram."
    )


def _find_scoring(
    given: Sequence[Entry], carriers: Sequence[Entry], placed: list[Placed], night: Recorded
) -> tuple[Scoring | None, dict[Entry, tuple[Use, str]]]:
    """One that was given must fit. One that is only carried must not cost the night its result."""
    start = next(iter(night.starts), None)
    carried = [entry for entry in carriers if entry.part and entry.part.holds_events]
    lists = []
    for entry in given or carriers:
        if not (entry.part and (listed := entry.part.events)):
            continue
        # A recording's notes are no part of another file's scoring.
        if listed.holds_events or (listed.unknown and not entry.part.signals):
            is_elapsed = listed.days is None or counts_from_the_start(entry.part)
            begins = _begins(entry.part, placed, start) if is_elapsed else None
            lists.append(Listed(entry, listed, begins))
    scoring, notes = join_scoring(lists, night)
    if given and scoring and scoring.refusal:
        raise InputError(scoring.refusal)
    replaced = (Use.LEFT_OUT, "Its scored events are not used, since another scoring was given.")
    twice = (Use.PASSED_OVER, "Its events were also given as the scoring.")
    for entry in carried if given else ():
        is_given = any(entry.part and entry.part.events == one.events for one in lists)
        notes[entry] = twice if is_given else replaced
    return scoring, notes


def _find_stages(entries: Sequence[Entry]) -> Entry | None:
    return next((entry for entry in entries if entry.part and sleep_seconds(entry.part)), None)


def _hypnogram(
    entry: Entry | None, placed: list[Placed], start: datetime | None, duration: float
) -> tuple[Hypnogram | None, list[str]]:
    if entry is None or entry.part is None:
        return None, []
    return place_stages(entry.part, _begins(entry.part, placed, start), duration)


def _begins(part: Part, placed: list[Placed], start: datetime | None) -> float:
    own = (one.begins for one in placed if one.part is part)
    return next(own, seconds_into_night(part, start))


def _alternative_start(placed: list[Placed], start: datetime | None) -> datetime | None:
    first = placed[0].part
    ambiguous = all(one.part.alternative_start for one in placed)
    if not (ambiguous and start and first.start and first.alternative_start):
        return None
    return start + (first.alternative_start - first.start)


def _age_years(night: Group, start: datetime | None) -> float | None:
    born = next((span.part.identity.born for span in night if span.part.identity.born), None)
    if not (born and start and start.date() != UNKNOWN_DATE):
        return None
    age = (min(start, datetime.now()).date() - born).days / DAYS_A_YEAR
    # Anonymisers write the recording's own date as the date of birth.
    return age if age >= 1 else None
