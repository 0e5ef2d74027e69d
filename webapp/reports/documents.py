"""What the clinical report and the letter to the GP say, as plain data for the typesetter."""

from collections.abc import Iterator
from typing import Any
from uuid import UUID

from scoring.exports import wording
from scoring.exports.figures import Figure, list_figures
from scoring.exports.picture import draw_night
from scoring.pipeline.advice import describe_central
from webapp.core import filters
from webapp.reports import facts
from webapp.reports.headline import automatic, reported_headline
from webapp.reports.models import Letterhead, SignedReport
from webapp.studies import versions
from webapp.studies.models import Member, Version
from webapp.studies.presentation import TRUST, present
from webapp.tasks import progress

PICTURE_WIDTH = 680
DRAFT = "Preview. This is not signed."
IDENTITY = ("born", "sex", "record_number", "clinic")
MEASURES = ("bmi", "epworth", "stop_bang", "treatment")
# More lines than these are run together, so that the letter keeps to its page.
LETTER_LINES = 8


def draw(version: Version) -> list[tuple[str, str]]:
    """A caption and a picture for the night, or for each pooled night."""
    pictures, names = [], _night_names(members_of(version))
    for night in each_pooled(version) if version.is_pooled else [version]:
        with versions.open_traces(night) as traces:
            svg = draw_night(night.result, traces, width=PICTURE_WIDTH)
        pictures.append((names.get(night.pk, ""), svg))
    return pictures


def members_of(version: Version) -> list[Member]:
    return list(version.members.select_related("night__study"))


def each_pooled(version: Version) -> Iterator[Version]:
    """Whoever waits for the work on them sees how far it is."""
    nights = [member.night for member in members_of(version) if not member.left_out]
    for done, night in enumerate(nights):
        progress.report(done / len(nights), f"Night {done + 1} of {len(nights)}")
        yield night


def report(version: Version, pictures: list[tuple[str, str]]) -> dict[str, Any]:
    result, known = facts.result_of(version), facts.facts_of(version)
    shown = present(result)
    groups, members = shown["groups"], members_of(version)
    sensors = [f"{name} ({sensor})" if sensor else name for name, _, sensor in shown["channels"]]
    common = _common(version)
    return common | {
        "recording": [
            ("Nights" if version.is_pooled else "Start", dates_of(version)),
            ("Device", known.get("device", "Not stated")),
            ("Sensors", ", ".join(sensors) or "They differ between the nights"),
            ("Scoring", f"{shown['method']}, {result.settings.rule}% rule"),
        ],
        "symptoms": known.get("symptoms", ""),
        "measures": [(facts.NAMES[key], str(known[key])) for key in MEASURES if key in known],
        "warnings": [one for one in result.warnings if one != common["reason"]],
        "columns": [
            [_row(f) for name in ("Indices", "Time", "On PAP") for f in groups.get(name, [])],
            [
                (one.name, one.count.text + (f" ({one.index.text} /h)" if one.index else ""))
                for one in shown["counts"]
            ],
            [_row(f) for f in groups.get("Oxygen", []) if f.key != "percent_below_88"]
            + _pulse(groups),
        ],
        "nights": [
            _night_row(version, member, name)
            for member, name in zip(members, _night_names(members).values(), strict=True)
        ],
        "pictures": pictures,
        "notes": facts.notes_of(version),
        "terms": [(f.name, f.meaning) for group in groups.values() for f in group if f.meaning]
        + [(count.name, count.meaning) for count in shown["counts"]],
        "provenance": [
            ("Version", f"{version.number}, {version.get_kind_display().lower()}"),
            ("Changed by a reviewer", "Yes" if version.is_edited else "No"),
            ("Eupnea", result.engine_version),
            *((f"{name} channel", label) for name, label, _ in shown["channels"]),
            *(("SHA-256 of file", checksum) for checksum in result.checksums),
        ],
    }


def letter(version: Version) -> dict[str, Any]:
    signature, content = version.signature, _common(version)
    referral, known, oxygen = content["referral"], facts.facts_of(version), version.result.oxygen
    on_pap = list_figures(version.result).get("treated_index")
    found = [
        ("Recorded", dates_of(version)),
        ("Oxygen", oxygen and f"Lowest SpO2 {oxygen.nadir:.0f}%, below 90% for "
            f"{oxygen.minutes_below_90:.0f} min ({oxygen.percent_below_90:.1f}% of the time)"),
        ("Central apneas", describe_central(version.result)),
        ("Scored", " ".join(version.result.time_notes)),
        ("On PAP", on_pap and f"{on_pap.text} apneas and hypopneas an hour"),
        ("Epworth total", str(known.get("epworth", ""))),
    ]  # fmt: skip
    if referral:
        content["referral"] = referral | {"question": " ".join(referral["question"].split())}
    return content | {
        "to": [referral["from"], referral["practice"]] if referral else ["The patient's GP"],
        "date": filters.day(signature.signed_at),
        "found": [(name, text) for name, text in found if text],
        "plan": [(name, _shorten(text)) for name, text in content["plan"]],
        "signer": signature.signer,
    }


