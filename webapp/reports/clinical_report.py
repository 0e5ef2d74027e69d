"""What the clinical report says, as plain data for the typesetter."""

from typing import Any

from scoring.exports import wording
from scoring.exports.excerpt import draw_excerpt
from scoring.exports.lanes import clock_time
from scoring.exports.picture import BRIEF_NAMES, draw_night
from scoring.model.recording import Role
from scoring.model.result import Result
from webapp.core import filters
from webapp.reports import documents, facts
from webapp.reports.documents import run_together
from webapp.reports.headline import automatic, reported_headline
from webapp.studies import versions
from webapp.studies.models import Member, Version
from webapp.studies.presentation import FURTHER, Count, present

PICTURE_WIDTH = 760
# Of a larger group, only the night with the highest index is drawn with all its rows.
MAX_FULL_PICTURES = 2
MEASURES = ("bmi", "epworth", "stop_bang", "treatment")
# Notes that are longer together would make the report too small to read.
MAX_NOTE_CHARACTERS = 4000
BELTS = {Role.THORAX: "chest", Role.ABDOMEN: "abdomen"}

Pictures = list[tuple[str, str]]


def draw(version: Version) -> tuple[Pictures, tuple[str, str] | None]:
    """With their captions: the night or each pooled one, and typical traces of the worst."""
    members = documents.members_of(version)
    pooled = [member.night for member in members if not member.left_out]
    worst = max(pooled, key=lambda night: night.index or 0, default=version)
    pictures, excerpt, names = [], None, documents.night_names(members)
    for night in documents.each_pooled(version) if version.is_pooled else [version]:
        is_brief = night != worst and len(pooled) > MAX_FULL_PICTURES
        options: dict[str, Any] = {"names": BRIEF_NAMES, "spo2_height": 28} if is_brief else {}
        name = names.get(night.pk, "")
        with versions.open_traces(night) as traces:
            pictures.append(
                (name, draw_night(night.result, traces, width=PICTURE_WIDTH, **options))
            )
            if night == worst and (
                found := draw_excerpt(night.result, traces, width=PICTURE_WIDTH)
            ):
                excerpt = (f"{name}. {found[0]}" if name else found[0], found[1])
    return pictures, excerpt


def describe(version: Version) -> dict[str, Any]:
    result, known = facts.result_of(version), facts.facts_of(version)
    shown, common = present(result), documents.common(version)
    members, (pictures, excerpt) = documents.members_of(version), draw(version)
    names = documents.night_names(members).values()
    if referral := common["referral"]:
        common["referral"] = referral | {"question": run_together(referral["question"])}
    return common | {
        "lead": _lead(version, shown),
        "symptoms": run_together(known.get("symptoms", "")),
        "measures": [(facts.NAMES[key], str(known[key])) for key in MEASURES if key in known],
        "warnings": [one for one in result.warnings if one != common["reason"]],
        "columns": figure_tables(version, shown),
        "nights": [_night_row(version, *pair) for pair in zip(members, names, strict=True)],
        "pictures": pictures,
        "excerpt": excerpt,
        "notes": _notes(version),
        "recording": _device_and_scoring(version, shown),
        "further": [
            *((one.name, f"{one.text} {one.unit}") for one in shown["groups"].get(FURTHER, ())),
            ("Version", f"{version.number}, {version.get_kind_display().lower()}"),
            ("Changed by a reviewer", "Yes" if version.is_edited else "No"),
            ("Eupnea", result.engine_version),
            *((f"{name} channel", label) for name, label, _ in shown["channels"]),
            *(("SHA-256 of file", checksum) for checksum in result.checksums),
        ],
    }


def _lead(version: Version, shown: dict[str, Any]) -> dict[str, Any] | None:
    if (lead := shown["lead"]) is None:
        return None
    own = reported_headline(version).automatic
    about_range = " The range is what a careful scorer could find." if own.range_text else ""
    return {
        "name": lead.name,
        "value": lead.text,
        "range": own.range_text,
        "meaning": lead.meaning + about_range,
        "at": shown["scale_percent"] and float(shown["scale_percent"]),
        "span": shown["scale_range"] and [float(one) for one in shown["scale_range"]],
    }


