"""How well the automatic scoring agrees with the clinic's own."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from statistics import median
from typing import Any
from urllib.parse import urlencode

from django.db import transaction
from django.db.models import Exists, OuterRef
from django.http import FileResponse, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render

from scoring.exports.wording import SENSOR_NAMES
from scoring.model.errors import InputError
from scoring.model.recording import Sensor
from scoring.model.result import Basis
from scoring.research.agreement.evaluation import Evaluation, summarise_agreement
from scoring.research.agreement.report import index_plots, pooled_tables
from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_administrator
from webapp.accounts.models import AuditEntry
from webapp.studies.access import readable_studies
from webapp.studies.models import Study
from webapp.tasks import waiting
from webapp.tasks.queue import enqueue
from webapp.workspace import agreement
from webapp.workspace.agreement_export import pack_nights
from webapp.workspace.models import Comparison, Scoring

Review = Comparison.Review
# A night that nobody reviewed agrees by definition, and is no reference.
COUNTED = (Review.REVIEWED, Review.BLIND, Review.IMPORTED)
# With fewer nights than this, a share is uncertain by more than some 18 points either way.
FEW_NIGHTS = 30
OFFERED_BLIND = 5
NIGHTS_AN_EXPORT = 100


@dataclass(frozen=True)
class Choice:
    review: str
    sensor: str = ""
    engine: str = ""

    @classmethod
    def of(cls, request: UserRequest) -> "Choice":
        review = request.GET.get("review")
        known = review if review and review in COUNTED else Review.REVIEWED
        return cls(known, request.GET.get("sensor", ""), request.GET.get("engine", ""))

    @property
    def query(self) -> str:
        return urlencode({name: value for name, value in vars(self).items() if value})

    @property
    def sensor_name(self) -> str:
        return SENSOR_NAMES[Sensor(self.sensor)] if self.sensor in list(Sensor) else ""

    def among(self, comparisons: list[Comparison]) -> list[Comparison]:
        return [
            one
            for one in comparisons
            if one.review == self.review
            and one.sensor
            and self.sensor in ("", one.sensor)
            and self.engine in ("", one.engine)
        ]


def _compared(request: UserRequest, signed: list[agreement.Signed]) -> list[Comparison]:
    real = [one for one in signed if not one.simulated]
    done = {one.pk for one in agreement.list_comparisons(real)}
    missing = sorted(one.version_id for one in real if one.version_id not in done)
    for first in range(0, len(missing), agreement.NIGHTS_A_TASK):
        batch = missing[first : first + agreement.NIGHTS_A_TASK]
        waiting.wait(request, enqueue(agreement.compare_nights, batch))
    return agreement.list_comparisons(real)


def _evaluate(comparisons: list[Comparison]) -> Evaluation:
    return summarise_agreement([agreement.agreement_of(one) for one in comparisons])


def page(request: UserRequest) -> HttpResponse:
    signed, choice = agreement.list_signed(request.user), Choice.of(request)
    comparisons = _compared(request, signed)
    chosen = choice.among(comparisons)
    evaluation = _evaluate(chosen)
    parts: dict[Choice, list[Comparison]] = defaultdict(list)
    for one in Choice(choice.review).among(comparisons):
        parts[replace(choice, sensor=one.sensor, engine=one.engine)].append(one)
    counts = Counter(one.review for one in comparisons if one.sensor)
    seen = [one.seen_percent for one in chosen if one.seen_percent is not None]
    left_out = {
        "with no review": counts[Review.UNREVIEWED],
        "with no breathing signal": sum(not one.sensor for one in comparisons),
        "of simulated signals": sum(one.simulated for one in signed),
    }
    context: dict[str, Any] = {
        "choice": choice,
        "tabs": [(review.value, review.label, counts[review]) for review in COUNTED],
        "parts": [
            (part, _evaluate(parts[part]))
            for part in sorted(parts, key=lambda part: (part.sensor, part.engine))
        ],
        "evaluation": evaluation,
        "is_few": len(chosen) < FEW_NIGHTS,
        "tables": pooled_tables(evaluation),
        "plots": list(index_plots(evaluation, "Signed")),
        "seen_percent": median(seen) if seen else None,
        "left_out": {why: count for why, count in left_out.items() if count},
        "export_parts": range(1, -(-len(chosen) // NIGHTS_AN_EXPORT) + 1),
        "unseen": _unseen_nights(request),
    }
    return render(request, "workspace/agreement.html", context)


def _unseen_nights(request: UserRequest) -> list[Study]:
    """Nights that wait for a review, and whose result this user has not opened."""
    saw = AuditEntry.objects.filter(
        patient_id=OuterRef("patient_id"),
        study_id=OuterRef("pk"),
        user=request.user,
        action__regex=r"^(saw version|opened version \d+ to review)",
    )
    nights = readable_studies(request.user).filter(
        ~Exists(saw),
        ~Exists(Scoring.objects.filter(study=OuterRef("pk"), user=request.user)),
        simulated=False,
        signed=None,
        current__is_edited=False,
        current__review_note="",
    )
    nights = nights.exclude(current__basis=Basis.OXIMETRY).select_related("patient", "current")
    return list(nights.order_by("-created_at")[:OFFERED_BLIND])


def export(request: UserRequest) -> HttpResponseBase:
    require_administrator(request.user)
    signed, choice = agreement.list_signed(request.user), Choice.of(request)
    part = request.GET.get("part", "1")
    first = (int(part) - 1) * NIGHTS_AN_EXPORT if part.isdecimal() and len(part) < 9 else 0
    ids = sorted(one.pk for one in choice.among(_compared(request, signed)))
    if not (ids := ids[first : first + NIGHTS_AN_EXPORT]):
        raise InputError("There is no such night to export. Review and sign one first.")
    studies = list(
        Study.objects.filter(pk__in={one.study_id for one in signed if one.version_id in ids})
    )
    made = waiting.wait(request, enqueue(pack_nights, ids, owners=studies))
    with transaction.atomic():
        for study in studies:
            audit.record(request.user, "exported a reviewed night without names or dates", study)
    name = f"eupnea-{choice.review}-nights-{first // NIGHTS_AN_EXPORT + 1}.zip"
    return FileResponse(made.open(), as_attachment=True, filename=name)