def letterhead_of(version: Version) -> dict[str, str]:
    if version.is_signed:
        return dict(version.signature.letterhead)
    return Letterhead.of(version.study.clinic).frozen()


def is_draft(version: Version) -> bool:
    return version.is_signed and version.signature._state.adding


def _common(version: Version) -> dict[str, Any]:
    headline, known = reported_headline(version), facts.facts_of(version)
    own, signature = headline.automatic, version.signature if version.is_signed else None
    notices = [
        DRAFT if is_draft(version) else "",
        wording.SIMULATED if version.study.simulated else "",
        "A later signed version replaces this one." if version.is_superseded else "",
    ]
    by = headline.conclusion
    adequacy = "The study was judged adequate." if by and by.adequate else ""
    signed_before = f"Concluded by {by.signer}." if by and not signature else ""
    borderline = ", borderline" if facts.result_of(version).borderline else ""
    return {
        "letterhead": letterhead_of(version),
        "patient": known["patient"],
        "identity": _identity(version),
        "notices": list(filter(None, notices)),
        "conclusion": headline.label if by else "",
        "about_conclusion": " ".join(filter(None, [adequacy, signed_before, headline.reason])),
        "scoring": own.name,
        "automatic": own.label + borderline,
        "figures": own.figures,
        "reason": own.reason,
        "trust": f"{TRUST[version.result.verdict]}. {version.how_reviewed}",
        "interpretation": signature.interpretation if signature else "",
        "plan": plan_of(signature) if signature else [],
        "referral": facts.referral_of(version),
        "signed": signature is not None and not is_draft(version),
        "review": DRAFT if is_draft(version) else facts.review_in_words(version),
        "footer": f"{wording.NOT_A_DEVICE} {wording.caution(version.result)}",
    }


def _identity(version: Version) -> list[tuple[str, str]]:
    known = facts.facts_of(version)
    rows = [(facts.NAMES[key], str(known[key])) for key in IDENTITY if key in known]
    number = facts.referral_of(version).get("record_number")
    is_other = number and number != known.get("record_number")
    return [*rows, ("The practice's number", str(number))] if is_other else rows


def plan_of(signature: SignedReport) -> list[tuple[str, str]]:
    if not signature.diagnosis:
        return []
    driving = "The patient's report gives our advice on sleepiness and driving."
    rows = [
        ("Next step", signature.next_step_in_words),
        ("We will", signature.plan),
        ("We ask the GP", signature.for_gp or "Nothing is asked of the GP."),
        ("Driving", driving if signature.advises_on_driving else ""),
    ]
    return [(name, text) for name, text in rows if text]


def dates_of(version: Version) -> str:
    if not version.is_pooled:
        return _start(version)
    members = members_of(version)
    days = sorted(m.night.night for m in members if m.night.night and not m.left_out)
    span = " to ".join(map(filters.day, dict.fromkeys(days[:1] + days[-1:])))
    return ", ".join(filter(None, [f"{version.night_count} of {len(members)} pooled", span]))


def _start(night: Version) -> str:
    if night.start is None:
        return "Undated"
    return f"{filters.day(night.night) or 'Undated'}, {night.start:%H:%M}"


def _night_names(members: list[Member]) -> dict[UUID, str]:
    """An undated night goes by its place, as on the group's page."""
    return {
        one.night_id: _start(one.night) if one.night.night else f"Night {place}, undated"
        for place, one in enumerate(members, 1)
    }


def _night_row(version: Version, member: Member, name: str) -> list[str]:
    night = member.night
    own = automatic(night, treated=facts.was_treated(version, night))
    quality = f"{night.verdict.capitalize()}, {filters.hours(night.monitoring_hours)}"
    part = f"Left out. {member.left_out}" if member.left_out else "Pooled"
    return [name, own.label, own.figures, quality, part]


def _shorten(text: str) -> str:
    return " ".join(text.split()) if len(text.splitlines()) > LETTER_LINES else text


def _row(figure: Figure) -> tuple[str, str]:
    return figure.name, f"{figure.text} {figure.unit}"


def _pulse(groups: dict[str, list[Figure]]) -> list[tuple[str, str]]:
    if "Pulse" not in groups:
        return []
    mean, lowest, highest = (figure.text for figure in groups["Pulse"])
    return [("Pulse", f"{mean} ({lowest} to {highest}) /min")]
