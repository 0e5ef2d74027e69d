"""A sleep service's figures, from its referrals' stages. None of them names a patient."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any
from uuid import UUID

import numpy as np
from django.db.models import Count, Min, Q, QuerySet
from django.utils import timezone

from scoring.indices.therapy import TRIAL_DAYS, Outcome
from scoring.model.result import Verdict
from webapp.accounts.models import Clinic
from webapp.referrals.models import Referral, StageChange
from webapp.reports.models import PlannedTreatment, SignedReport
from webapp.studies.models import AWAITING, OPEN, Stage, State, Study

# Each wait's name, the stage at which it begins, and that at which it ends.
WAITS = {
    "acceptance": ("Request to acceptance", Stage.REQUESTED, Stage.ACCEPTED),
    "device": ("Acceptance to device out", Stage.ACCEPTED, Stage.DEVICE_OUT),
    "recording": ("Device out to recorded", Stage.DEVICE_OUT, Stage.RECORDED),
    "report": ("Recorded to reported", Stage.RECORDED, Stage.REPORTED),
    "treatment": ("Reported to on treatment", Stage.REPORTED, Stage.ON_TREATMENT),
    "request_to_report": ("Request to report", Stage.REQUESTED, Stage.REPORTED),
    "request_to_treatment": ("Request to treatment", Stage.REQUESTED, Stage.ON_TREATMENT),
}
NOT_STATED = "Not stated"


@dataclass(frozen=True)
class Tally:
    name: str
    count: int


@dataclass(frozen=True)
class Month:
    # Such as "2026-01".
    month: str
    practice: str
    count: int


@dataclass(frozen=True, kw_only=True)
class Wait:
    key: str
    name: str
    # Of the waits that have ended.
    count: int
    median_days: float | None
    percentile_90_days: float | None


@dataclass(frozen=True, kw_only=True)
class Waiting:
    stage: str
    name: str
    count: int
    longest_days: int | None


@dataclass(frozen=True, kw_only=True)
class Failures:
    device: str
    nights: int
    failed: int
    percent: float


@dataclass(frozen=True, kw_only=True)
class Adherence:
    """Of those who started CPAP at least 90 days ago."""

    patients: int
    met: int
    not_met: int
    # Without a card, or with too few of the days on it.
    unknown: int
    # Of those for whom it is known.
    percent_met: float | None


@dataclass(frozen=True, kw_only=True)
class Figures:
    since: date
    until: date
    referrals: int
    declined: int
    withdrawn: int
    months: list[str]
    by_month: list[Month]
    by_practice: list[Tally]
    waits: list[Wait]
    waiting_now: list[Waiting]
    failed_by_device: list[Failures]
    diagnoses: list[Tally]
    treatments_started: list[Tally]
    adherence_at_90_days: Adherence


def of(clinic: Clinic, since: date, until: date) -> Figures:
    """Of the referrals that were made, and the nights that were uploaded, in the period."""
    start, end = (
        timezone.make_aware(datetime.combine(day, time())) for day in (since, until + timedelta(1))
    )
    within = {"created_at__gte": start, "created_at__lt": end}
    referrals = Referral.objects.filter(clinic=clinic, **within)
    rows = list(referrals.values_list("created_at", "practice__name", "stage"))
    zone = timezone.get_current_timezone()
    by_month = Counter((at.astimezone(zone).strftime("%Y-%m"), name) for at, name, _ in rows)
    stages = Counter(stage for *_, stage in rows)
    return Figures(
        since=since,
        until=until,
        referrals=len(rows),
        declined=stages[Stage.DECLINED],
        withdrawn=stages[Stage.WITHDRAWN],
        months=list(_months(since, until)),
        by_month=[Month(*key, count) for key, count in sorted(by_month.items())],
        by_practice=[Tally(*pair) for pair in Counter(row[1] for row in rows).most_common()],
        waits=_waits(referrals),
        waiting_now=_waiting_now(clinic),
        failed_by_device=_failures(Study.objects.nights().filter(clinic=clinic, **within)),
        diagnoses=_diagnoses(clinic, referrals),
        treatments_started=_treatments(referrals),
        adherence_at_90_days=_adherence(referrals),
    )


def _months(since: date, until: date) -> Iterator[str]:
    for count in range(12 * since.year + since.month - 1, 12 * until.year + until.month):
        yield f"{count // 12}-{count % 12 + 1:02}"


def _waits(referrals: QuerySet[Referral]) -> list[Wait]:
    """Each is counted once for a referral: the first time that it ends."""
    changes = StageChange.objects.filter(referral__in=referrals).order_by("id")
    histories: dict[UUID, list[tuple[str, datetime]]] = defaultdict(list)
    for referral, stage, at in changes.values_list("referral", "stage", "at"):
        histories[referral].append((stage, at))
    waits = []
    for key, (name, begins, ends) in WAITS.items():
        lengths = (_length(history, begins, ends) for history in histories.values())
        days = [length for length in lengths if length is not None]
        median, late = np.percentile(days, [50, 90]).round(1).tolist() if days else (None, None)
        waits.append(
            Wait(key=key, name=name, count=len(days), median_days=median, percentile_90_days=late)
        )
    return waits


def _length(history: list[tuple[str, datetime]], begins: str, ends: str) -> float | None:
    began = None
    for stage, at in history:
        if began and stage == ends:
            return (at - began) / timedelta(days=1)
        if began is None and stage == begins:
            began = at
    return None


def _waiting_now(clinic: Clinic) -> list[Waiting]:
    stages = (*OPEN, *AWAITING)
    own = Referral.objects.filter(clinic=clinic, stage__in=stages).values_list("stage")
    found = {row[0]: row[1:] for row in own.annotate(Count("pk"), Min("stage_at"))}
    return [
        Waiting(
            stage=stage.value,
            name=stage.label,
            count=found[stage][0] if stage in found else 0,
            longest_days=(timezone.now() - found[stage][1]).days if stage in found else None,
        )
        for stage in stages
    ]


def _failures(nights: QuerySet[Study]) -> list[Failures]:
    """A night fails if it cannot be scored or is inadequate. A clinician's word on that counts."""
    unscored = Q(current=None, state=State.FAILED)
    inadequate = Q(signed__adequate=None, current__verdict=Verdict.INADEQUATE)
    failed = unscored | inadequate | Q(signed__adequate=False)
    own = nights.filter(
        Q(current__isnull=False) | unscored,
        copy_of=None,
        machine_day=None,
        patient__simulated=False,
    )
    rows = own.values_list("device").annotate(n=Count("pk"), bad=Count("pk", filter=failed))
    return [
        Failures(device=name or NOT_STATED, nights=n, failed=bad, percent=round(100 * bad / n, 1))
        for name, n, bad in rows.order_by("-bad", "device")
    ]


