"""A clinic's signed nights, each against the automatic scoring that it began as."""

from dataclasses import dataclass, replace
from uuid import UUID

import msgspec
from django.db.models import Q

from scoring.model.settings import Method
from scoring.research.agreement.evaluation import NightAgreement, compare_night
from scoring.research.agreement.reference import reference_from
from scoring.research.agreement.reference_folder import breathing_sensor
from webapp.accounts.models import User
from webapp.studies.access import readable_studies
from webapp.studies.models import Version
from webapp.tasks import progress
from webapp.tasks.registry import task
from webapp.workspace.models import Comparison

# Far within a worker's time.
NIGHTS_A_TASK = 500


@dataclass(frozen=True)
class Signed:
    version_id: UUID
    study_id: UUID
    simulated: bool


def list_signed(user: User) -> list[Signed]:
    """Of each night, the newest version that the clinic signed, alone or as one of a group."""
    clinic = user.clinic_id
    pooled = Version.objects.filter(signature__user__clinic=clinic).values("members__night")
    found = Version.objects.filter(
        Q(signature__user__clinic=clinic) | Q(pk__in=pooled), study__in=readable_studies(user)
    )
    # A scoring that another clinic sent may have come without its automatic one.
    found = found.filter(job__versions__kind=Version.Kind.AUTOMATIC)
    rows = found.order_by("number").values_list("pk", "study_id", "study__simulated")
    return list({row[1]: Signed(*row) for row in rows}.values())


def list_comparisons(signed: list[Signed]) -> list[Comparison]:
    found = Comparison.objects.in_bulk([one.version_id for one in signed])
    return [found[one.version_id] for one in signed if one.version_id in found]


def agreement_of(comparison: Comparison) -> NightAgreement:
    return msgspec.convert(comparison.content, NightAgreement)


def automatic_of(version: Version) -> Version:
    return Version.objects.get(job=version.job_id, kind=Version.Kind.AUTOMATIC)


@task("workspace.compare_nights", title="Comparing the signed nights")
def compare_nights(version_ids: list[UUID]) -> None:
    for done, version_id in enumerate(version_ids):
        progress.report(done / len(version_ids), f"Night {done + 1} of {len(version_ids)}")
        if version := Version.objects.filter(pk=version_id).first():
            Comparison.objects.bulk_create([_compare(version)], ignore_conflicts=True)


def _compare(version: Version) -> Comparison:
    signed, automatic = version.result, automatic_of(version).result
    night = compare_night(reference_from(signed), automatic)
    if signed.severity_basis is not automatic.severity_basis:
        # The reviewer threw out a whole signal, so the two indices count different things.
        night = replace(night, reference_index=None)
    review = Comparison.Review.REVIEWED if version.is_reviewed else Comparison.Review.UNREVIEWED
    method = "" if automatic.method is Method.BREATH else f", {automatic.method} method"
    return Comparison(
        version=version,
        review=Comparison.Review.BLIND if signed.review and signed.review.blind else review,
        sensor=breathing_sensor(automatic) or "" if signed.timeline.breathing else "",
        engine=automatic.engine_version + method,
        seen_percent=signed.review.seen_percent if signed.review and signed.review.seen else None,
        content=msgspec.json.decode(msgspec.json.encode(night)),
    )
