"""What the workspace's script is told of a night, and of a draft."""

from typing import Any

from django.utils import timezone

from scoring.exports import wording
from scoring.exports.strips import DETAILS, find_scale
from scoring.exports.traces import Traces
from scoring.indices.counted_time import Coverage, find_coverage, monitored_time
from scoring.indices.doubt import find_unwatched
from scoring.model.errors import InputError
from scoring.model.events import Fault, NearMiss
from scoring.model.result import Basis, Result
from scoring.pipeline.edit.deciding import find_decisive, is_settled
from scoring.pipeline.edit.marks import list_findings, list_left_out, mark_of
from scoring.pipeline.edit.reviewing import work_out
from scoring.sleep.timeline import as_pairs
from webapp.core import filters
from webapp.studies import diaries, treatment
from webapp.workspace import viewer
from webapp.workspace.drafts import BLIND_SEEN_PERCENT, Bench, Kept

EVIDENCE = ("flow_drop_percent", "spo2_change", "spo2_nadir", "desaturation_start", "witnesses")
OVERVIEW_POINTS = 2400


def describe_night(bench: Bench, traces: Traces) -> dict[str, Any]:
    base, version = bench.base, bench.version
    timeline = base.timeline
    spo2 = traces.night_of_spo2(base, max_points=OVERVIEW_POINTS) if timeline.spo2 else None
    diary = diaries.of(version)
    return viewer.describe_setting(version) | {
        "version": version.number,
        "saved_by": version.user and version.kind != version.Kind.AUTOMATIC and version.user.name,
        "is_signed": version.is_signed and not bench.blind,
        "strips": f"{version.get_absolute_url()}strips/",
        # The same signals serve every version of one scoring.
        "signals": version.traces_sha256,
        "details": {name: detail.seconds for name, detail in DETAILS.items()},
        "channels": {
            role: {
                "name": wording.ROLE_NAMES[role],
                "unit": stored.unit,
                "scale": find_scale(traces, role, base),
            }
            for role, stored in traces.channels.items()
        },
        "spo2": spo2 and spo2.as_lists(),
        "lag": base.lag_seconds,
        "in_bed": diary and diaries.in_bed_seconds(diary, version),
        "has_hypopneas": find_coverage(timeline) is Coverage.BOTH,
        "is_graded": base.rei_range is not None and not bench.blind,
        "marks": bench.marks,
        "evidence": {mark_of(one).key: _evidence(one) for one in list_findings(base)},
        "left_out": list_left_out(base),
        "unusable": [one for one in base.unusable if one.fault is not Fault.MARKED],
        "supine": timeline.supine,
        "non_supine": timeline.non_supine,
        "seen": base.review.seen if base.review else (),
        "seen_needed": BLIND_SEEN_PERCENT if bench.blind else 0,
    }


def _evidence(finding: Any) -> dict[str, Any]:
    names = (*EVIDENCE, "reason" if isinstance(finding, NearMiss) else "origin_doubtful")
    values = ((name, getattr(finding, name)) for name in names)
    return {name: value for name, value in values if value or value == 0.0}


def describe_draft(bench: Bench, kept: Kept, traces: Traces) -> dict[str, Any]:
    draft, replayed = kept.draft, kept.replayed
    answer: dict[str, Any] = {
        "taken": kept.taken,
        "revision": draft.revision,
        "conflicts": {key: theirs for key, (_, theirs) in replayed.conflicts.items()},
        "others": describe_others(bench),
    }
    if kept.is_news:
        answer |= {"changes": replayed.changes, "seen": draft.seen}
    try:
        outcome = work_out(bench.base, replayed.applied, traces, whole=False)
    except InputError as refusal:
        # The draft is kept all the same, so that the user can undo.
        return answer | {"figures": None, "problem": str(refusal), "lapsed": {}, "evidence": {}}
    return answer | {
        "figures": _figures(bench, outcome.result),
        "lapsed": outcome.lapsed,
        "evidence": {key: _evidence(event) for key, event in outcome.measured.items()},
    }


def describe_others(bench: Bench) -> list[str]:
    sentences = []
    for draft in bench.others():
        when = timezone.localtime(draft.updated_at)
        sentences.append(
            f"{draft.user.name} has an open draft of this night with {draft.edits} "
            f"edit{'s' * (draft.edits != 1)}, last worked on {filters.day(when)} at {when:%H:%M}."
        )
    return sentences


def _figures(bench: Bench, result: Result) -> dict[str, Any]:
    basis, rule = result.severity_basis, result.settings.rule
    treated = treatment.is_treated(bench.study, bench.version)
    has_class = result.severity is not None and not treated and basis is not Basis.OXIMETRY
    apneas = result.rates.get("apnea")
    apnea_index = apneas.per_hour if apneas else None
    reason = result.no_class_reason or (None if bench.blind else result.review_reason)
    return {
        "name": wording.index_name(basis, rule) if basis else "Apnea index",
        "index": _printed(result.severity_index if basis else apnea_index),
        "range": [_printed(end) for end in result.severity_index_range or ()] or None,
        "classes": (result.severity_range or [result.severity] * 2) if has_class else None,
        "reason": treatment.ON_TREATMENT if treated else reason,
        "is_settled": has_class and is_settled(result),
        "decisive": find_decisive(result) if has_class else None,
        "unwatched": find_unwatched(result.timeline, result.near_misses).count,
        "odi": _printed(result.odi3 if rule == 3 else result.odi4),
        "hours": result.monitoring_hours,
        "monitored": as_pairs(monitored_time(result.timeline)),
    }


def _printed(value: float | None) -> str | None:
    return None if value is None else f"{value:.1f}"
