"""Erase a night or a group. The rows go at once, and the files as soon as the store answers."""

from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render

from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_clinician
from webapp.accounts.models import User
from webapp.core import forgetting
from webapp.core.web import posted
from webapp.patients.forms import EraseForm
from webapp.referrals import erasure as referrals
from webapp.reports.models import SignedReport
from webapp.studies import erasure, groups, versions
from webapp.studies.access import get_own_study
from webapp.studies.models import Study, Version
from webapp.tasks import cleanup
from webapp.uploads import receiving
from webapp.uploads.models import Upload


def erase(request: UserRequest, study_id: UUID) -> HttpResponse:
    study = get_own_study(request.user, study_id, groups=True)
    require_clinician(request.user)
    signatures = signed_with(study)
    if signatures and not request.user.is_administrator:
        raise PermissionDenied(f"Only your clinic's administrator can erase a signed {study.noun}.")
    form = EraseForm(posted(request))
    if form.is_valid():
        versions.require_same_patient(request, study)
        erase_study(request.user, study)
        cleanup.report(request, f"The {study.noun} is erased.")
        return redirect(study.patient)
    drawing = groups_drawing_on(study)
    context = {
        "title": f"Erase this {study.noun}",
        "study": study,
        "patient": study.patient,
        "signatures": signatures,
        "in_group": bool(drawing),
        "others": referrals.others_concerned(study.clinic, referrals.of_study(study)),
    }
    return render(request, "pages/erase_study.html", context | {"form": form, "back": study})


@transaction.atomic
def erase_study(user: User, study: Study) -> None:
    locked = Study.objects.select_for_update().filter(pk=study.pk).first()
    if locked is None:
        return
    drop_from_groups(user, locked)
    referrals.forget_study(user, locked)
    prepare(locked)
    audit.record(user, f"erased a {study.noun}", study)
    locked.nights.update(pooling="", pooling_reason="")
    locked.delete()
    forgetting.forget()


def prepare(locked: Study) -> None:
    """All that must go with the deletion of its row, in the same transaction."""
    files = list(locked.files.all())
    if all(file.is_sidecar for file in files):
        # It stood for an upload of which no night was chosen.
        receiving.delete_batches(locked.batches.all())
    _delete_unfiled_copies(locked, files)
    erasure.delete_files(locked)


def _delete_unfiled_copies(locked: Study, files: list[Upload]) -> None:
    """A lent recorder brings the night again with its next patient's."""
    copies = Upload.objects.filter(
        clinic=locked.clinic_id,
        recording_sha256__in=[file.recording_sha256 for file in files if not file.is_sidecar],
        batch_night__isnull=False,
    )
    for night in {copy.batch_night for copy in copies.select_for_update(of=("self",))}:
        # If it has just been sent for another patient, that may be why this one is erased.
        if night and not night.is_disputed:
            receiving.delete_uploads(night.files.all())
            night.delete()


def groups_drawing_on(night: Study) -> list[Study]:
    """Its own, and any that it has left."""
    earlier = Version.objects.filter(members__night__study=night).values_list("study", flat=True)
    return list(Study.objects.filter(pk__in=[night.group_id, *earlier]).order_by("pk"))


def signed_with(night: Study) -> list[SignedReport]:
    """Its own signatures, and those of the pooled versions that hold its figures."""
    pooled = SignedReport.objects.filter(version__members__night__study=night)
    return [*SignedReport.objects.filter(version__study=night), *pooled]


def drop_from_groups(user: User, night: Study, *, is_anothers: bool = False) -> None:
    """Delete the pooled versions that hold its figures, and pool the other nights again."""
    drawing = groups_drawing_on(night)
    Study.objects.filter(pk=night.pk).update(group=None, pooling="", pooling_reason="")
    night.group, night.pooling, night.pooling_reason = None, "", ""
    for group in Study.objects.select_for_update().filter(pk__in=[one.pk for one in drawing]):
        if is_anothers:
            groups.forget_details(group, night)
        Version.objects.filter(study=group, members__night__study=night).delete()
        cleanup.forget(group)
        signatures = SignedReport.objects.filter(version__study=group)
        group.signed = signatures.order_by("version__number").last()
        group.current = group.versions.last()
        group.save(update_fields=["signed", "current"])
        if not groups.after_removal(user, group):
            referrals.forget_study(user, group)
            group.delete()
