"""A night's clinical details and files."""

from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import FileResponse, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.core import storage
from webapp.core.web import posted
from webapp.studies import copies, groups, versions
from webapp.studies.access import get_own_study, get_study
from webapp.studies.forms import ClinicalForm
from webapp.studies.models import Study


def clinical(request: UserRequest, study_id: UUID) -> HttpResponse:
    study = get_own_study(request.user, study_id, groups=True)
    form = ClinicalForm(posted(request), instance=study)
    if form.is_valid():
        versions.require_same_patient(request, study)
        save_clinical(request, form)
        return redirect(study)
    note = "A report that is already signed keeps the details that it was signed with."
    context = {"title": "Clinical details", "note": note, "form": form, "button": "Save"}
    return render(request, "form.html", context | {"back": study, "study": study})


@transaction.atomic
def save_clinical(request: UserRequest, form: ClinicalForm) -> None:
    if form.has_changed():
        # These fields alone: a worker may be writing the others.
        form.instance.save(update_fields=form.changed_data)
        if "treatment" in form.changed_data:
            Study.objects.filter(pk=form.instance.pk).update(diary_treatment="")
        audit.record(request.user, "changed the clinical details", form.instance)
        groups.follow(form.instance.pk)
        before = {name: form.initial.get(name) for name in form.changed_data}
        if refused := copies.pass_on_details(form.instance, before):
            names = ", ".join(str(form[name].label) for name in sorted(refused))
            note = f"The sleep clinic has stated its own, which stays in its record: {names}."
            messages.info(request, f"{note} It is told of your change.", fail_silently=True)


def original(request: UserRequest, study_id: UUID, upload_id: UUID) -> HttpResponseBase:
    study = get_study(request.user, study_id)
    upload = get_object_or_404(study.files, pk=upload_id)
    if upload.needs_split and study.copy_of:
        raise versions.Conflict(
            "Eupnea has been upgraded, and is still sorting out which of the files are this "
            "night's. Try again later."
        )
    content = storage.open_file(upload.key)
    audit.record(request.user, "downloaded a recording", study)
    return FileResponse(
        content,
        as_attachment=True,
        filename=upload.shown_name,
        content_type="application/octet-stream",
    )
