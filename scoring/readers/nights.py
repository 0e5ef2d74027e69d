"""Sort recordings into nights. A card, a folder or a ZIP is a device's memory, and holds many."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np

from scoring.model import spans
from scoring.model.errors import Cause, InputError
from scoring.model.recording import ACCESSORY_ROLES, READING_RANGES, UNKNOWN_DATE, Role
from scoring.model.settings import Settings
from scoring.readers import limits
from scoring.readers.contents import Entry
from scoring.readers.join import place_in_time
from scoring.readers.part import Device, Part
from scoring.readers.readings import holds_readings
from scoring.readers.roles import BREATHING_ROLES, SCORED_ROLES, find_candidates

HOUR = 3600
# A longer break ends a night, unless it lies in the small hours.
MAX_BREAK_SECONDS = 3 * HOUR
MAX_NIGHTTIME_BREAK_SECONDS = 8 * HOUR
MAX_NIGHT_SECONDS = 24 * HOUR
NIGHT_FROM_HOUR, NIGHT_TO_HOUR = 20, 10
# Recordings this close are one sitting. A short sitting at a night's edge is a trial run.
MAX_PAUSE_SECONDS = 1800
MAX_TRIAL_SECONDS = 600
# So is a somewhat longer one on its own, within a day of a full night.
MAX_FITTING_SECONDS = 1800
MIN_FULL_NIGHT_SECONDS = 2 * HOUR
MAX_FILES_IN_A_NIGHT = 500
MAX_NIGHTS_IN_A_MESSAGE = 6
CHOOSE_A_NIGHT = "Choose which night."
UNDATED = "One has no date, so they are joined only if you say that they are one night."


@dataclass(frozen=True, kw_only=True)
class Night:
    # From 1, in time order.
    number: int
    start: datetime | None
    # From start to end, gaps included.
    hours: float
    signals: tuple[Role, ...]

    @property
    def when(self) -> str:
        return spell_start(self.start)


class SeveralNights(InputError):
    """Carries the nights, so that they can be offered to choose from."""

    code = Cause.SEVERAL_NIGHTS

    def __init__(self, message: str, nights: tuple[Night, ...] = ()) -> None:
        super().__init__(message)
        self.nights = nights


@dataclass(frozen=True, eq=False)
class Span:
    entry: Entry
    part: Part
    roles: frozenset[Role]
    # On an axis that all the files share.
    begins: float
    clock: datetime | None

    @property
    def ends(self) -> float:
        return self.begins + self.part.duration_seconds

    @property
    def is_dated(self) -> bool:
        return self.part.start is not None and self.part.start.date() != UNKNOWN_DATE


Group = list[Span]


@dataclass
class Sorting:
    nights: list[Group] = field(default_factory=list)
    trials: Group = field(default_factory=list)
    # Stages, events and other signals that belong to no one night.
    strays: Group = field(default_factory=list)

    def describe(self, settings: Settings) -> tuple[Night, ...]:
        return tuple(
            _describe(number, group, settings)
            for number, group in enumerate(self.nights, start=1)
            if _scored(group)
        )

    def choose(self, settings: Settings) -> Group:
        count, wanted = len(self.nights), settings.night
        if (wanted or count) == 1 or (wanted and wanted <= count):
            return self.nights[(wanted or 1) - 1]
        dates = [span.is_dated for night in self.nights for span in _scored(night)]
        raise ask_which(self.describe(settings), wanted, undated=count == 2 and len(set(dates)) > 1)


def ask_which(
    nights: tuple[Night, ...], wanted: int | None, *, undated: bool = False
) -> SeveralNights:
    listed = "; ".join(
        f"{night.number}: {night.when}, {night.hours:.1f} h"
        for night in nights[:MAX_NIGHTS_IN_A_MESSAGE]
    )
    more = "; and more" if len(nights) > MAX_NIGHTS_IN_A_MESSAGE else ""
    held = f"The files hold {len(nights)} night{'s' * (len(nights) != 1)} ({listed}{more})."
    if wanted:
        return SeveralNights(f"There is no night {wanted}. {held} {CHOOSE_A_NIGHT}", nights)
    why = UNDATED if undated else "They may be different people's."
    return SeveralNights(f"{held} {why} {CHOOSE_A_NIGHT}", nights)


def spell_start(start: datetime | None) -> str:
    if start is None:
        return "start unknown"
    return f"{start:%H:%M}, date unknown" if start.date() == UNKNOWN_DATE else f"{start:%F %H:%M}"


def sort_into_nights(
    entries: Sequence[Entry], settings: Settings, *, apart: bool = False, any_signal: bool = False
) -> Sorting:
    """There is always a night. If nothing can be scored it holds all, to be refused with why.

    `apart` says that the files were not given as one night's, so they count as a folder's do.
    `any_signal` takes every recording for a night's, also one whose labels say nothing.
    """
    read = [(entry, entry.part) for entry in entries if entry.part]
    times, reference = place_in_time([part for _, part in read], [e.offset for e, _ in read])
    everything = [
        Span(entry, part, frozenset(find_candidates(part.signals, settings)), at, reference)
        for (entry, part), at in zip(read, times, strict=True)
    ]
    if any_signal:
        everything = [replace(span, roles=span.roles | {Role.AIRFLOW}) for span in everything]
    scored = _scored(everything)
    dated = [span for span in scored if span.is_dated]
    undated = [span for span in scored if not span.is_dated]
    sorting = Sorting(_without_trials(_cluster(dated, _one_night)))
    kept = {span for night in sorting.nights for span in night}
    sorting.trials = [span for span in dated if span not in kept]
    if not apart and not undated and _is_a_wrong_clock(sorting.nights):
        sorting.nights = [[span for night in sorting.nights for span in night]]
    # A time of day proves nothing: every night has the same hours.
    if len(sorting.nights) == 1 and (settings.one_night or settings.offsets_seconds):
        sorting.nights[0] += undated
    elif apart:
        files = dict.fromkeys(span.entry.file for span in undated)
        sorting.nights += [[s for s in undated if s.entry.file == file] for file in files]
    elif undated:
        sorting.nights.append(undated)
    sorting.nights = [
        layer for night in sorting.nights for layer in _part_rivals(night, apart)
    ] or [[]]
    _add_companions([span for span in everything if not span.roles & SCORED_ROLES], sorting)
    given_order = {span: index for index, span in enumerate(everything)}
    for night in sorting.nights:
        night.sort(key=given_order.__getitem__)
    return sorting


def _scored(group: Group) -> Group:
    return [span for span in group if span.roles & SCORED_ROLES]


def _cluster(group: Group, together: Callable[[Span, Span, Span], bool]) -> list[Group]:
    """In time order. `together` is asked of a group's first span, its latest, and the next."""
    groups: list[Group] = []
    last = None
    for span in sorted(group, key=lambda span: span.begins):
        if last is None or not together(groups[-1][0], last, span):
            groups.append([])
        groups[-1].append(span)
        last = span if last is None or span.ends > last.ends else last
    return groups


