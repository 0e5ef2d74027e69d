"""A clinic's signed nights, each against the automatic scoring that it began as."""

from dataclasses import dataclass, replace
from itertools import compress
from uuid import UUID

import msgspec
from django.db.models import Q

from scoring.model.events import outlines
from scoring.model.settings import Method
from scoring.pipeline.edit.left_out import remaining
from scoring.research.agreement.evaluation import NightAgreement, compare_night
from scoring.research.agreement.reference import reference_from
from scoring.research.agreement.reference_folder import breathing_sensor
from webapp.accounts.models import User
from webapp.studies.access import readable_studies
from webapp.studies.models import Version
from webapp.tasks import progress
from webapp.tasks.registry import task
from webapp.workspace.models import Comparison, Scoring
from webapp.workspace.scorings import BLIND_BY

# Far within a worker's time.
NIGHTS_A_TASK = 500


@dataclass(frozen=True)
class Signed:
    # Or the id of a blind scoring.
    version_id: UUID
    study_id: UUID
    simulated: bool


def list_signed(user: User) -> list[Signed]:
    """Of each night, the newest version that the clinic signed, and its first blind scoring."""
    clinic = user.clinic_id
    pooled = Version.objects.filter(signature__user__clinic=clinic).values("members__night")
    found = Version.objects.filter(
        Q(signature__user__clinic=clinic) | Q(pk__in=pooled), study__in=readable_studies(user)
    )
    # A scoring that another clinic sent may have come without its automatic one.
    found = found.filter(job__versions__kind=Version.Kind.AUTOMATIC)
    columns = ("pk", "study_id", "study__simulated")
    blind = Scoring.objects.filter(kind=Scoring.Kind.BLIND, study__in=readable_studies(user))
    newest = {row[1]: row for row in found.order_by("number").values_list(*columns, "source")}
    first = {row[1]: Signed(*row) for row in blind.order_by("-created_at").values_list(*columns)}
    # A blind scoring that was made the clinical one counts once.
    signed = [Signed(*row[:3]) for row in newest.values() if not row[3].startswith(BLIND_BY)]
    return [*signed, *first.values()]


def list_comparisons(signed: list[Signed]) -> list[Comparison]:
    found = Comparison.objects.in_bulk([one.version_id for one in signed])
    return [found[one.version_id] for one in signed if one.version_id in found]


def agreement_of(comparison: Comparison) -> NightAgreement:
    return msgspec.convert(comparison.content, NightAgreement)


def find_scored(key: UUID) -> tuple[Version | Scoring, Version] | None:
    """A version or a blind scoring, and the automatic scoring that it is measured against."""
    found = Version.objects.filter(pk=key).first() or Scoring.objects.filter(pk=key).first()
    return (found, found.automatic) if found and found.automatic else None


@task("workspace.compare_nights", title="Comparing the signed nights")
def compare_nights(version_ids: list[UUID]) -> None:
    for done, version_id in enumerate(version_ids):
        progress.report(done / len(version_ids), f"Night {done + 1} of {len(version_ids)}")
        if pair := find_scored(version_id):
            Comparison.objects.bulk_create([_compare(*pair)], ignore_conflicts=True)


def _compare(scored: Version | Scoring, base: Version) -> Comparison:
    signed, automatic = scored.result, base.result
    # Events in time that the reviewer left out are not false: nobody judged them.
    stays = remaining(outlines(automatic.events).tolist(), automatic.timeline, signed.timeline)
    judged = replace(automatic, events=tuple(compress(automatic.events, stays)))
    night = compare_night(reference_from(signed), judged)
    if signed.severity_basis is not automatic.severity_basis:
        # The reviewer threw out a whole signal, so the two indices count different things.
        night = replace(night, reference_index=None)
    if signed.review and signed.review.blind:
        review = Comparison.Review.BLIND
    elif signed.imported and signed.imported.gives_index:
        review = Comparison.Review.IMPORTED
    else:
        is_reviewed = isinstance(scored, Version) and scored.is_reviewed
        review = Comparison.Review.REVIEWED if is_reviewed else Comparison.Review.UNREVIEWED
    method = "" if automatic.method is Method.BREATH else f", {automatic.method} method"
    return Comparison(
        id=scored.pk,
        study_id=scored.study_id,
        review=review,
        sensor=breathing_sensor(automatic) or "" if signed.timeline.breathing else "",
        engine=automatic.engine_version + method,
        seen_percent=signed.review.seen_percent if signed.review and signed.review.seen else None,
        content=msgspec.json.decode(msgspec.json.encode(night)),
    )
