"""The letter to the GP, and what it shares with the clinical report, as plain data."""

from collections.abc import Iterator
from datetime import date
from typing import Any
from uuid import UUID

from scoring.exports import wording
from scoring.exports.figures import list_figures
from scoring.pipeline.advice import describe_central
from webapp.core import filters
from webapp.reports import facts
from webapp.reports.headline import is_overruled, reported_headline
from webapp.reports.models import Diagnosis, Letterhead, SignedReport
from webapp.studies.models import Member, Version
from webapp.studies.presentation import TRUST
from webapp.tasks import progress

DRAFT = "Preview. This is not signed."
IDENTITY = ("born", "sex", "record_number", "clinic")
MAX_LINES = 8


def members_of(version: Version) -> list[Member]:
    return list(version.members.select_related("night__study"))


def each_pooled(version: Version) -> Iterator[Version]:
    """Whoever waits for the work on them sees how far it is."""
    nights = [member.night for member in members_of(version) if not member.left_out]
    for done, night in enumerate(nights):
        progress.report(done / len(nights), f"Night {done + 1} of {len(nights)}")
        yield night


def letter(version: Version) -> dict[str, Any]:
    signature, content = version.signature, common(version)
    referral, result = content["referral"], version.result
    own, oxygen = reported_headline(version).automatic, result.oxygen
    on_pap = list_figures(result).get("treated_index")
    # What the clinician has set aside stays in the clinical report.
    is_healthy = signature.diagnosis == Diagnosis.NONE
    counted = own.index_text if signature.diagnosis else own.figures
    has_cheyne_stokes = version.cheyne_stokes and not is_healthy
    found = [
        ("Recorded", dates_of(version)),
        ("Index", "" if is_overruled(version, own) else counted),
        ("Central apneas", "" if is_healthy else describe_central(result)),
        ("Pattern", "Cheyne-Stokes breathing" if has_cheyne_stokes else ""),
        ("Oxygen", oxygen and f"Lowest SpO2 {oxygen.nadir:.0f}%, below 90% for "
            f"{oxygen.minutes_below_90:.0f} min ({oxygen.percent_below_90:.1f}% of the time)"),
        ("Events", version.source),
        ("Scored", " ".join(result.time_notes)),
        ("On PAP", on_pap and f"{on_pap.text} apneas and hypopneas an hour"),
        ("Epworth total", str(facts.facts_of(version).get("epworth", ""))),
    ]  # fmt: skip
    if referral:
        content["referral"] = referral | {"question": " ".join(referral["question"].split())}
    return content | {
        "to": [referral["from"], referral["practice"]] if referral else ["The patient's GP"],
        "date": filters.day(signature.signed_at),
        "found": [(name, text) for name, text in found if text],
        "signer": signature.signer,
    }


def letterhead_of(version: Version) -> dict[str, str]:
    if version.is_signed:
        return dict(version.signature.letterhead)
    return Letterhead.of(version.study.clinic).frozen()


def is_draft(version: Version) -> bool:
    return version.is_signed and version.signature._state.adding


def common(version: Version) -> dict[str, Any]:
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
        "reason": own.reason,
        "trust": f"{TRUST[version.result.verdict]}. {version.how_reviewed}",
        "interpretation": run_together(signature.interpretation, 3 * MAX_LINES)
        if signature
        else "",
        "plan": [
            (name, run_together(text)) for name, text in (plan_of(signature) if signature else ())
        ],
        "referral": facts.referral_of(version),
        "signed": signature is not None and not is_draft(version),
        "review": DRAFT if is_draft(version) else facts.review_in_words(version),
        "footer": f"{wording.NOT_A_DEVICE} {wording.caution(version.result)}",
    }


def _identity(version: Version) -> list[tuple[str, str]]:
    known = facts.facts_of(version)
    if "born" in known:
        known["born"] = filters.day(date.fromisoformat(known["born"]))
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


def night_names(members: list[Member]) -> dict[UUID, str]:
    """An undated night goes by its place, as on the group's page."""
    return {
        one.night_id: _start(one.night) if one.night.night else f"Night {place}, undated"
        for place, one in enumerate(members, 1)
    }


def run_together(text: str, most_lines: int = MAX_LINES) -> str:
    """So that a text of many short lines keeps to its page."""
    return " ".join(text.split()) if len(text.splitlines()) > most_lines else text
