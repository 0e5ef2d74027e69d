"""The interpretation, drafted from the figures by rules and the clinic's templates."""

import re
from collections.abc import Iterator

from scoring.exports import wording
from scoring.exports.figures import list_figures
from scoring.indices.pooling import DISAGREE
from scoring.model.result import CLASS_STARTS_PER_HOUR, Result, Severity, Verdict
from scoring.pipeline.advice import describe_central
from webapp.accounts.models import Clinic
from webapp.core import filters
from webapp.reports import suggestion
from webapp.reports.headline import version_headline
from webapp.reports.models import APNEAS, Diagnosis, SignedReport
from webapp.studies.models import Version
from webapp.studies.treatment import shown_result

# Each stands for whole sentences, or for nothing where the night does not support them.
SENTENCES = ("recording", "breathing", "kinds", "position", "oxygen", "sleepiness", "conclusion")
# A sentence that holds one of these is left out where the night has no such figure.
FIGURES = {
    "odi3": "odi3",
    "odi4": "odi4",
    "lowest_spo2": "spo2_nadir",
    "minutes_below_90": "minutes_below_90",
    "central_index": "central_index",
    "supine_index": "supine_index",
    "non_supine_index": "non_supine_index",
}
VALUES = ("index", "severity", "hours", "epworth", *FIGURES)
USUAL_TEMPLATE = " ".join(f"{{{name}}}" for name in SENTENCES)
PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
PIECES = re.compile(r"(\{(?:" + "|".join(SENTENCES) + r")\})|(?<=[.!?])\s+")

CONSISTENT = "The findings are consistent with"
OVERRULED = "The clinical conclusion is"
# The drafted words that state a diagnosis or the adequacy.
CLAIMS = re.compile(
    rf"(?:{CONSISTENT}|{OVERRULED}) [^.]+\.|The study shows no sleep apnea\."
    r"|The \w+ was technically \w+, with"
)


def left_over(text: str, drafted: dict[str, str], key: str) -> str | None:
    """Words in an edited text that were drafted for another conclusion than that of `key`."""
    others = {claim for one in drafted.values() for claim in CLAIMS.findall(one)}
    diagnosis, severity, adequate = key.split(" ")
    named = SignedReport(diagnosis=diagnosis, severity=severity).conclusion.lower()
    fitting = (
        f" {named}.",
        f" {named},",
        f" technically {'adequate' if adequate == 'True' else 'inadequate'},",
    )
    for claim in map(str, CLAIMS.findall(text)):
        if claim in others and not any(words in claim for words in fitting):
            return claim.removesuffix(", with").removesuffix(".")
    return None


def unknown_placeholders(template: str) -> list[str]:
    return [name for name in PLACEHOLDER.findall(template) if name not in (*SENTENCES, *VALUES)]


def draft_all(version: Version, clinic: Clinic) -> dict[str, str]:
    """For each conclusion, by `suggestion.key`, so that the form can follow a change of mind."""
    templates = dict(clinic.interpretation_templates.values_list("diagnosis", "text"))
    result, suggested = shown_result(version), suggestion.diagnosis(version)
    common, figures = _from_the_night(version, result), list_figures(result)
    common |= {name: figures[key].text for name, key in FIGURES.items() if key in figures}
    drafted = {}
    for diagnosis, severity, adequate in suggestion.conclusions():
        words = common | {
            "severity": severity,
            "recording": _recording(version, result, adequate=adequate),
            "conclusion": _conclusion(result, suggested, diagnosis, severity, adequate),
        }
        template = templates.get(diagnosis, USUAL_TEMPLATE)
        # A clinic's wording must not pass off as a finding what the night does not show.
        if words["conclusion"].startswith(OVERRULED) and "{conclusion}" not in template:
            template += " {conclusion}"
        drafted[suggestion.key(diagnosis, severity, adequate)] = _fill(template, words)
    return drafted


def _fill(template: str, words: dict[str, str]) -> str:
    def filled(piece: str) -> str:
        is_supported = all(words.get(name) for name in PLACEHOLDER.findall(piece))
        return PLACEHOLDER.sub(lambda found: words[found[1]], piece).strip() if is_supported else ""

    lines = (
        " ".join(filter(None, map(filled, filter(None, PIECES.split(line)))))
        for line in template.splitlines()
    )
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip()


def _from_the_night(version: Version, result: Result) -> dict[str, str]:
    epworth = version.study.epworth
    sleepiness = f"The Epworth total is {epworth}"
    if (epworth or 0) >= suggestion.SLEEPY_EPWORTH:
        sleepiness += ", which points to excessive daytime sleepiness"
    return {
        "index": version_headline(version).automatic.index_text,
        "hours": filters.hours(version.monitoring_hours),
        "epworth": "" if epworth is None else str(epworth),
        "breathing": _breathing(version, result),
        "kinds": " ".join(_kinds(result)),
        "position": _position(result),
        "oxygen": " ".join(_oxygen(result)),
        "sleepiness": "" if epworth is None else f"{sleepiness}.",
    }


