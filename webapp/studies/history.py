"""A patient's nights side by side."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from statistics import fmean
from typing import Any

from scoring.model.result import Basis, Verdict
from scoring.model.settings import Method
from webapp.studies.models import Study, Treatment, Version
from webapp.studies.treatment import is_treated


@dataclass(frozen=True)
class Spread:
    """Of nights whose indices can be compared: the same measure, on the same treatment."""

    treatment: str
    measure: str
    nights: int
    mean: float
    lowest: float
    highest: float
    classes: list[str]


def in_order(studies: list[Study]) -> list[Study]:
    """The oldest first, and a group after the last of its nights."""

    def when(study: Study) -> tuple[date, str, Any]:
        return study.night, study.current.start_text if study.current else "", study.created_at

    def place(study: Study) -> tuple[Any, bool]:
        nights = [one for one in studies if one.group_id == study.pk] if study.is_group else []
        return max(map(when, nights or [study])), study.is_group

    return sorted(studies, key=place)


def measure(version: Version) -> str:
    if version.basis == Basis.OXIMETRY:
        return f"{version.index_name}, oximetry alone"
    method = "" if version.method == Method.BREATH else f", {version.method} method"
    return f"{version.index_name or 'Apneas alone'}, {version.rule}% rule{method}"


def treatment(study: Study) -> str:
    if not study.treatment and study.current and study.current.on_pap:
        return str(Treatment.PAP.label)
    return study.get_treatment_display() or "Treatment not stated"


def spreads(studies: list[Study]) -> list[Spread]:
    """An inadequate night is left out: its index says too little."""
    groups: dict[tuple[str, str], list[tuple[float, str]]] = defaultdict(list)
    for study in studies:
        version = study.current
        if version is None or version.is_pooled:
            continue
        if version.index is not None and version.verdict != Verdict.INADEQUATE:
            severity = "" if is_treated(study, version) else version.severity
            groups[treatment(study), measure(version)].append((version.index, severity))
    found = []
    for names, nights in groups.items():
        indices, classes = zip(*sorted(nights), strict=True)
        named = [name for name in dict.fromkeys(classes) if name]
        found.append(Spread(*names, len(nights), fmean(indices), indices[0], indices[-1], named))
    return found


def trend(studies: list[Study]) -> list[dict[str, Any]]:
    return [
        {
            "night": study.night.isoformat(),
            "index": study.current.index,
            "series": f"{measure(study.current)}; {treatment(study).lower().replace('pap', 'PAP')}",
            "inadequate": study.current.verdict == Verdict.INADEQUATE,
            "url": study.get_absolute_url(),
        }
        for study in studies
        # An undated night has no place on an axis of dates.
        if study.current and study.current.night and study.current.index is not None
        if not study.is_group
    ]
