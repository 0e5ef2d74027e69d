"""The pages to sign a report and to add a note, and the clinic's own wording."""

from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render

from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_administrator, require_clinician
from webapp.accounts.models import Clinic
from webapp.core.web import posted
from webapp.reports import facts, signing
from webapp.reports.forms import (
    CONCLUSION,
    TEXTS,
    LetterheadForm,
    NoteForm,
    PhrasesForm,
    SignForm,
)
from webapp.reports.headline import Automatic, reported_headline, version_headline
from webapp.reports.models import Letterhead, Phrase
from webapp.reports.suggestion import suggest, what_follows
from webapp.studies import versions
from webapp.studies.access import get_study, get_version
from webapp.studies.presentation import present
from webapp.studies.treatment import shown_result

PREVIEWS = {
    "report.pdf": "Clinical report",
    "letter.pdf": "Letter to the GP",
    "patient.html": "Patient's page",
    "patient.pdf": "Patient's PDF",
}


def _class_of(own: Automatic) -> tuple[object, ...]:
    return own.severity, own.tone, own.treated


def sign(request: UserRequest, study_id: UUID, number: int) -> HttpResponse:
    user = request.user
    version = get_version(user, study_id, number, groups=True)
    require_clinician(user)
    study, earlier = version.study, version.study.signed
    signing.require_signer(user, study)
    initial = suggest(version, user.clinic) | {"amends": version.is_signed}
    automatic = version_headline(version).automatic
    signed_as = reported_headline(earlier.signed_version).automatic if earlier else automatic
    has_changed = _class_of(signed_as) != _class_of(automatic)
    # Nobody starts from another clinic's words, or from a conclusion about other figures.
    if amending := earlier is not None and signing.is_ours(user, earlier):
        kept = (*TEXTS, *(CONCLUSION if earlier and earlier.diagnosis and not has_changed else ()))
        initial |= {name: getattr(earlier, name) for name in kept}
    form, status = SignForm(posted(request), version, initial=initial), 200
    if form.is_valid():
        try:
            versions.require_same_patient(request, study)
            signing.sign(user, version, form.written(), amends=form.cleaned_data["amends"])
            messages.success(request, "The report is signed.")
            if signing.is_shared(study):
                messages.warning(
                    request, "The patient's link opens the earlier report. Share this one too."
                )
            return redirect(study)
        except versions.Conflict as conflict:
            form.add_error(None, str(conflict))
            status = conflict.status
    phrases = _phrases(user.clinic)
    context = {
        "study": study,
        "version": version,
        "automatic": automatic,
        "signed_as": signed_as if has_changed else None,
        "shown": present(shown_result(version)),
        "referral": facts.current_referral(study),
        "form": form,
        "texts": [(form[name], phrases[name]) for name in TEXTS],
        "what_follows": what_follows(user.clinic),
        "previews": PREVIEWS.items(),
        "earlier": earlier,
        "amending": amending,
        "letterhead": Letterhead.of(user.clinic),
    }
    return render(request, "reports/sign.html", context, status=status)


def note(request: UserRequest, study_id: UUID) -> HttpResponse:
    study = get_study(request.user, study_id, groups=True)
    require_clinician(request.user)
    form = NoteForm(posted(request))
    if form.is_valid():
        versions.require_same_patient(request, study)
        signing.add_note(request.user, study, form.cleaned_data["text"])
        messages.success(request, "Your note is added.")
        return redirect(study)
    about = "It stands under the report with your name, and leaves the report as it was signed."
    context = {"title": "Add a note", "note": about, "form": form, "button": "Add the note"}
    return render(request, "form.html", context | {"back": study, "study": study})


def letterhead(request: UserRequest) -> HttpResponse:
    require_administrator(request.user)
    form = LetterheadForm(posted(request), instance=Letterhead.of(request.user.clinic))
    if form.is_valid():
        with transaction.atomic():
            form.save()
            audit.record(request.user, "changed the letterhead", request.user.clinic)
        messages.success(request, "The letterhead is saved.")
        return redirect("reports:letterhead")
    about = (
        f"Under the name {request.user.clinic.name}, this heads your reports and letters, and "
        "tells patients whom to call. A signed report keeps the letterhead that it was signed on."
    )
    context = {"title": "Letterhead and contact details", "note": about, "button": "Save"}
    return render(request, "form.html", context | {"form": form})


def phrases(request: UserRequest) -> HttpResponse:
    require_clinician(request.user)
    clinic = request.user.clinic
    form = PhrasesForm(posted(request), _phrases(clinic))
    if form.is_valid():
        with transaction.atomic():
            clinic.phrases.all().delete()
            Phrase.objects.bulk_create(
                Phrase(clinic=clinic, place=place, text=text)
                for place, texts in form.cleaned_data.items()
                for text in texts
            )
            audit.record(request.user, "changed the stock phrases", clinic)
        messages.success(request, "The phrases are saved.")
        return redirect("reports:phrases")
    about = "One a line. Whoever signs in your clinic adds them to a report as they write."
    context = {"title": "Stock phrases", "note": about, "form": form, "button": "Save"}
    return render(request, "form.html", context)


def _phrases(clinic: Clinic) -> dict[str, list[str]]:
    phrases = list(clinic.phrases.all())
    return {place: [p.text for p in phrases if p.place == place] for place in Phrase.Place.values}
