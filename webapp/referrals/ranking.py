"""The order of the queue. The database ranks, and each rule that fires gives its reason."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from enum import IntEnum
from functools import reduce
from typing import Any

from django.db.models import BooleanField, Case, Exists, F, OuterRef, Q, QuerySet, Value, When
from django.db.models.functions import Coalesce
from django.utils import timezone

from scoring.model.result import CLASS_STARTS_PER_HOUR, Severity, Verdict
from webapp.accounts.models import Clinic
from webapp.referrals.models import SLEEPY_AT_THE_WHEEL, Referral
from webapp.reports.headline import LOW_PLATEAU, automatic, study_headline
from webapp.reports.models import APNEAS, Diagnosis
from webapp.studies.treatment import TREATMENTS, is_treated

POLYSOMNOGRAPHY = "the next step is polysomnography"


class Rank(IntEnum):
    URGENT = 0
    SOON = 1
    # The home test gave no answer.
    INCONCLUSIVE = 2
    ROUTINE = 3

    @property
    def label(self) -> str:
        return self.name.capitalize()


@dataclass(frozen=True)
class Rule:
    rank: Rank
    applies: Q
    # From the referral and its study's current version.
    reason: Callable[[Any, Any], str]


def _night(**conditions: Any) -> Q:
    return Q(**{f"study__current__{name}": value for name, value in conditions.items()})


# Never null, so that a rule can be negated.
TERMS = {
    "said": Coalesce("study__signed__diagnosis", Value("")),
    "said_severity": Coalesce("study__signed__severity", Value("")),
    "said_adequate": Coalesce("study__signed__adequate", Value(True)),
    "central": Coalesce(
        "study__current__sure_central_index", "study__current__central_index", Value(0.0)
    ),
    "highest": Coalesce(
        *(f"study__current__{name}" for name in ("index_high", "index", "apnea_index")), Value(0.0)
    ),
}


def _index(referral: Referral, version: Any) -> str:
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
    signature = referral.study.signed
    return f"Concluded: {signature.conclusion.lower()}" if signature else ""


def _central(_: Referral, version: Any) -> str:
    counted, sure = version.central_index, version.sure_central_index
    said = f"{counted:.1f} central apneas an hour"
    return said if sure in (None, counted) else f"{said}, of which {sure:.1f} are sure"


def _hypoxemia(_: Referral, version: Any) -> str:
    return f"Hypoxemia: SpO2 below 90% for {version.percent_below_90:.0f}% of the night"


def _flags(referral: Referral, _: Any) -> str:
    return "Risk: " + "; ".join(flag.name for flag in referral.flags.all())


def _rules(clinic: Clinic) -> list[Rule]:
    """A diagnosis takes the place of Eupnea's reading. Without one the range's high end ranks."""
    decided, healthy = Q(said__in=[*APNEAS, Diagnosis.NONE]), Q(said=Diagnosis.NONE)
    treated = _night(on_pap=True) | Q(study__treatment__in=TREATMENTS)

    def concluded(index: int) -> Q:
        classes = [name for name, start in CLASS_STARTS_PER_HOUR.items() if start >= index]
        agrees = Q(said_severity=F("study__current__severity")) & _night(index__gte=index)
        return Q(said__in=APNEAS) & (Q(said_severity__in=classes) | agrees)

    flags = Referral.flags.through.objects.filter(referral=OuterRef("pk"))
    flagged = Q(Exists(flags))
    sleepy = Q(Exists(flags.filter(riskflag__name__iexact=SLEEPY_AT_THE_WHEEL)))
    clear = _night(severity=Severity.NORMAL, screen_positive=False, needs_review=False) & ~treated
    normal = healthy | (Q(said="") & clear)
    hypoxemic = _night(percent_below_90__gte=clinic.hypoxemia_percent)
    hypoxemic |= _night(sustained_hypoxemia=True)
    inadequate = Q(said_adequate=False) | (Q(said="") & _night(verdict=Verdict.INADEQUATE))
    unread = Q(said="") & ~treated
    overdue = Q(created_at__lte=timezone.now() - timedelta(days=clinic.overdue_days))
    return [
        Rule(Rank.URGENT, concluded(clinic.urgent_index), _conclusion),
        Rule(Rank.URGENT, Q(said__in=[Diagnosis.CENTRAL, Diagnosis.MIXED]), _conclusion),
        Rule(Rank.URGENT, ~decided & Q(highest__gte=clinic.urgent_index), _index),
        Rule(Rank.URGENT, hypoxemic & ~healthy, _hypoxemia),
        Rule(Rank.URGENT, ~decided & Q(central__gte=clinic.central_index), _central),
        Rule(
            Rank.URGENT, ~decided & _night(cheyne_stokes=True), lambda *_: "Cheyne-Stokes breathing"
        ),
        Rule(Rank.URGENT, sleepy | (flagged & (~normal | Q(study__current=None))), _flags),
        Rule(Rank.SOON, concluded(clinic.soon_index), _conclusion),
        Rule(Rank.SOON, ~decided & Q(highest__gte=clinic.soon_index), _index),
        Rule(Rank.SOON, hypoxemic, _hypoxemia),
        Rule(Rank.SOON, _night(review_reason__contains=LOW_PLATEAU), lambda *_: "Low SpO2 plateau"),
        Rule(Rank.SOON, flagged, _flags),
        Rule(
            Rank.SOON,
            unread & _night(screen_positive=True, severity=Severity.NORMAL),
            lambda *_: "The oximetry screen is positive, though the index is normal",
        ),
        Rule(
            Rank.SOON,
            unread & _night(severity="", index__isnull=False) & ~inadequate,
            lambda *_: "No class can be given, so a clinician must read the night",
        ),
        Rule(
            Rank.SOON,
            unread & _night(needs_review=True, severity_low=F("study__current__severity_high")),
            _index,
        ),
        Rule(Rank.SOON, overdue, lambda r, _: f"Waiting for {r.days_waiting} days"),
        Rule(Rank.INCONCLUSIVE, inadequate, lambda *_: f"Inadequate night: {POLYSOMNOGRAPHY}"),
        Rule(
            Rank.INCONCLUSIVE,
            Q(said=Diagnosis.INCONCLUSIVE) & ~inadequate,
            lambda *_: f"Inconclusive: {POLYSOMNOGRAPHY}",
        ),
        Rule(
            Rank.INCONCLUSIVE,
            unread & _night(index__isnull=True) & ~inadequate,
            lambda *_: f"The night gives no index: {POLYSOMNOGRAPHY}",
        ),
    ]


class Ranking:
    def __init__(self, clinic: Clinic) -> None:
        self.rules = _rules(clinic)

    def order(self, referrals: QuerySet[Referral]) -> Any:
        """Most urgent first, and within a rank the longest wait first."""
        fired = {
            f"rule_{number}": Case(
                When(rule.applies, True), default=False, output_field=BooleanField()
            )
            for number, rule in enumerate(self.rules)
        }
        ranks = [
            When(reduce(operator.or_, (r.applies for r in self.rules if r.rank is rank)), int(rank))
            for rank in (Rank.URGENT, Rank.SOON, Rank.INCONCLUSIVE)
        ]
        rank = Case(*ranks, default=int(Rank.ROUTINE))
        ranked = referrals.alias(**TERMS).annotate(rank=rank, **fired)
        parts = ("patient", "clinic", "current__signature", "signed")
        rows = ranked.select_related("assignee", *(f"study__{part}" for part in parts))
        return rows.prefetch_related("flags").order_by("rank", "created_at")

    def explain(self, referral: Any) -> dict[str, Any]:
        """For a row of `order`."""
        version, headline = referral.study.current, study_headline(referral.study)
        fired = [rule for n, rule in enumerate(self.rules) if getattr(referral, f"rule_{n}")]
        reasons = [rule.reason(referral, version) for rule in fired]
        if headline and headline.conclusion:
            reasons.insert(0, _conclusion(referral, version))
        if version and headline and version.index is not None:
            own = _index(referral, version)
            is_beneath = headline.conclusion and own not in reasons
            reasons.append(f"{headline.automatic.name}: {own}" if is_beneath else own)
        rank = Rank(referral.rank)
        return {
            "referral": referral,
            "rank": rank.name.lower(),
            "rank_label": rank.label,
            "reasons": list(dict.fromkeys(reasons)),
            "doubt": headline.reason if headline and not headline.automatic.treated else "",
            "is_inconclusive": any(rule.rank is Rank.INCONCLUSIVE for rule in fired),
        }