def figure_tables(version: Version, shown: dict[str, Any]) -> list[list[dict[str, Any]]]:
    """Two columns of tables."""

    def table(title: str, headings: list[str], rows: list[list[str]]) -> dict[str, Any]:
        return {"title": title, "headings": headings, "rows": rows}

    def listed(title: str, *first: list[str]) -> dict[str, Any]:
        rows = [[one.name, f"{one.text} {one.unit}"] for one in shown["groups"].get(title, ())]
        return table(title, [""], [*first, *rows])

    def index(count: Count) -> str:
        return count.index.text if count.index else "Too little time"

    def lengths(count: Count) -> list[str]:
        return [f"{one.text} s" if one else "" for one in (count.mean, count.longest)]

    events = [[one.name, one.count.text, index(one), *lengths(one)] for one in shown["events"]]
    events += [
        [one.name, "", f"{one.text} {one.unit}", "", ""]
        for one in shown["groups"].get("Breathing", ())
    ]
    parts = [
        [one.name, filters.hours(one.hours.value), one.count.text, index(one)]
        for one in shown["parts"]
    ]
    has_stages = "rem" in shown["result"].rates
    columns = [
        [
            listed("Recording", *_start_and_end(version)),
            table("Desaturations", ["Count", "An hour"], [row[:3] for row in events])
            if shown["oximetry_only"]
            else table("Breathing", ["Count", "An hour", "Mean", "Longest"], events),
            table(
                "Position and stage" if has_stages else "Position",
                ["Time", "Events", "An hour"],
                parts,
            ),
        ],
        [listed("Oxygen"), listed("Pulse"), listed("On PAP")],
    ]
    return [[one for one in column if one["rows"]] for column in columns]


def _start_and_end(version: Version) -> list[list[str]]:
    if version.is_pooled:
        return [["Nights", documents.dates_of(version)]]
    rows = [["Start", documents.dates_of(version)]]
    if version.start:
        rows.append(
            ["End", clock_time(version.start, round(version.result.timeline.duration_seconds))]
        )
    return rows


def _device_and_scoring(version: Version, shown: dict[str, Any]) -> list[tuple[str, str]]:
    result: Result = shown["result"]
    flows = [f"{name} ({sensor})" if sensor else name for name, _, sensor in shown["channels"]]
    rule = f"{result.settings.rule}% rule"
    if "hypopnea" in result.rates and not wording.is_imported(result):
        rule += ": a hypopnea is a fall in breathing of 30% for 10 s, with such a desaturation"
    rows = [
        ("Device", facts.facts_of(version).get("device") or result.device or "Not stated"),
        ("Sensors", ", ".join(flows) or "They differ between the nights"),
        ("Effort", _effort(result)),
        ("Position", "" if "supine" in result.rates else _why_no_position(result)),
        ("Snoring", "" if result.snoring_percent is not None else "Not measured"),
        ("Method", f"{shown['method']}, {rule}"),
        ("Scored by", facts.scored_by(version)),
    ]
    return [(name, text) for name, text in rows if text]


def _effort(result: Result) -> str:
    belts = [name for role, name in BELTS.items() if role in result.channels]
    if not belts:
        return "Not recorded"
    named = f"{' and '.join(belts).capitalize()} belt{'s' * (len(belts) > 1)}"
    return f"{named}, {result.belt_kind or 'of a kind that the file does not state'}"


def _why_no_position(result: Result) -> str:
    return "Recorded, but it gives no index" if Role.POSITION in result.channels else "Not recorded"


def _notes(version: Version) -> list[tuple[str, str]]:
    notes = [(author, run_together(text)) for author, text in facts.notes_of(version)]
    if sum(len(author) + len(text) for author, text in notes) <= MAX_NOTE_CHARACTERS:
        return notes
    return [("colleagues", f"The {len(notes)} notes are too long to print. Read them in Eupnea.")]


def _night_row(version: Version, member: Member, name: str) -> list[str]:
    night = member.night
    own = automatic(night, treated=facts.was_treated(version, night))
    quality = f"{night.verdict.capitalize()}, {filters.hours(night.monitoring_hours)}"
    part = f"Left out. {member.left_out}" if member.left_out else "Pooled"
    return [name, own.label, own.figures, quality, part]
