"""A result as it is stored: whole, and in the columns that lists and the queue read."""

from typing import Any

from scoring.model.result import Result
from webapp.patients import signals
from webapp.studies.models import StoredResult, Study, Version
from webapp.studies.models.version import pack_result


def store(locked: Study, result: Result, **fields: Any) -> Version:
    """As the study's current version."""
    version = Version.objects.create(study=locked, **_columns(result) | fields)
    StoredResult.objects.create(version=version, content=pack_result(result))
    locked.current = version
    locked.save(update_fields=["current"])
    signals.scored.send(version)
    return version


def _columns(result: Result) -> dict[str, Any]:
    def printed(value: float | None) -> float | None:
        return None if value is None else round(float(value), 1)

    def per_hour(name: str) -> float | None:
        return printed(result.rates[name].per_hour) if name in result.rates else None

    oxygen, central = result.oxygen, result.rates.get("central")
    low, high = result.severity_index_range or (None, None)
    classes = result.severity_range or ("", "")
    is_graded = central and central.per_hour and (central.doubtful or low is not None)
    return {
        "start_text": result.start.isoformat() if result.start else "",
        "engine_version": result.engine_version,
        "method": result.method,
        "rule": result.settings.rule,
        "severity": result.severity or "",
        "basis": result.severity_basis or "",
        "index": printed(result.severity_index),
        "apnea_index": per_hour("apnea"),
        "verdict": result.verdict,
        "monitoring_hours": result.monitoring_hours,
        "odi3": printed(result.odi3),
        "odi4": printed(result.odi4),
        "spo2_nadir": oxygen.nadir if oxygen else None,
        "percent_below_90": printed(oxygen.percent_below_90) if oxygen else None,
        "central_index": per_hour("central"),
        "cheyne_stokes": bool(result.cheyne_stokes and result.cheyne_stokes.present),
        "screen_positive": bool(result.screen and result.screen.positive),
        "sustained_hypoxemia": result.sustained_hypoxemia,
        "on_pap": result.timeline.on_treatment,
        "index_low": printed(low),
        "index_high": printed(high),
        "severity_low": classes[0],
        "severity_high": classes[1],
        "needs_review": result.needs_review,
        "review_reason": result.review_reason or "",
        "sure_central_index": printed((central.count - central.doubtful) / central.hours)
        if central and is_graded
        else None,
    }