def _one_sitting(_: Span, before: Span, after: Span) -> bool:
    return after.begins - before.ends <= MAX_PAUSE_SECONDS


def _one_night(first: Span, before: Span, after: Span) -> bool:
    pause = after.begins - before.ends
    is_pap = before.part.device is after.part.device is Device.RESMED_PAP
    # A file that begins within the one before is of the same session.
    is_later = after.begins - before.begins > MAX_TRIAL_SECONDS and pause > -MAX_TRIAL_SECONDS
    if (
        (is_pap or after.entry.member)
        and is_later
        and after.ends - first.begins > MAX_NIGHT_SECONDS
    ):
        return False
    if pause <= MAX_BREAK_SECONDS or pause > 24 * HOUR or before.clock is None:
        return pause <= MAX_BREAK_SECONDS
    midnight = before.clock.replace(hour=0, minute=0, second=0, microsecond=0)
    origin = (before.clock - midnight).total_seconds()
    stop, restart = (origin + before.ends) / HOUR, (origin + after.begins) / HOUR
    # A PAP machine's day runs from noon, and its own figures count the naps in.
    # Sleep that runs past noon stays with the day in which it began.
    if is_pap:
        return ((origin + first.begins) / HOUR - 12) // 24 == (restart - 12) // 24
    in_the_night = (stop - NIGHT_FROM_HOUR) % 24 + restart - stop <= (
        NIGHT_TO_HOUR - NIGHT_FROM_HOUR
    ) % 24
    return in_the_night and pause <= MAX_NIGHTTIME_BREAK_SECONDS


