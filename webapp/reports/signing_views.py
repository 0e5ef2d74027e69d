"""The page to add a note, and those of the clinic's own wording."""

from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render

from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_administrator, require_clinician
from webapp.accounts.models import Clinic
from webapp.core.web import posted
from webapp.reports import interpretation, signing
from webapp.reports.forms import (
    LetterheadForm,
    NoteForm,
    PhrasesForm,
    TemplatesForm,
)
from webapp.reports.models import InterpretationTemplate, Letterhead, Phrase
from webapp.studies import versions
from webapp.studies.access import get_study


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
    own = Letterhead.of(request.user.clinic)
    form = LetterheadForm(posted(request), request.FILES or None, instance=own)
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
    form = PhrasesForm(posted(request), phrases_of(clinic))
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


def templates(request: UserRequest) -> HttpResponse:
    require_clinician(request.user)
    clinic = request.user.clinic
    own = dict(clinic.interpretation_templates.values_list("diagnosis", "text"))
    form = TemplatesForm(posted(request), initial=own)
    if form.is_valid():
        with transaction.atomic():
            clinic.interpretation_templates.all().delete()
            InterpretationTemplate.objects.bulk_create(
                InterpretationTemplate(clinic=clinic, diagnosis=diagnosis, text=text)
                for diagnosis, text in form.cleaned_data.items()
                if text
            )
            audit.record(request.user, "changed the templates of interpretations", clinic)
        messages.success(request, "The templates are saved.")
        return redirect("reports:templates")
    context = {"form": form, "sentences": interpretation.SENTENCES, "values": interpretation.VALUES}
    return render(request, "reports/templates.html", context)


def phrases_of(clinic: Clinic) -> dict[str, list[str]]:
    phrases = list(clinic.phrases.all())
    return {place: [p.text for p in phrases if p.place == place] for place in Phrase.Place.values}
