"""The list of nights, and a night's page."""

from contextlib import suppress
from uuid import UUID

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Prefetch
from django.http import FileResponse, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from scoring.exports import wording
from scoring.readers.labels import EEG_MEANINGS, interpret
from webapp import access, storage, web
from webapp.accounts import audit
from webapp.accounts.middleware import polled
from webapp.patients import actions
from webapp.patients.forms import EraseForm
from webapp.patients.models import matching
from webapp.reports.models import ShareLink
from webapp.studies import facts
from webapp.studies.forms import ClinicalForm
from webapp.studies.models import Signature, State, Study
from webapp.studies.presentation import present
from webapp.triage.models import Referral
from webapp.uploads.receiving import find_twin
from webapp.web import UserRequest, json_response, posted

FILTERS: dict[str, tuple[str, dict[str, object]]] = {
    "unsigned": ("Not reviewed", {"current__isnull": False, "current__signature__isnull": True}),
    "signed": ("Signed", {"current__signature__isnull": False}),
    "referred": ("Referred", {"referrals__state": Referral.State.OPEN}),
    "failed": ("Failed", {"state": State.FAILED}),
}


def index(request: UserRequest) -> HttpResponse:
    if request.method == "POST":
        return web.redirect_to_search(request, "show")
    words, show = web.search_words(request), request.GET.get("show", "")
    found = access.own_studies(request.user).filter(matching(words, "patient__search_text"))
    if show in FILTERS:
        found = found.filter(**FILTERS[show][1])
    referrals = Prefetch("referrals", Referral.objects.order_by("-created_at"), "newest_referrals")
    rows = found.select_related("patient", "current__signature").prefetch_related(referrals)
    page = web.paginate(request, rows.order_by("-created_at"))
    options = [(key, name) for key, (name, _) in FILTERS.items()]
    context = {"page": page, "words": words, "show": show, "options": options}
    return render(request, "studies/index.html", context)


def detail(request: UserRequest, study_id: UUID, number: int | None = None) -> HttpResponse:
    study = access.get_study(request.user, study_id)
    version = study.current if number is None else get_object_or_404(study.versions, number=number)
    is_own = study.clinic_id == request.user.clinic_id
    files = list(study.files.all())
    referrals = (
        study.referrals.all() if is_own else access.referrals(request.user).filter(study=study)
    )
    context = {
        "study": study,
        "is_own": is_own,
        "job": study.jobs.latest(),
        "files": files,
        "twin": is_own and find_twin(study.clinic_id, [f.sha256 for f in files], besides=study),
        "referrals": referrals.select_related("clinic", "answered_by").order_by("-created_at"),
        "simulated": wording.SIMULATED,
    }
    if version is None:
        return render(request, "studies/waiting.html", context)
    audit.record(request.user, f"saw version {version.number}", study)
    links = ShareLink.objects.filter(signature__version__study=study)
    context |= {
        "version": version,
        "is_referred": referrals.filter(state=Referral.State.OPEN).exists(),
        "is_current": version.pk == study.current_id,
        "review_state": facts.review_state(version),
        "facts": [(facts.NAMES[key], value) for key, value in facts.facts_of(version).items()],
        "versions": study.versions.select_related("user", "signature").order_by("-number"),
        "links": links.select_related("signature__version"),
    }
    context["has_eeg"] = any(interpret(label) in EEG_MEANINGS for label in version.result.labels)
    return render(request, "studies/detail.html", context | present(version.result))


@polled
def status(request: UserRequest, study_id: UUID) -> HttpResponse:
    study = access.get_study(request.user, study_id)
    version = study.current
    return json_response(
        {
            "state": study.state,
            "error": study.jobs.latest().error if study.state == State.FAILED else None,
            "severity": version and version.basis != "oximetry" and version.severity,
        }
    )


def clinical(request: UserRequest, study_id: UUID) -> HttpResponse:
    study = access.get_own_study(request.user, study_id)
    form = ClinicalForm(posted(request), instance=study)
    if form.is_valid():
        save_clinical(request, form)
        return redirect(study)
    note = "A report that is already signed keeps the details that it was signed with."
    context = {"title": "Clinical details", "note": note, "form": form, "button": "Save"}
    return render(request, "form.html", context | {"back": study})


@transaction.atomic
def save_clinical(request: UserRequest, form: ClinicalForm) -> None:
    if form.has_changed():
        # These fields alone: a worker may be writing the others.
        form.instance.save(update_fields=form.changed_data)
        audit.record(request.user, "changed the clinical details", form.instance)


def original(request: UserRequest, study_id: UUID, upload_id: UUID) -> HttpResponseBase:
    study = access.get_study(request.user, study_id)
    upload = get_object_or_404(study.files, pk=upload_id)
    audit.record(request.user, "downloaded a recording", study)
    return FileResponse(
        storage.open_file(upload.key),
        as_attachment=True,
        filename=upload.name,
        content_type="application/octet-stream",
    )


def erase(request: UserRequest, study_id: UUID) -> HttpResponse:
    study = access.get_own_study(request.user, study_id)
    access.require_clinician(request.user)
    if Signature.objects.filter(version__study=study) and not request.user.is_administrator:
        raise PermissionDenied("Only your clinic's administrator can erase a signed night.")
    form = EraseForm(posted(request))
    if form.is_valid():
        actions.erase_study(request.user, study)
        messages.success(request, "The night is erased.")
        return redirect(study.patient)
    note = "This erases the night with its files, versions, referrals and links."
    context = {"title": "Erase this night", "note": note, "form": form, "button": "Erase"}
    return render(request, "form.html", context | {"danger": True, "back": study})


def chosen_studies(request: UserRequest) -> list[Study]:
    ids = []
    for text in request.POST.getlist("study"):
        with suppress(ValueError):
            ids.append(UUID(text))
    scored = access.studies(request.user).filter(pk__in=ids, current__isnull=False)
    return list(scored.select_related("patient", "current__signature").order_by("created_at"))
