"""Run the engine on a night's stored files."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime
from functools import partial

import msgspec

from scoring.exports.traces import write_traces
from scoring.model.errors import InputError
from scoring.model.recording import UNKNOWN_DATE, Recording
from scoring.model.result import Result
from scoring.model.settings import Settings
from scoring.pipeline.score import score_imported, score_recording
from scoring.readers.opening import open_recording
from webapp.core import storage
from webapp.studies.models import Job, Study
from webapp.uploads import receiving
from webapp.uploads.inputs import keep_member_names
from webapp.uploads.models import ChannelChoice, Upload, device_key


def score(job: Job) -> tuple[Result, str, str]:
    """The result, and the key and the checksum of the traces that it stores."""
    with _recording_of(job) as (recording, choices):
        result = score_recording(recording, choices)
        with storage.draft() as traces:
            write_traces(recording, traces)
            digest = storage.digest(traces)
            key = f"{job.study.traces_folder}/{digest}"
            storage.save(key, traces)
    return result, key, digest


def import_scoring(job: Job, events: Sequence[Upload], settings: Settings) -> Result:
    """That of these files, or without any the one that the night's own files carry."""
    with _recording_of(job, events, settings) as (recording, choices):
        return score_imported(recording, choices)


@contextmanager
def _recording_of(
    job: Job, events: Sequence[Upload] = (), settings: Settings | None = None
) -> Iterator[tuple[Recording, Settings]]:
    study, choices = job.study, settings or msgspec.convert(job.settings, Settings)
    files = list(study.recordings)
    if not files:
        raise InputError("The night has no file. Upload it again.")
    if not any(file.needs_split for file in files):
        # The files are the night's alone, and what was scored as one night stays one.
        choices = replace(choices, night=None, one_night=choices.one_night or _were_joined(study))
    with storage.scratch_folder() as scratch, ExitStack() as stack:
        paths = receiving.fetch(files, scratch)
        stages = storage.local_path(job.hypnogram.key, scratch) if job.hypnogram else None
        opened = partial(open_recording, paths, names=[file.name for file in files])
        start = datetime.fromisoformat(job.confirmed_start) if job.confirmed_start else None
        if start:
            choices = _with_order_of_date(start, opened, choices)
        whole = partial(opened, hypnogram=stages, events=receiving.fetch(events, scratch))
        recording, choices = _open(job, whole, choices, stack)
        keep_member_names(files, recording.inputs)
        recording = _without_date_before_birth(study, recording.starting_at(start))
        yield recording, _with_age(study, choices, recording)


def _were_joined(study: Study) -> bool:
    """An earlier engine joined a file without a date unasked."""
    return study.current is not None and len(study.current.result.inputs) != 1


def _with_order_of_date(
    start: datetime,
    opened: Callable[[Settings], AbstractContextManager[Recording]],
    choices: Settings,
) -> Settings:
    """Where the start is one of the two readings of a date such as 01/02."""
    try:
        with opened(replace(choices, day_first=None)) as recording:
            if not recording.alternative_start:
                return choices
        with opened(replace(choices, day_first=True)) as recording:
            return replace(choices, day_first=recording.start == start)
    except InputError:
        # The scoring itself says why, or reads the files with remembered channels.
        return choices


def _open(
    job: Job,
    opened: Callable[[Settings], AbstractContextManager[Recording]],
    choices: Settings,
    stack: ExitStack,
) -> tuple[Recording, Settings]:
    """The files are opened again only where their labels call for remembered channels."""
    try:
        recording = stack.enter_context(opened(choices))
        if not (remembered := _remembered(job, choices, recording.labels)):
            return recording, choices
        del recording
        stack.close()
    except InputError as refusal:
        if not (remembered := _remembered(job, choices, getattr(refusal, "labels", ()))):
            raise
    return stack.enter_context(opened(remembered)), remembered


def _remembered(job: Job, choices: Settings, labels: tuple[str, ...]) -> Settings | None:
    if not job.is_first or choices.channels:
        return None
    key = job.study.device_key or device_key(labels)
    choice = ChannelChoice.objects.filter(clinic=job.study.clinic_id, device_key=key).first()
    if choice is None or not set(choice.channels.values()) <= {"", *labels}:
        return None
    return choice.applied_to(choices)


def _without_date_before_birth(study: Study, recording: Recording) -> Recording:
    start, born = recording.start, study.patient.born
    if start and born and UNKNOWN_DATE != start.date() < born:
        return recording.without_date("before the patient's birth")
    return recording


def _with_age(study: Study, choices: Settings, recording: Recording) -> Settings:
    start, patient = recording.start, study.patient
    dated = start is not None and start.date() != UNKNOWN_DATE
    age = patient.age_on(start.date()) if start and dated else None
    return replace(
        choices, age_years=patient.age_on(study.created_at.date()) if age is None else age
    )
