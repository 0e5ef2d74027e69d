"""The order of the queue. The database ranks, and each rule that fires gives its reason."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from enum import IntEnum
from functools import reduce
from typing import Any

from django.db.models import (
    BooleanField,
    Case,
    Exists,
    F,
    IntegerField,
    OuterRef,
    Q,
    QuerySet,
    Value,
    When,
)
from django.db.models.functions import Coalesce
from django.utils import timezone

from scoring.model.result import CLASS_STARTS_PER_HOUR, Severity, Verdict
from webapp.accounts.models import Clinic
from webapp.referrals.models import SLEEPY_AT_THE_WHEEL, Referral
from webapp.reports.headline import LOW_PLATEAU, automatic, study_headline
from webapp.reports.models import APNEAS, Diagnosis
from webapp.studies.models import OPEN
from webapp.studies.treatment import TREATMENTS, is_treated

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


@dataclass(frozen=True)
class Rule:
    rank: Rank
    applies: Q
    # From the referral and its study's current version.
    reason: Callable[[Any, Any], str]
    # What it adds to the need, which orders a rank.
    points: int = 0


def _night(**conditions: Any) -> Q:
    return Q(**{f"study__current__{name}": value for name, value in conditions.items()})


def _terms(clinic: Clinic) -> dict[str, Any]:
    """Never null, so that a rule can be negated. Another clinic's signature counts for nothing."""

    def said(name: str, otherwise: object) -> Coalesce:
        own = When(study__signed__user__clinic=clinic, then=f"study__signed__{name}")
        return Coalesce(Case(own), Value(otherwise))

    indices = (f"study__current__{name}" for name in ("index_high", "index", "apnea_index"))
    return {
        "said": said("diagnosis", ""),
        "said_severity": said("severity", ""),
        "said_adequate": said("adequate", True),
        "central": Coalesce(
            "study__current__sure_central_index", "study__current__central_index", Value(0.0)
        ),
        "highest": Coalesce(*indices, Value(0.0)),
        "sleepiness": Coalesce("study__epworth", "epworth", Value(-1), output_field=IntegerField()),
    }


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
    recorded = Q(study__current__isnull=False)
    unread = Q(said="") & recorded & ~treated
    unwell = ~normal | ~recorded
    limit = timezone.now() - timedelta(days=clinic.overdue_days)
    overdue = Q(created_at__lte=limit, stage__in=OPEN)
    return [
        Rule(Rank.URGENT, concluded(clinic.urgent_index), _conclusion),
        Rule(Rank.URGENT, Q(said__in=URGENT_DIAGNOSES), _conclusion),
        Rule(Rank.URGENT, ~decided & Q(highest__gte=clinic.urgent_index), _index),
        Rule(Rank.URGENT, hypoxemic & ~healthy, _hypoxemia, 3),
        Rule(Rank.URGENT, ~decided & Q(central__gte=clinic.central_index), _central, 2),
        Rule(
            Rank.URGENT,
            ~decided & _night(cheyne_stokes=True),
            lambda *_: "Cheyne-Stokes breathing",
            2,
        ),
        Rule(Rank.URGENT, sleepy, _flags, 3),
        Rule(Rank.URGENT, flagged & unwell, _flags),
        Rule(Rank.URGENT, Q(sleepiness__gte=clinic.urgent_epworth) & unwell, _sleepiness),
        Rule(Rank.SOON, concluded(clinic.soon_index), _conclusion),
        Rule(Rank.SOON, ~decided & Q(highest__gte=clinic.soon_index), _index),
        Rule(Rank.SOON, hypoxemic, _hypoxemia),
        Rule(Rank.SOON, _night(review_reason__contains=LOW_PLATEAU), lambda *_: "Low SpO2 plateau"),
        Rule(Rank.SOON, flagged, _flags, 2),
        Rule(Rank.SOON, Q(sleepiness__gte=clinic.soon_epworth), _sleepiness),
        Rule(
            Rank.SOON,
            ~recorded & Q(stop_bang__gte=HIGH_STOP_BANG),
            lambda referral, _: f"High risk: STOP-Bang total {referral.stop_bang}",
        ),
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
        Rule(Rank.SOON, overdue, lambda r, _: f"Waiting for {r.days_waiting} days", 2),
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
        self.rules, self.terms = _rules(clinic), _terms(clinic)

    def explained(self, referrals: QuerySet[Referral]) -> Any:
        """In `order`, with all that `explain` reads."""
        fired = {
            f"rule_{number}": Case(
                When(rule.applies, True), default=False, output_field=BooleanField()
            )
            for number, rule in enumerate(self.rules)
        }
        parts = ("assignee", "practice", "record", "study__current__signature", "study__patient")
        rows = self.order(referrals).annotate(**fired).prefetch_related("flags")
        return rows.select_related(*parts, "study__signed__user", "study__signed__patient")

    def order(self, referrals: QuerySet[Referral]) -> Any:
        """Most urgent first. Within a rank the greatest need, and then the longest wait."""
        ranks = [
            When(reduce(operator.or_, (r.applies for r in self.rules if r.rank is rank)), int(rank))
            for rank in (Rank.URGENT, Rank.SOON, Rank.INCONCLUSIVE)
        ]
        rank = Case(*ranks, default=int(Rank.ROUTINE))
        ranked = referrals.alias(**self.terms).annotate(rank=rank)
        return ranked.order_by("rank", self._need().desc(), "created_at")

    def _need(self) -> Any:
        def steps(term: str, starts: tuple[int, ...]) -> Case:
            reached = [When(Q((f"{term}__gte", at)), n) for n, at in enumerate(starts, 1)]
            return Case(*reversed(reached), default=0)

        points = [Case(When(r.applies, r.points), default=0) for r in self.rules if r.points]
        index = Case(
            When(said=Diagnosis.NONE, then=0), default=steps("highest", INDEX_STEPS_PER_HOUR)
        )
        return reduce(operator.add, [index, steps("sleepiness", EPWORTH_STEPS), *points])

    def explain(self, referral: Any) -> dict[str, Any]:
        """For a row of `explained`."""
        study = referral.study
        version, headline = study and study.current, study and study_headline(study)
        fired = [rule for n, rule in enumerate(self.rules) if getattr(referral, f"rule_{n}")]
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
        rank = Rank(referral.rank)
        return {
            "referral": referral,
            "rank": rank.name.lower(),
            "rank_label": rank.label,
            "reasons": list(dict.fromkeys(reasons)),
            "doubt": headline.reason if headline and not headline.automatic.treated else "",
            "is_inconclusive": any(rule.rank is Rank.INCONCLUSIVE for rule in fired),
        }
