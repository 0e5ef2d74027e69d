"""Lay a list of events over its recording, or say why it does not fit."""

from dataclasses import dataclass, replace
from datetime import datetime, time

import numpy as np
from numpy.typing import NDArray

from scoring.model.errors import InputError
from scoring.model.imported import ScoredEvent
from scoring.model.reasons import spell_hours
from scoring.model.recording import UNKNOWN_DATE
from scoring.readers.event_list import EventList, read_dates
from scoring.readers.numbers import Floats
from scoring.readers.stamps import DAY_SECONDS, Order, parse_day

# An export is cut to whole epochs, so a scoring can reach this far past it.
MAX_OVERHANG_SECONDS = 60.0
# Times so many recordings long are in another unit.
MIN_UNIT_RATIO = 5
OTHER_NIGHT = "Check that the scoring is of this night."
CORRECT_THE_CLOCK = "If it is, correct the recording's clock with an offset."


@dataclass(frozen=True)
class Recorded:
    # Each reading of the recording's start. Empty where it has no clock.
    starts: list[datetime]
    duration: float

    def outside(self, starts: Floats, lengths: Floats) -> NDArray[np.bool_]:
        late = starts > self.duration + MAX_OVERHANG_SECONDS
        return np.asarray(late | (starts + lengths < -MAX_OVERHANG_SECONDS))

    @property
    def is_dated(self) -> bool:
        return bool(self.starts) and self.starts[0].date() != UNKNOWN_DATE


def place_events(listed: EventList, begins: float | None, night: Recorded) -> list[ScoredEvent]:
    """Cut to the recording. `begins` is where the list's time begins. None goes by the clock."""
    if listed.refusal:
        raise InputError(listed.refusal)
    if not listed.events:
        return []
    written, lengths = np.array([(one.start, one.duration) for one in listed.events]).T
    readings = _by_the_clock(listed, written, night) if begins is None else [written + begins]
    starts = min(readings, key=lambda one: (night.outside(one, lengths).sum(), abs(one[0])))
    if outside := int(night.outside(starts, lengths).sum()):
        which = f"Of the scoring's {len(starts)} events, {outside} lie{'s' * (outside == 1)}"
        if len(starts) == 1:
            which = "The scoring's only event lies"
        raise InputError(
            f"{which} outside the recording. "
            + _likely_cause(listed, written, starts, lengths, night)
        )
    firsts, lasts = (np.clip(edge, 0, night.duration) for edge in (starts, starts + lengths))
    return [
        replace(event, start=round(first, 3), duration=round(last - first, 3))
        for event, first, last in zip(listed.events, firsts.tolist(), lasts.tolist(), strict=True)
        if round(last - first, 3) > 0
    ]


def doubt_the_start(listed: EventList, night: Recorded) -> list[str]:
    """Seconds and times of day fit any night, so the start that the file states must tell."""
    if listed.stated_start is None or not night.is_dated:
        return []
    stamp, slack = listed.stated_start
    stated = read_dates(stamp) if abs(stamp.seconds) < 1e9 else []
    apart = [abs((one - start).total_seconds()) for one in stated for start in night.starts]
    if min(apart, default=0) <= slack:
        return []
    return [f"The imported scoring states another start than the recording's. {OTHER_NIGHT}"]


def _time_of_day(moment: datetime) -> float:
    return (moment - datetime.combine(moment.date(), time())).total_seconds()


def _by_the_clock(listed: EventList, written: Floats, night: Recorded) -> list[Floats]:
    """The events' starts by each reading of the dates."""
    if not night.starts:
        raise InputError(
            "The scoring gives times of day, and the recording has no clock. Give the events in "
            "seconds from the recording's start."
        )
    since = written - _time_of_day(night.starts[0])
    days, readings = listed.days or (), []
    for order in Order if night.is_dated else ():
        dates = {text: day for text in set(days) if (day := parse_day(text, order))}
        if len(dates) == len(set(days)):
            for start in night.starts:
                passed = np.array([(dates[text] - start.date()).days for text in days])
                readings.append(since + DAY_SECONDS * passed)
    if readings:
        return readings
    if night.duration > DAY_SECONDS:
        raise InputError(
            "The recording is longer than a day, so the scoring's times of day can be read two "
            "ways. Give the events with their dates, or in seconds from the recording's start."
        )
    # A time outside the recording belongs to the nearer end.
    lead = (DAY_SECONDS - night.duration) / 2
    return [(since + lead) % DAY_SECONDS - lead]


def _likely_cause(
    listed: EventList, written: Floats, starts: Floats, lengths: Floats, night: Recorded
) -> str:
    def fits(moved: Floats) -> bool:
        return not night.outside(moved, lengths).any()

    outside = night.outside(starts, lengths)
    if listed.days is None and np.array_equal(written, starts):
        if np.median(starts) > MIN_UNIT_RATIO * night.duration and fits(starts / 1000):
            return "Its times seem to be in milliseconds or samples. Give them in seconds."
    elif (days := round(float(np.median(starts) - night.duration / 2) / DAY_SECONDS)) != 0:
        return (
            f"They are dated {abs(days)} day{'s' * (abs(days) != 1)} "
            f"{'later' if days > 0 else 'earlier'}: it is another night's, or one file's date "
            f"was changed to hide it. {OTHER_NIGHT} {CORRECT_THE_CLOCK}"
        )
    elif fits(starts % (DAY_SECONDS / 2)) and outside.mean() > 0.5:
        return "Its clock seems 12 hours out, or lacks AM and PM. Export it with a 24-hour clock."
    elif hours := next((h for h in (1, -1, 2, -2) if fits(starts - 3600 * h)), 0):
        return (
            f"They would fit {abs(hours)} h {'earlier' if hours > 0 else 'later'}: the clocks may "
            "differ by daylight saving time or a time zone, or the recording is cut short. "
            f"{OTHER_NIGHT} {CORRECT_THE_CLOCK}"
        )
    elif listed.days and not any(listed.days) and fits(written):
        return "Its times seem to count from the recording's start. Give them in seconds."
    late, early = float(starts.max()) - night.duration, -float(starts.min())
    how_far = spell_hours(max(late, early) / 3600)
    where = f"{how_far} past its end" if late > early else f"{how_far} before its start"
    return (
        f"They reach {where}: the recording is cut short, or is only a part of what was scored. "
        f"{OTHER_NIGHT} If it is, give the whole recording."
    )
