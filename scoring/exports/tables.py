"""A result as two tables, the summary and the events. docs/results.md lists their columns."""

from collections.abc import Iterator
from datetime import timedelta

from scoring.exports import wording
from scoring.exports.figures import list_figures
from scoring.exports.sheets import Cell, Sheet, rounded
from scoring.model.events import Event
from scoring.model.recording import UNKNOWN_DATE
from scoring.model.result import Result

SUMMARY_COLUMNS = ("key", "name", "value", "unit", "meaning")
EVENT_COLUMNS = (
    "kind",
    "origin",
    "clock_time",
    "start_seconds",
    "duration_seconds",
    "flow_drop_percent",
    "flow_baseline",
    "sensor",
    "spo2_change_points",
    "spo2_nadir_percent",
    "desaturation_start_seconds",
    "by_reviewer",
    "simulated",
)
# After `review`, where a sheet has that: a released column keeps its place.
DOUBT_COLUMNS = ("confidence", "witnesses", "origin_doubtful")

Fact = tuple[str, str, Cell]


def summary_sheet(result: Result, *, about: tuple[Fact, ...] = (), simulated: bool) -> Sheet:
    """One row a figure or fact. `about` leads it: a key, a name and a value for the patient."""
    lead = [("simulated", "Simulated", True, None, wording.SIMULATED)] if simulated else []
    figures = [
        (figure.key, figure.name, figure.value, figure.unit, figure.meaning or None)
        for figure in list_figures(result).values()
    ]
    answer = [(*fact, None, None) for fact in (*about, *_answer(result))]
    provenance = [(*fact, None, None) for fact in _provenance(result)]
    return Sheet("Summary", SUMMARY_COLUMNS, [*lead, *answer, *figures, *provenance])


def events_sheet(result: Result, *, simulated: bool, review: str | None = None) -> Sheet:
    columns, state = (("review",), (review,)) if review else ((), ())
    rows = [
        (*_event(result, event), simulated, *state, *_doubt(event))
        for event in sorted(result.events, key=lambda event: event.start)
    ]
    return Sheet("Events", (*EVENT_COLUMNS, *columns, *DOUBT_COLUMNS), rows)


def _doubt(event: Event) -> tuple[Cell, ...]:
    of_origin = event.origin_doubtful or (False if event.origin and event.confidence else None)
    return event.confidence, " ".join(event.witnesses) or None, of_origin


def _answer(result: Result) -> Iterator[Fact]:
    oximetry_only = wording.is_oximetry_only(result)
    yield "start", "Start, by the device's clock", _clock(result, 0)
    yield "severity", "ODI band" if oximetry_only else "Class", result.severity
    yield "severity_basis", "Based on", result.severity_basis
    if result.no_class_reason:
        yield "no_class_reason", "Why there is none", result.no_class_reason
    if result.severity_range:
        yield "severity_low", "Class at the range's low end", result.severity_range[0]
        yield "severity_high", "Class at the range's high end", result.severity_range[1]
    if result.severity_range or result.sustained_hypoxemia:
        yield "headline", "Class with its doubt", wording.class_label(result)
    if oximetry_only and result.severity_index_range:
        low, high = (rounded(end, 1) for end in result.severity_index_range)
        yield "index_low", "Events an hour, low end", low
        yield "index_high", "Events an hour, high end", high
    if result.sustained_hypoxemia:
        yield "sustained_hypoxemia", "Sustained hypoxemia", True
    if result.severity_index_range or result.needs_review:
        yield "needs_review", "Needs review", result.needs_review
    if result.review_reason:
        yield "review_reason", "Why it needs review", result.review_reason
    yield "borderline", "Borderline", result.borderline
    yield from _numbered("borderline_reason", "Why borderline", result.borderline_reasons)
    if result.screen:
        yield "screen_positive", "Oximetry screen positive", result.screen.positive
    if result.cheyne_stokes:
        yield "cheyne_stokes", "Cheyne-Stokes breathing", result.cheyne_stokes.present
    yield "verdict", "Recording quality", result.verdict
    yield from _numbered("verdict_reason", "Reason", result.verdict_reasons)
    yield from _numbered("warning", "Warning", result.warnings)


def _provenance(result: Result) -> Iterator[Fact]:
    if result.imported:
        yield "imported_from", "Scoring imported from", result.imported.source
    if not wording.is_oximetry_only(result) and not wording.is_imported(result):
        yield "method", "Method", result.method
    yield "rule", "Desaturation rule, in points", result.settings.rule
    if result.screen:
        yield "screen_model", "Screening model", result.screen.model
    if result.settings.start_seconds is not None:
        yield "start_seconds", "Analysis start, in seconds", result.settings.start_seconds
    if result.settings.stop_seconds is not None:
        yield "stop_seconds", "Analysis stop, in seconds", result.settings.stop_seconds
    for role, label in result.channels.items():
        yield f"channel_{role}", f"{wording.ROLE_NAMES[role]} channel", label
    yield "engine_version", "Eupnea version", result.engine_version
    yield from _numbered("checksum", "SHA-256 of file", result.checksums)
    yield "caution", "Caution", wording.caution(result)
    yield "notice", "Notice", wording.NOT_A_DEVICE


def _numbered(key: str, name: str, texts: tuple[str, ...]) -> Iterator[Fact]:
    return ((f"{key}_{number}", name, text) for number, text in enumerate(texts, start=1))


def _clock(result: Result, seconds: float) -> Cell:
    """Where the date is unknown, the time of day alone."""
    if result.start is None:
        return None
    # Cut to the second as a clock would show it. Excel would round it up.
    moment = (result.start + timedelta(seconds=seconds)).replace(microsecond=0)
    return f"{moment:%H:%M:%S}" if result.start.date() == UNKNOWN_DATE else moment


def _event(result: Result, event: Event) -> tuple[Cell, ...]:
    return (
        event.kind,
        event.origin,
        _clock(result, event.start),
        rounded(event.start, 2),
        rounded(event.duration, 1),
        rounded(event.flow_drop_percent, 1),
        event.flow_baseline and float(f"{event.flow_baseline:.3g}"),
        event.sensor,
        rounded(event.spo2_change, 1),
        rounded(event.spo2_nadir, 1),
        rounded(event.desaturation_start, 2),
        event.by_reviewer,
    )
