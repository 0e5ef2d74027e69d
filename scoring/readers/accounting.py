"""Say what became of each file and signal. Whatever is left out also gives a warning."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from scoring.model.inputs import Input, SignalInput, Use
from scoring.readers.contents import Entry
from scoring.readers.labels import EEG_MEANINGS, Meaning
from scoring.readers.nights import Sorting, Span, spell_start
from scoring.readers.part import BLANK, Device, Housekeeping, Part, RawSignal
from scoring.readers.roles import Choice, may_be_needed, quote
from scoring.readers.scorings import spell_names

MINOR_MEANINGS = (Meaning.ACCELERATION, Meaning.ACTIVITY)
DEVICES_WITH_SIDE_FILES = (Device.RESMED_PAP, Device.APNEALINK)
TRIAL_NEAR_SECONDS = 24 * 3600
MAX_FILES_IN_A_WARNING = 5
STAGES = "The sleep stages."
NO_USE = "Scoring has no use for it."


@dataclass
class Outcome:
    """What was done with the files. Without a chosen night there are no choices."""

    sorting: Sorting
    choices: Mapping[Entry, Choice] = field(default_factory=dict)
    # The file that gave the sleep stages.
    staged_by: Entry | None = None
    # What became of each file's scored events.
    scored_by: Mapping[Entry, tuple[Use, str]] = field(default_factory=dict)


def list_inputs(entries: Sequence[Entry], outcome: Outcome) -> tuple[Input, ...]:
    sorting = outcome.sorting
    numbers = {span.entry: n for n, night in enumerate(sorting.nights, 1) for span in night}
    trials = {span.entry: span for span in sorting.trials}
    chosen = [span for night in sorting.nights for span in night if span.entry in outcome.choices]
    devices = {entry.part.device for entry in entries if entry.part}

    def judge(entry: Entry, part: Part) -> tuple[Use, str]:
        use, note = judge_signals_and_stages(entry, part)
        if entry not in outcome.scored_by:
            return use, note
        if use is not Use.USED and not part.signals and not part.stages:
            return outcome.scored_by[entry]
        own_use, own_note = outcome.scored_by[entry]
        if use is not Use.USED and own_use is Use.USED:
            return own_use, f"{own_note} {note}"
        return use, f"{note} {own_note}"

    def judge_signals_and_stages(entry: Entry, part: Part) -> tuple[Use, str]:
        choice = outcome.choices.get(entry)
        if choice and choice.roles:
            used = f"Signals of the night: {quote(choice.roles)}."
            return Use.USED, f"{used} {STAGES}" if entry is outcome.staged_by else used
        if entry is outcome.staged_by:
            return Use.USED, STAGES
        if note := _side_file(part, choice, devices):
            return Use.PASSED_OVER, note
        if entry in trials:
            return _trial(trials[entry], chosen, alone=len(sorting.nights) == 1)
        if choice:
            return _unused(part, choice)
        if entry in numbers:
            use = Use.PASSED_OVER if outcome.choices else Use.USED
            return use, f"Part of night {numbers[entry]}."
        return Use.LEFT_OUT, "It has no airflow or SpO2, and its clock ties it to no one night."

    inputs = []
    for entry in entries:
        use, note, kind = Use.USED, "Each file in it is listed.", entry.container or ""
        if isinstance(entry.refusal, Housekeeping):
            use, note = Use.PASSED_OVER, entry.refusal.note
        elif entry.refusal:
            use, note = Use.LEFT_OUT, str(entry.refusal)
        elif entry.part:
            (use, note), kind = judge(entry, entry.part), entry.part.format
        choice = outcome.choices.get(entry)
        inputs.append(
            Input(
                file=entry.file,
                member=entry.member,
                name=entry.name,
                format=kind,
                use=use,
                note=note,
                signals=list_signals(entry.part, choice) if entry.part and choice else (),
            )
        )
    used = {one.file for one in inputs if one.member and one.use is Use.USED}
    return tuple(
        _emptied(one, inputs) if entry.container and one.file not in used else one
        for entry, one in zip(entries, inputs, strict=True)
    )


def list_signals(part: Part, choice: Choice) -> tuple[SignalInput, ...]:
    return (
        *(_signal(signal, part, choice) for signal in part.signals),
        *(SignalInput(label=label, use=Use.PASSED_OVER, note=NO_USE) for label in part.unread),
    )


def warn_of(inputs: Sequence[Input]) -> Iterator[str]:
    """Files go by their numbers, since their names can name a patient."""
    by_reason: dict[str, list[Input]] = {}
    for one in inputs:
        if one.use is Use.LEFT_OUT:
            by_reason.setdefault(one.note, []).append(one)
            continue
        for signal in one.signals:
            if signal.use is Use.LEFT_OUT:
                yield f"The channel {signal.label!r} is not used. {signal.note}"
    for reason, files in by_reason.items():
        which = ", ".join(one.number for one in files[:MAX_FILES_IN_A_WARNING])
        if len(files) == 1:
            yield f"File {which} is left out. {reason}"
        else:
            more = len(files) - MAX_FILES_IN_A_WARNING
            yield f"Files {which}{f' and {more} more' * (more > 0)} are left out. {reason}"


def _emptied(container: Input, inputs: Sequence[Input]) -> Input:
    if any(one.member and one.file == container.file for one in inputs):
        return replace(container, use=Use.PASSED_OVER, note="None of its files is used.")
    return replace(container, use=Use.LEFT_OUT, note="It holds no files.")


def _side_file(part: Part, choice: Choice | None, devices: set[Device | None]) -> str | None:
    """What a device writes beside each recording."""
    if not part.signals and not part.stages and devices.intersection(DEVICES_WITH_SIDE_FILES):
        return "The device's own notes of events. Eupnea finds the events itself."
    if part.device is not Device.RESMED_PAP:
        return None
    needed = [
        s for s in part.signals if may_be_needed(s) and s.meaning is not Meaning.MASK_PRESSURE
    ]
    if not needed:
        return "The PAP machine's pressure, leak and other figures, which scoring does not use."
    problems = choice.problems if choice else {}
    if all(problems.get(signal.label, signal.fault) == BLANK for signal in needed):
        return "No oximeter was attached to the PAP machine."
    return None


def _trial(span: Span, chosen: Sequence[Span], *, alone: bool) -> tuple[Use, str]:
    seconds = span.part.duration_seconds
    length = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    near = alone or any(abs(one.begins - span.begins) < TRIAL_NEAR_SECONDS for one in chosen)
    note = f"It is a trial run of {length} ({spell_start(span.part.start)}), apart from the night."
    return Use.LEFT_OUT if near else Use.PASSED_OVER, note


def _unused(part: Part, choice: Choice) -> tuple[Use, str]:
    if choice.problems:
        reasons = (f"Its channel {label!r} {why}." for label, why in choice.problems.items())
        return Use.LEFT_OUT, " ".join(reasons)
    if part.stages:
        return Use.LEFT_OUT, "Its sleep stages show no sleep, or another hypnogram is used."
    if not part.signals:
        unknown = part.events.unknown if part.events else {}
        named = f" Its types are {spell_names(unknown)}." if unknown else ""
        return Use.LEFT_OUT, f"It holds no signal, and no event of a type that counts.{named}"
    labels = quote(signal.label for signal in part.signals)
    return Use.LEFT_OUT, f"None of its channels ({labels}) has a role. They can be chosen by hand."


def _signal(signal: RawSignal, part: Part, choice: Choice) -> SignalInput:
    label = signal.label
    if label in choice.roles:
        return SignalInput(label=label, use=Use.USED, role=choice.roles[label])
    if problem := choice.problems.get(label):
        routine = problem == BLANK and part.device is Device.RESMED_PAP
        quiet = routine or signal.meaning in MINOR_MEANINGS
        use = Use.PASSED_OVER if quiet else Use.LEFT_OUT
        return SignalInput(label=label, use=use, note=f"It {problem}.")
    note = NO_USE
    if signal.meaning in EEG_MEANINGS:
        note = "Only the EEG analysis reads it."
    elif may_be_needed(signal) and signal.meaning is not Meaning.MASK_PRESSURE:
        note = "Another channel, or none, was chosen for its role."
    return SignalInput(label=label, use=Use.PASSED_OVER, note=note)
