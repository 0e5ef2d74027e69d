"""The list of patients, and a patient's page."""

from uuid import UUID

from django.db.models import Count, OuterRef, Subquery
from django.http import HttpResponse
from django.shortcuts import render

from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.core import web
from webapp.equipment.access import own_devices
from webapp.intake import batches
from webapp.patients.access import get_patient, own_patients
from webapp.patients.duplicates import likely_duplicates
from webapp.patients.models import matching
from webapp.referrals import erasure
from webapp.research.models import MonitorToken
from webapp.studies import history
from webapp.studies.models import Study
from webapp.uploads.models import UploadLink

ORDERS = {
    "name": "search_text",
    "born": "born",
    "record": "record_number",
    "added": "created_at",
    "nights": "nights",
}
SHOWN_MAILS = 5
SHOWN_DIARIES = 20


def index(request: UserRequest) -> HttpResponse:
    if request.method == "POST":
        return web.redirect_to_search(request)
    words = web.search_words(request)
    nights = Study.objects.nights().filter(patient=OuterRef("pk"))
    counted = nights.values("patient").annotate(n=Count("pk"))
    found = own_patients(request.user).filter(matching(words))
    found = found.annotate(nights=Subquery(counted.values("n")))
    page = web.paginate(request, web.sort_rows(request, found, ORDERS, "-created_at"))
    return render(request, "pages/patient_list.html", {"page": page, "words": words})


def detail(request: UserRequest, patient_id: UUID) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    audit.record(request.user, "saw a patient", patient)
    studies = history.in_order(list(patient.studies.with_headline()))
    nights = [study for study in studies if study.current and not study.is_group]
    dated = [study for study in nights if study.current and study.current.night]
    referrals = erasure.of_patient(patient).order_by("-created_at")
    mails = patient.mails.filter(clinic=patient.clinic_id).order_by("-created_at")
    context = {
        "patient": patient,
        "nights": [
            (study, study.current and history.measure(study.current), history.treatment(study))
            for study in reversed(studies)
        ],
        "spreads": history.spreads(studies) if len(nights) > 1 else [],
        "trend": history.trend(dated) if len(dated) > 1 else [],
        "can_group": len(nights) > 1,
        "undated": len(nights) - len(dated),
        "referrals": referrals.select_related("clinic", "practice"),
        "loans": patient.loans.select_related("device"),
        "can_lend": own_devices(request.user).exists(),
        "archived": patient.archived_reports.defer("sections", "pictures"),
        "diaries": patient.diaries.reverse()[:SHOWN_DIARIES],
        "duplicates": [] if patient.simulated else likely_duplicates(request.user.clinic, patient),
        "mails": mails[:SHOWN_MAILS],
        "links": UploadLink.objects.live().filter(patient=patient).count(),
        "monitors": MonitorToken.objects.live().filter(patient=patient).count(),
        "batches": batches.unfinished(patient.batches.all()),
        "live_nights": patient.live_nights.filter(study=None),
    }
    return render(request, "pages/patient.html", context)
