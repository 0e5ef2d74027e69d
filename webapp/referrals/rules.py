"""How urgent a referral is. Each rule that fires gives its reason."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from enum import IntEnum
from typing import Any, NamedTuple

from django.utils import timezone

from scoring.model.result import CLASS_STARTS_PER_HOUR, Severity, Verdict
from webapp.accounts.models import Clinic
from webapp.referrals.models import SLEEPY_AT_THE_WHEEL, Referral
from webapp.reports.headline import LOW_PLATEAU, automatic, study_headline
from webapp.reports.models import APNEAS, Diagnosis
from webapp.studies.models import Version
from webapp.studies.treatment import is_treated

# Raise it with any change to the rules, so that stored ranks are worked out anew.
RULES_VERSION = 1
THRESHOLDS = (
    "urgent_index", "soon_index", "hypoxemia_percent", "central_index", "urgent_epworth",
    "soon_epworth", "overdue_days",
)  # fmt: skip
POLYSOMNOGRAPHY = "the next step is polysomnography"
HIGH_STOP_BANG = 5
URGENT_DIAGNOSES = (Diagnosis.CENTRAL, Diagnosis.MIXED, Diagnosis.HYPOVENTILATION)
# Each step adds a point to the need.
INDEX_STEPS_PER_HOUR = (5, 15, 30, 45, 60, 75)
EPWORTH_STEPS = (11, 16, 21)


class Rank(IntEnum):
    URGENT = 0
    SOON = 1
    # The home test gave no answer.
    INCONCLUSIVE = 2
    ROUTINE = 3

    @property
    def label(self) -> str:
        return self.name.capitalize()


class Rule(NamedTuple):
    rank: Rank
    applies: bool
    # From the referral and its study's current version.
    reason: Callable[[Any, Any], str]
    # What it adds to the need, which orders a rank.
    points: int = 0


@dataclass(frozen=True)
class Assessment:
    fired: list[Rule]
    need: int
    # Nothing else about it changes by the clock alone.
    can_fall_overdue: bool

    @property
    def rank(self) -> Rank:
        return min((rule.rank for rule in self.fired), default=Rank.ROUTINE)


# Stands in for a night that is not recorded yet: it has no figure and no finding.
NO_NIGHT = Version()


def _index(referral: Referral, version: Any) -> str:
    assert referral.study
    own = automatic(version, treated=is_treated(referral.study, version))
    if version.index is None and version.apnea_index is None:
        return own.label
    if version.index is None:
        return f"{version.apnea_index:.1f} apneas an hour, hypopneas unknown"
    alone = ", from oximetry alone" if version.basis == "oximetry" else ""
    if own.needs_review:
        return f"{own.label}. {own.figures}{alone}"
    named = "" if own.label == "No class" else f"{own.label}: "
    return f"{named}{own.figures}{alone}"


def _conclusion(referral: Referral, _: Any) -> str:
    signature = referral.study and referral.study.signed
    if not signature:
        return ""
    by = "The practice concluded" if signature.is_received else "Concluded"
    return f"{by}: {signature.conclusion.lower()}"


def _central(_: Referral, version: Any) -> str:
    counted, sure = version.central_index, version.sure_central_index
    said = f"{counted:.1f} central apneas an hour"
    return said if sure in (None, counted) else f"{said}, of which {sure:.1f} are sure"


def _hypoxemia(_: Referral, version: Any) -> str:
    return f"Hypoxemia: SpO2 below 90% for {version.percent_below_90:.0f}% of the night"


def _flags(referral: Referral, _: Any) -> str:
    return "Risk: " + "; ".join(flag.name for flag in referral.flags.all())


def _sleepiness(referral: Referral, _: Any) -> str:
    return f"Sleepy by day: Epworth total {referral.details['epworth']}"


def _first(*figures: float | None) -> float:
    return next((figure for figure in figures if figure is not None), 0)


def assess(referral: Referral, clinic: Clinic) -> Assessment:
    """A diagnosis takes the place of Eupnea's reading. Without one the range's high end ranks."""
    study = referral.study
    night = (study and study.current) or NO_NIGHT
    signed = study.signed if study else None
    # Another clinic's signature counts for nothing.
    own = signed if signed and signed.user.clinic_id == clinic.pk else None
    said = own.diagnosis if own else ""
    decided, healthy = said in (*APNEAS, Diagnosis.NONE), said == Diagnosis.NONE

    def concluded(index: int) -> bool:
        if own is None or said not in APNEAS:
            return False
        classes = [name for name, start in CLASS_STARTS_PER_HOUR.items() if start >= index]
        agrees = own.severity == night.severity and _first(night.index) >= index
        return own.severity in classes or agrees

    recorded = night is not NO_NIGHT
    treated = study is not None and is_treated(study, night)
    highest = _first(night.index_high, night.index, night.apnea_index)
    central = _first(night.sure_central_index, night.central_index)
    epworth = _first(study.epworth if study else None, referral.epworth)
    flags = [flag.name.lower() for flag in referral.flags.all()]
    is_normal = night.severity == Severity.NORMAL
    clear = is_normal and not (night.screen_positive or night.needs_review or treated)
    unwell = not recorded or not (healthy or (not said and clear))
    hypoxemic = _first(night.percent_below_90) >= clinic.hypoxemia_percent
    hypoxemic |= night.sustained_hypoxemia
    inadequate = own is not None and own.adequate is False
    inadequate |= not said and night.verdict == Verdict.INADEQUATE
    unread = recorded and not said and not treated
    due_at = referral.created_at + timedelta(days=clinic.overdue_days)
    overdue = referral.is_open and due_at <= timezone.now()
    rules = [
        Rule(Rank.URGENT, concluded(clinic.urgent_index), _conclusion),
        Rule(Rank.URGENT, said in URGENT_DIAGNOSES, _conclusion),
        Rule(Rank.URGENT, not decided and highest >= clinic.urgent_index, _index),
        Rule(Rank.URGENT, hypoxemic and not healthy, _hypoxemia, 3),
        Rule(Rank.URGENT, not decided and central >= clinic.central_index, _central, 2),
        Rule(
            Rank.URGENT,
            not decided and night.cheyne_stokes,
            lambda *_: "Cheyne-Stokes breathing",
            2,
        ),
        Rule(Rank.URGENT, SLEEPY_AT_THE_WHEEL.lower() in flags, _flags, 3),
        Rule(Rank.URGENT, bool(flags) and unwell, _flags),
        Rule(Rank.URGENT, epworth >= clinic.urgent_epworth and unwell, _sleepiness),
        Rule(Rank.SOON, concluded(clinic.soon_index), _conclusion),
        Rule(Rank.SOON, not decided and highest >= clinic.soon_index, _index),
        Rule(Rank.SOON, hypoxemic, _hypoxemia),
        Rule(Rank.SOON, LOW_PLATEAU in night.review_reason, lambda *_: "Low SpO2 plateau"),
        Rule(Rank.SOON, bool(flags), _flags, 2),
        Rule(Rank.SOON, epworth >= clinic.soon_epworth, _sleepiness),
        Rule(
            Rank.SOON,
            not recorded and _first(referral.stop_bang) >= HIGH_STOP_BANG,
            lambda referral, _: f"High risk: STOP-Bang total {referral.stop_bang}",
        ),
        Rule(
            Rank.SOON,
            unread and night.screen_positive and is_normal,
            lambda *_: "The oximetry screen is positive, though the index is normal",
        ),
        Rule(
            Rank.SOON,
            unread and not night.severity and night.index is not None and not inadequate,
            lambda *_: "No class can be given, so a clinician must read the night",
        ),
        Rule(
            Rank.SOON,
            unread and night.needs_review and night.severity_low == night.severity_high,
            _index,
        ),
        Rule(Rank.SOON, overdue, lambda r, _: f"Waiting for {r.days_waiting} days", 2),
        Rule(Rank.INCONCLUSIVE, inadequate, lambda *_: f"Inadequate night: {POLYSOMNOGRAPHY}"),
        Rule(
            Rank.INCONCLUSIVE,
            said == Diagnosis.INCONCLUSIVE and not inadequate,
            lambda *_: f"Inconclusive: {POLYSOMNOGRAPHY}",
        ),
        Rule(
            Rank.INCONCLUSIVE,
            unread and night.index is None and not inadequate,
            lambda *_: f"The night gives no index: {POLYSOMNOGRAPHY}",
        ),
    ]
    fired = [rule for rule in rules if rule.applies]
    need = sum(rule.points for rule in fired) + sum(epworth >= step for step in EPWORTH_STEPS)
    need += 0 if healthy else sum(highest >= step for step in INDEX_STEPS_PER_HOUR)
    return Assessment(fired, need, referral.is_open and not overdue)


def explain(referral: Referral, clinic: Clinic) -> dict[str, Any]:
    """For a row of `ranking.with_evidence`."""
    study = referral.study
    version, headline = study and study.current, study and study_headline(study)
    assessment = assess(referral, clinic)
    fired, rank = assessment.fired, assessment.rank
    reasons = [rule.reason(referral, version) for rule in fired]
    if headline and headline.conclusion:
        reasons.insert(0, _conclusion(referral, version))
    if version and headline and version.index is not None:
        own = _index(referral, version)
        is_beneath = headline.conclusion and own not in reasons
        reasons.append(f"{headline.automatic.name}: {own}" if is_beneath else own)
    if version is None:
        reasons.append("No night is recorded yet")
    if referral.conditions:
        names = "; ".join(referral.condition_names).lower()
        reasons.append(f"Polysomnography is preferred: {names}")
    return {
        "referral": referral,
        "rank": rank.name.lower(),
        "rank_label": rank.label,
        "reasons": list(dict.fromkeys(reasons)),
        "doubt": headline.reason if headline and not headline.automatic.treated else "",
        "is_inconclusive": any(rule.rank is Rank.INCONCLUSIVE for rule in fired),
    }
