"""The names that scoring programs give to sleep stages, and the time that their marks cover."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from scoring.model.hypnogram import Stage, StageRun
from scoring.readers import limits
from scoring.readers.labels import fold
from scoring.readers.numbers import Floats
from scoring.readers.part import printable

EPOCH_SECONDS = 30.0
# Rechtschaffen and Kales allowed this too.
SHORT_EPOCH_SECONDS = 20.0
MAX_EPOCH_SECONDS = 60.0
# Clocks that show whole seconds put an epoch this far from its place.
EPOCH_SLACK_SECONDS = 1.0
MIN_ON_EPOCH_SHARE = 0.9
LISTED_NAMES = 5

_NAMES = {
    Stage.WAKE: (
        r"w|wk|awa|wake|awake|wakefulness|wach|eveil|veille|vigilia|despierto|acordado|veglia"
        r"|wakker|vaken|vagen|valve|s0|waso|wakeup"
    ),
    Stage.N1: r"(n|s|nrem|nonrem)1",
    Stage.N2: r"(n|s|nrem|nonrem)2",
    # Rechtschaffen and Kales's stages 3 and 4 are today's N3.
    Stage.N3: (
        r"(n|s|nrem|nonrem)([34]|3[ns]?4)|sws|slowwave|deep|tief|diep|profond[oe]?|profundo"
    ),
    Stage.LIGHT: r"light|core|leicht|leger|ligero|leve|leggero|(n|s|nrem|nonrem)1[ns]?2",
    # Quiet and active sleep are an infant's.
    Stage.NREM: r"nrem|nonrem|quiet",
    Stage.REM: r"r|rem|paradoxal|paradoxical",
    Stage.UNSCORED: (
        r"\?|u|uns|unscored|notscored|nostage|unknown|undefined|indeterminate|a|artefact|artifact"
        r"|art|artefakt|ns|na|m|mt|mvt|movement|movementtime"
    ),
}
_PATTERNS = {stage: re.compile(pattern) for stage, pattern in _NAMES.items()}
_STAGE_WORDS = re.compile(
    r"^hkcategoryvaluesleepanalysis|a?sleep|stage|stadium|schlaf|stade|sommeil"
)
_ASLEEP = re.compile(
    r"(hk\w+analysis|sleepstage|stage)?(s|a?sleep(ing|unspecified)?|schlaf|sommeil)"
)
_LIGHT_SLEEP = {Stage.N1, Stage.N2, Stage.LIGHT, Stage.NREM}


@lru_cache(maxsize=256)
def _squeeze(text: str) -> str:
    return re.sub(r"[^\w?]|_", "", fold(text.partition("|")[0][:60]))


@lru_cache(maxsize=256)
def name_stage(text: str) -> Stage | None:
    """The stage that a word names anywhere. A bare number is no name: its coding varies."""
    folded = _squeeze(text)
    name = _STAGE_WORDS.sub("", folded)
    if name != folded:
        name = {"n": "nrem", "active": "rem"}.get(name, f"s{name}" if name.isdigit() else name)
    return next((stage for stage, pattern in _PATTERNS.items() if pattern.fullmatch(name)), None)


def is_stage(text: str) -> bool:
    """Among events, "Artefact" and "Movement" are none."""
    stage = name_stage(text)
    return stage is not None and (stage is not Stage.UNSCORED or bool(annotation_stages([text])))


def name_stages(texts: Iterable[str], others: Iterable[Stage] = ()) -> dict[str, Stage]:
    """Also the names whose meaning depends on the rest of the hypnogram, and on `others`."""
    distinct = dict.fromkeys(texts)
    named = {text: stage for text in distinct if (stage := name_stage(text))}
    rest = {text: _STAGE_WORDS.sub("", _squeeze(text)) for text in distinct if text not in named}
    has_light_sleep = _LIGHT_SLEEP & {*named.values(), *others} or {"n", "nr"} & {*rest.values()}
    letters = {"n": Stage.NREM, "nr": Stage.NREM, "l": Stage.LIGHT, "d": Stage.N3}
    if has_light_sleep:
        # Luna marks the epochs with the lights on.
        letters["l"] = Stage.WAKE
    else:
        named |= {text: Stage.SLEEP for text in rest if _ASLEEP.fullmatch(_squeeze(text))}
        letters["l"] = Stage.WAKE if Stage.SLEEP in named.values() else Stage.LIGHT
    return named | {text: letters[name] for text, name in rest.items() if name in letters}


def annotation_stages(texts: Iterable[str]) -> dict[str, Stage]:
    """Among a night's other notes, a lone letter or "Artefact" is not a stage."""
    worded = (text for text in texts if len(text) > 1 or text in "WR")
    return {
        text: stage
        for text, stage in name_stages(worded).items()
        if stage is not Stage.UNSCORED or _STAGE_WORDS.search(text.lower())
    }