def _recorded_seconds(group: Group) -> float:
    return spans.total(spans.merge([(span.begins, span.ends) for span in group]))


def _without_trials(groups: list[Group]) -> list[Group]:
    nights = []
    for group in groups:
        sittings = _cluster(group, _one_sitting)
        long = [i for i, one in enumerate(sittings) if _recorded_seconds(one) >= MAX_TRIAL_SECONDS]
        if long:
            nights.append([span for one in sittings[long[0] : long[-1] + 1] for span in one])
    full = [n[0].begins for n in nights if _recorded_seconds(n) >= MIN_FULL_NIGHT_SECONDS]
    return [
        night
        for night in nights
        if _recorded_seconds(night) >= MAX_FITTING_SECONDS
        or not any(0 < begins - night[0].begins < 12 * HOUR for begins in full)
    ] or groups


def _is_a_wrong_clock(nights: list[Group]) -> bool:
    """Breathing and oximetry sent as separate files, which an offset will bring together."""
    if len(nights) != 2 or any(span.entry.member for night in nights for span in night):
        return False
    first, second = ({role for span in night for role in span.roles} for night in nights)
    apart = abs(nights[1][0].begins - nights[0][0].begins)
    alike = Role.SPO2 in first & second or all({*BREATHING_ROLES} & one for one in (first, second))
    return not alike and apart < limits.MAX_HOURS * HOUR


def _part_rivals(night: Group, apart: bool) -> list[Group]:
    """Two recordings of the same signals and hours in a container may be two people's."""
    if len(night) > MAX_FILES_IN_A_NIGHT:
        raise limits.LimitError(
            f"More than {MAX_FILES_IN_A_NIGHT} recordings fall in one night. Send each person's "
            "files on their own."
        )
    layers: list[Group] = [[]]
    for span in night:
        free = (one for one in layers if not any(_are_rivals(span, other) for other in one))
        layer = next(free, None) if apart or span.entry.member else layers[0]
        if layer is None:
            layers.append(layer := [])
        layer.append(span)
    return layers


def _are_rivals(first: Span, second: Span) -> bool:
    shared = min(first.ends, second.ends) - max(first.begins, second.begins)
    if shared <= min(first.part.duration_seconds, second.part.duration_seconds) / 2:
        return False
    meanings = [{signal.meaning for signal in span.part.signals} for span in (first, second)]
    roles = first.roles - ACCESSORY_ROLES
    return roles == second.roles - ACCESSORY_ROLES and (
        len(roles) > 1 or meanings[0] == meanings[1]
    )


def _add_companions(companions: Group, sorting: Sorting) -> None:
    """Give each file of stages, events or other signals to the night that it belongs to."""
    groups = [*sorting.nights, *([trial] for trial in sorting.trials)]
    firsts = np.array([min((one.begins for one in group), default=0) for group in groups])
    lasts = np.array([max((one.ends for one in group), default=0) for group in groups])
    only = sorting.nights[0] if len(sorting.nights) == 1 else sorting.strays
    for span in companions:
        ends = max([span.ends, *(span.begins + run.end for run in span.part.stages[-1:])])
        distances = np.maximum(np.maximum(firsts - ends, span.begins - lasts), 0)
        nearest = np.flatnonzero(distances == distances.min())
        if not span.is_dated or len(nearest) > 1 or distances.min() > MAX_PAUSE_SECONDS:
            only.append(span)
        elif nearest[0] < len(sorting.nights):
            sorting.nights[nearest[0]].append(span)
        else:
            sorting.trials.append(span)


def _describe(number: int, group: Group, settings: Settings) -> Night:
    scored = [span for span in group if span.roles - ACCESSORY_ROLES]
    times, reference = place_in_time([s.part for s in scored], [s.entry.offset for s in scored])
    ends = max(at + span.part.duration_seconds for at, span in zip(times, scored, strict=True))
    limits.check_duration(abs(min(times)))
    roles = {
        role
        for span in group
        for role, signals in find_candidates(span.part.signals, settings).items()
        if role not in READING_RANGES or any(holds_readings(role, one) for one in signals)
    }
    return Night(
        number=number,
        start=reference and reference + timedelta(seconds=min(times)),
        hours=(ends - min(times)) / HOUR,
        signals=tuple(role for role in Role if role in roles),
    )