def _diagnoses(clinic: Clinic, referrals: QuerySet[Referral]) -> list[Tally]:
    signed = referrals.filter(study__signed__user__clinic=clinic)
    rows = signed.values_list("study__signed__diagnosis", "study__signed__severity")
    return [
        Tally(SignedReport(diagnosis=diagnosis, severity=severity).conclusion or NOT_STATED, count)
        for diagnosis, severity, count in rows.annotate(n=Count("pk")).order_by("-n")
    ]


def _started(referrals: QuerySet[Referral], **when: Any) -> QuerySet[Referral]:
    starts = StageChange.objects.filter(stage=Stage.ON_TREATMENT, **when)
    return referrals.filter(pk__in=starts.values("referral"))


def _treatments(referrals: QuerySet[Referral]) -> list[Tally]:
    rows = _started(referrals).values_list("treatment").annotate(n=Count("pk")).order_by("-n")
    return [Tally(PlannedTreatment(key).label if key else NOT_STATED, n) for key, n in rows]


def _adherence(referrals: QuerySet[Referral]) -> Adherence:
    due = _started(referrals, at__lte=timezone.now() - timedelta(days=TRIAL_DAYS))
    on_pap = due.filter(treatment__in=("", PlannedTreatment.CPAP))
    outcomes = Counter(on_pap.values_list("record__therapy__adherence", flat=True))
    met, not_met = outcomes[Outcome.MET], outcomes[Outcome.NOT_MET]
    return Adherence(
        patients=outcomes.total(),
        met=met,
        not_met=not_met,
        unknown=outcomes.total() - met - not_met,
        percent_met=round(100 * met / (met + not_met), 1) if met + not_met else None,
    )