def find_epoch_seconds(onsets: Floats) -> float:
    """From a list of every epoch, or of each change of stage."""
    steps = np.diff(np.unique(onsets)).round()
    usual, count = Counter(steps.tolist()).most_common(1)[0] if len(steps) else (0, 0)
    if 1 <= usual <= MAX_EPOCH_SECONDS and count > max(len(steps) * MIN_ON_EPOCH_SHARE, 2):
        return float(usual)
    long, short = (int(np.sum(steps % one == 0)) for one in (EPOCH_SECONDS, SHORT_EPOCH_SECONDS))
    is_short = short > max(long, len(steps) * MIN_ON_EPOCH_SHARE)
    return SHORT_EPOCH_SECONDS if is_short else EPOCH_SECONDS


def read_marks(
    onsets: Floats, lengths: Floats, names: Sequence[str], named: dict[str, Stage]
) -> tuple[tuple[StageRun, ...], list[str]]:
    """The runs of the marks that are `named`, with the time of other stages' marks kept.

    Those are told from events by beginning on an epoch that no known stage has.
    """
    is_known = np.array([name in named for name in names], dtype=bool)
    if not is_known.any():
        return (), []
    known = onsets[is_known]
    epoch = find_epoch_seconds(known)
    reach = np.argsort(known)
    ends = (known + np.fmax(lengths[is_known], EPOCH_SLACK_SECONDS))[reach]
    before = np.searchsorted(known[reach], onsets, "right") - 1
    is_free = (before < 0) | (onsets >= np.maximum.accumulate(ends)[before])
    since = onsets - known[reach][np.maximum(before, 0)]
    fits = is_free & _is_whole(since, epoch) & _is_whole(np.nan_to_num(lengths), epoch)
    total = Counter(names)
    fitting = Counter(name for name, fit in zip(names, fits & ~is_known, strict=True) if fit)
    unknown = [name for name, count in fitting.items() if count >= MIN_ON_EPOCH_SHARE * total[name]]
    stages = dict.fromkeys(unknown, Stage.UNSCORED) | named
    kept = np.array([name in stages for name in names], dtype=bool)
    runs = stage_runs(onsets[kept], lengths[kept], [stages[one] for one in names if one in stages])
    return runs, warn_of_unknown({name: total[name] for name in unknown})


def _is_whole(seconds: Floats, epoch: float) -> NDArray[np.bool_]:
    return np.asarray(np.abs(seconds - np.rint(seconds / epoch) * epoch) < EPOCH_SLACK_SECONDS / 2)


def warn_of_unknown(counts: dict[str, int]) -> list[str]:
    if not counts:
        return []
    most = Counter(counts).most_common(LISTED_NAMES)
    listed = ", ".join(f"{printable(name)[:20]!r} ({count:,})" for name, count in most)
    more = f" and {len(counts) - len(most):,} more" if len(counts) > len(most) else ""
    return [
        f"The hypnogram has stages that Eupnea does not know: {listed}{more}. Their time is kept, "
        "and is not counted as sleep. If it is sleep, name it N1, N2, N3 or R and score again."
    ]


def stage_runs(onsets: Floats, lengths: Floats, stages: Sequence[Stage]) -> tuple[StageRun, ...]:
    """From marks in any order. One whose length is not above 0 lasts until the next.

    Lists of events hold short marks inside the epochs, so no mark ends the one around it, and an
    artefact never takes the place of a scored stage. Nor does an event that has a stage's name,
    such as a burst of REM or an arousal called "Éveil".
    """
    kinds = list(Stage)
    order = np.lexsort((-np.nan_to_num(lengths), onsets))
    onsets, lengths = onsets[order], lengths[order]
    codes = np.array([kinds.index(stage) for stage in stages], dtype=np.int8)[order]
    scored = codes != kinds.index(Stage.UNSCORED)
    epoch = find_epoch_seconds(onsets[scored])
    since = onsets - np.maximum.accumulate(np.where(scored, onsets, onsets[0]))
    off_epoch = np.abs(since - np.maximum(np.rint(since / epoch), 1) * epoch)
    kept = scored | (lengths > 0) | (off_epoch <= EPOCH_SLACK_SECONDS) | (onsets == onsets[0])
    onsets, lengths, codes, scored = onsets[kept], lengths[kept], codes[kept], scored[kept]
    following = np.r_[onsets, onsets[-1] + epoch][np.searchsorted(onsets, onsets, "right")]
    ends = np.where(lengths > 0, onsets + lengths, following)
    limits.check_duration(float(np.abs(np.r_[onsets, ends]).max()))

    edges = np.unique(np.r_[onsets, ends])
    painted = np.full(len(edges) - 1, -1, dtype=np.int8)
    marks = np.column_stack((np.searchsorted(edges, onsets), np.searchsorted(edges, ends), codes))
    ranks = scored * np.where((lengths > 0) & (lengths < epoch / 2), 1, 2)
    for first, end, code in marks[np.argsort(ranks, kind="stable")].tolist():
        painted[first:end] = code
    changes = np.flatnonzero(np.diff(painted, prepend=-2, append=-2)).tolist()
    return tuple(
        StageRun(float(edges[first]), float(edges[end]), kinds[painted[first]])
        for first, end in pairwise(changes)
        if painted[first] >= 0
    )