def _recording(version: Version, result: Result, *, adequate: bool) -> str:
    name = "oximetry" if wording.is_oximetry_only(result) else "study"
    nights = f" over {version.night_count} nights" if version.night_count > 1 else ""
    sentence = (
        f"The {name} was technically {'adequate' if adequate else 'inadequate'}, with "
        f"{filters.hours(version.monitoring_hours)} of usable signal{nights}."
    )
    if adequate and result.verdict is not Verdict.ADEQUATE:
        sentence += f" By Eupnea's rules the recording is {result.verdict}."
    if result.timeline.on_treatment:
        return f"{sentence} It was recorded on treatment."
    if result.treated_part:
        return f"{sentence} It was a split night, and the figures are of its untreated part."
    return sentence


def _breathing(version: Version, result: Result) -> str:
    if version.index is None:
        return result.no_class_reason or ""
    own = version_headline(version).automatic
    spread = f" (range {own.range_text})" if own.range_text else ""
    sentence = f"The {version.index_name} was {version.index:.1f} an hour{spread}"
    if wording.is_oximetry_only(result):
        if version.screen_positive and result.severity and not own.treated:
            sentence += ", which is a positive screen for sleep apnea"
        sentence += ". Breathing was not measured, so apneas were not counted"
    if result.severity is None:
        return f"{sentence}. {'' if own.treated else result.no_class_reason}".strip()
    if wording.is_oximetry_only(result):
        return f"{sentence}."
    return " ".join([f"{sentence}.", *(one for one in result.warnings if one.startswith(DISAGREE))])


def _kinds(result: Result) -> Iterator[str]:
    apneas, hypopneas = result.rates.get("apnea"), result.rates.get("hypopnea")
    if apneas and hypopneas and apneas.count + hypopneas.count:
        counted = f"{_count(apneas.count, 'apnea')} and {_count(hypopneas.count, 'hypopnea')}"
        yield f"The scoring found {counted}."
    elif apneas and apneas.per_hour is not None and not hypopneas:
        counted = f"{_count(apneas.count, 'apnea')} ({apneas.per_hour:.1f} an hour)"
        yield f"The scoring found {counted}. Hypopneas could not be counted."
    is_frequent = apneas and (apneas.per_hour or 0) >= CLASS_STARTS_PER_HOUR[Severity.MILD]
    if apneas and is_frequent:
        obstructive = result.rates.get("obstructive")
        if obstructive is None:
            yield "The recording does not show whether the apneas were obstructive or central."
        elif 2 * obstructive.count > apneas.count:
            yield "Most apneas were obstructive."
    if central := describe_central(result):
        yield central
    if result.cheyne_stokes and result.cheyne_stokes.present:
        yield "There was Cheyne-Stokes breathing."


def _count(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'s' * (number != 1)}"


def _position(result: Result) -> str:
    supine, other = result.rates.get("supine"), result.rates.get("non_supine")
    if not (supine and other):
        return ""
    if supine.per_hour is None:
        return "Too little time was spent supine to judge that position."
    if other.per_hour is None:
        return "Too little time was spent off the back to judge other positions."
    return (
        f"The index was {supine.per_hour:.1f} supine and {other.per_hour:.1f} in other positions."
    )


def _oxygen(result: Result) -> Iterator[str]:
    if (oxygen := result.oxygen) is None:
        return
    sentence = f"SpO2 averaged {oxygen.mean:.1f}% and was {oxygen.nadir:.0f}% at its lowest"
    if minutes := round(oxygen.minutes_below_90):
        share = f"{oxygen.percent_below_90:.1f}% of the time"
        sentence += f", with {_count(minutes, 'minute')} below 90% ({share})"
    yield f"{sentence}."
    if result.sustained_hypoxemia:
        yield "There was sustained hypoxemia."


def _conclusion(
    result: Result, suggested: Diagnosis, diagnosis: Diagnosis, severity: str, adequate: bool
) -> str:
    if diagnosis is Diagnosis.TREATED and not result.timeline.on_treatment:
        return "The night is read as a check of treatment, though none is on record for it."
    if diagnosis is Diagnosis.TREATED:
        return "The night checks the treatment, and does not show the breathing without it."
    if diagnosis is Diagnosis.INCONCLUSIVE:
        return "The study neither establishes nor excludes sleep apnea."
    if diagnosis is Diagnosis.HYPOVENTILATION:
        return "Hypoventilation is suspected. A home test measures no CO2, and cannot confirm it."
    if diagnosis in APNEAS and not severity:
        return ""
    named = SignedReport(diagnosis=diagnosis, severity=severity).conclusion.lower()
    low, high = result.severity_range or (result.severity, result.severity)
    order = list(Severity)
    in_range = order[order.index(low) : order.index(high) + 1] if low and high else []
    is_kind = (
        diagnosis is suggested
        or diagnosis is Diagnosis.UNSPECIFIED
        or ((diagnosis, suggested) == (Diagnosis.OBSTRUCTIVE, Diagnosis.POSITIONAL))
    )
    is_kind = is_kind and not wording.is_oximetry_only(result)
    if not (is_kind and (severity or Severity.NORMAL) in in_range):
        return f"{OVERRULED} {named}, which does not follow from the scoring alone."
    if diagnosis is Diagnosis.NONE:
        found = "shows no sleep apnea" if adequate else "is too poor to exclude sleep apnea"
        return f"The study {found}. {wording.caution(result)}"
    return f"{CONSISTENT} {named}."
