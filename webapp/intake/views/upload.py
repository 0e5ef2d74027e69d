"""The upload page. It works as a plain form, and the script takes it over where it can."""

import secrets
from uuid import UUID

from django.contrib import messages
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from scoring.exports.edf import write_edf
from scoring.model.errors import InputError
from scoring.simulate import Scenario, simulate_night
from webapp.accounts.access import UserRequest
from webapp.core import errors, storage
from webapp.core.middleware import takes_files
from webapp.core.web import posted
from webapp.intake import sending
from webapp.intake.forms import UploadForm
from webapp.intake.models import UploadBatch
from webapp.intake.views.steps import SIZES, batches_of, find_sender
from webapp.patients import actions
from webapp.patients.access import get_patient, own_patients
from webapp.patients.duplicates import likely_duplicates
from webapp.patients.forms import PatientForm
from webapp.patients.models import Patient
from webapp.studies.creation import create_study
from webapp.uploads import receiving
from webapp.uploads.receiving import Sender

LISTED_BATCHES = 5
SAMPLE_PATIENT = "Sample patient (simulated)"
MAY_BE_A_DUPLICATE = (
    "You may already have this patient. Look under Patients, and merge the two if they are one."
)


@takes_files
def upload(request: UserRequest, patient_id: UUID | None = None) -> HttpResponse:
    patient = get_patient(request.user, patient_id) if patient_id else None
    sender = find_sender(request, None) if request.method == "POST" else Sender.of(request.user)
    if sender is None:
        return errors.too_many(request)
    form = UploadForm(posted(request), request.FILES or None)
    new_patient = PatientForm(None if patient else posted(request), clinic=request.user.clinic)
    kind = UploadBatch.Kind.CARD if "card" in request.GET else ""
    if form.is_valid() and (patient or new_patient.is_valid()):
        try:
            whose, files = patient or new_patient.instance, form.cleaned_data["recordings"]
            batch = sending.send(sender, whose, files, form.options(), kind)
            if not patient and likely_duplicates(request.user.clinic, whose):
                messages.warning(request, MAY_BE_A_DUPLICATE)
            return redirect(batch)
        except InputError as refusal:
            form.add_error(None, str(refusal))
    own = batches_of(sender).filter(state=UploadBatch.State.RECEIVING)
    context = {
        "form": form,
        "patient": patient,
        "new_patient": new_patient,
        "kind": kind,
        "unfinished": own.select_related("patient").order_by("-changed_at")[:LISTED_BATCHES],
    }
    return render(request, "intake/upload.html", context | SIZES)


@require_POST
def sample(request: UserRequest) -> HttpResponse:
    sender = find_sender(request, None)
    if sender is None:
        return errors.too_many(request)
    scenario = Scenario(
        hours=7, events_per_hour=21, central_share=0.1, sighs_per_hour=3, rate_hz=25
    )
    with storage.scratch_folder() as folder:
        path = folder / "simulated-night.edf"
        write_edf(simulate_night(scenario, seed=secrets.randbits(32)).recording, path)
        with path.open("rb") as file:
            made = receiving.receive(
                sender, UploadedFile(file, path.name, size=path.stat().st_size)
            )
    patient = own_patients(request.user).filter(simulated=True).first()
    if patient is None:
        patient = Patient(name=SAMPLE_PATIENT, simulated=True)
        actions.save(request.user, patient)
    return redirect(create_study(sender, patient, [made.pk], simulated=True))
