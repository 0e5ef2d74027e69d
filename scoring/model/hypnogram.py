"""Sleep stages over a night."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum

from scoring.model import spans


class Stage(StrEnum):
    WAKE = "W"
    N1 = "N1"
    N2 = "N2"
    N3 = "N3"
    REM = "R"
    # For scorings that tell fewer stages apart.
    LIGHT = "Light"
    NREM = "NREM"
    SLEEP = "Sleep"
    UNSCORED = "?"


NON_REM = frozenset({Stage.N1, Stage.N2, Stage.N3, Stage.LIGHT, Stage.NREM})
ASLEEP = NON_REM | {Stage.REM, Stage.SLEEP}


@dataclass(frozen=True)
class StageRun:
    start: float
    end: float
    stage: Stage


@dataclass(frozen=True)
class Hypnogram:
    """Runs of one stage, in seconds from the recording's start. Time in no run is unscored."""

    runs: tuple[StageRun, ...]

    def time_in(self, stages: Collection[Stage]) -> spans.Spans:
        return spans.merge([(run.start, run.end) for run in self.runs if run.stage in stages])
