"""Downloads, previews and sharing, for staff."""

from contextlib import suppress
from datetime import timedelta
from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_clinician
from webapp.core import web
from webapp.core.copies import known_as
from webapp.reports import downloads, pdf, renderer, sharing, sheets, signing, typesetting
from webapp.reports.forms import SignForm
from webapp.reports.models import ShareLink
from webapp.studies.access import get_study, get_version, readable_studies
from webapp.studies.models import Version
from webapp.tasks import waiting
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task


def download(request: UserRequest, study_id: UUID, number: int, name: str) -> HttpResponse:
    version = get_version(request.user, study_id, number, groups=True)
    return downloads.download(request, version, name)


@require_POST
def preview(request: UserRequest, study_id: UUID, number: int, document: str) -> HttpResponse:
    """A document as it would be with the signing form's present content. Nothing is signed."""
    version = get_version(request.user, study_id, number, groups=True)
    require_clinician(request.user)
    signing.require_signer(request.user, version.study)
    if document not in (*typesetting.MAKERS, "patient.html"):
        raise Http404
    form = SignForm(request.POST, version, asks=False)
    if not form.is_valid():
        raise InputError(f"Complete the form first. {web.describe_errors(form)}")
    with downloads.speaking_for(version, document):
        if document == "patient.html":
            drafted = pdf.as_if_signed(request.user, version, form.written())
            response = renderer.patient_page(request, drafted, None)
        else:
            content = pdf.fetch_draft(request, request.user, version, document, form.written())
            disposition = {"Content-Disposition": f'inline; filename="preview-{document}"'}
            response = HttpResponse(content, downloads.PDF, headers=disposition)
    audit.record(request.user, f"previewed {document} of version {number}", version.study)
    return response


@require_POST
def many_nights(request: UserRequest) -> HttpResponse:
    ids = []
    for text in request.POST.getlist("study"):
        with suppress(ValueError):
            ids.append(UUID(text))
    ticked = readable_studies(request.user).filter(known_as(ids) | known_as(ids, "group__"))
    studies = list(
        ticked.exclude(current=None).select_related("patient", "group").order_by("created_at")
    )
    if not studies:
        messages.warning(request, "Tick one or more scored nights first.")
        return redirect("pages:night_list")
    stamp = [
        (one.patient.label, one.signed_id, one.treatment, one.group and one.group.current_id,
         one.group and one.group.signed_id)
        for one in studies
    ]  # fmt: skip
    asked = enqueue(parameters, [one.current_id for one in studies], owners=studies, stamp=stamp)
    content = waiting.wait(request, asked).read()
    with transaction.atomic():
        for study in studies:
            audit.record(request.user, "exported a night's parameters", study)
    return web.attachment(content, "eupnea-parameters.xlsx", web.XLSX)


@task("reports.parameters", title="Making the workbook", keep=timedelta(days=1))
def parameters(version_ids: list[UUID]) -> bytes:
    found = Version.objects.filter(pk__in=version_ids).order_by("study__created_at")
    whole = found.select_related(
        "stored", "signature", "study__patient", "study__signed", "study__group__current"
    )
    nights = whole.iterator(chunk_size=20)
    return web.workbook([sheets.parameters(nights, len(version_ids))])


def share(request: UserRequest, study_id: UUID, number: int) -> HttpResponse:
    version = get_version(request.user, study_id, number, groups=True)
    require_clinician(request.user)
    if not version.is_signed:
        raise InputError("Only a signed version can be shared. Sign it first.")
    return sharing.make_link(request, version.signature)


@require_POST
@transaction.atomic
def revoke(request: UserRequest, study_id: UUID, link_id: UUID) -> HttpResponse:
    study = get_study(request.user, study_id, groups=True)
    link = get_object_or_404(ShareLink, pk=link_id, report__version__study=study)
    ShareLink.objects.filter(pk=link.pk).end()
    audit.record(request.user, "revoked the patient's link", study)
    messages.success(request, "The link is revoked.")
    return redirect(study)
