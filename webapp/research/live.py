"""Nights that a bedside monitor streams: taking them in, and showing them."""

import re
from datetime import timedelta
from typing import Annotated, Any, Literal
from uuid import UUID

from allauth.core import ratelimit
from django.contrib import messages
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST
from ninja import Field, Router, Schema
from ninja.errors import HttpError
from ninja.security import HttpBearer

from scoring.commands.record_stream import BATCH_SAMPLES
from scoring.model.errors import InputError
from scoring.readers import journal, limits
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.accounts.models import User
from webapp.accounts.sessions import polled
from webapp.core import web
from webapp.core.repeats import shows_secret
from webapp.patients.access import get_patient
from webapp.patients.models import Patient
from webapp.research.models import LiveNight, MonitorToken
from webapp.studies.creation import create_study
from webapp.uploads import receiving

TOKEN_DAYS = 30
MAX_OPEN_NIGHTS = 5
MAX_SAMPLES = limits.MAX_HOURS * 3600 * 5
BATCHES_AT_ONCE = 2000


class MonitorAuth(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> MonitorToken | None:
        return MonitorToken.objects.opened_by(token).select_related("patient").first()


class Batch(Schema):
    first: int = Field(ge=0, description="How many samples come before these.")
    rows: list[str] = Field(max_length=BATCH_SAMPLES, description="2024-01-15 23:05:01.000,96,62")
    labels: Annotated[list[Literal[0, 1] | None], Field(max_length=limits.MAX_HOURS * 60)] = []
    total: int | None = Field(None, description="Once recording has stopped: all its samples.")


class Progress(Schema):
    received: int
    ended: bool


router = Router(auth=MonitorAuth())


@router.post("/{uuid:night_key}", response=Progress)
def stream_night(request: Any, night_key: UUID, batch: Batch) -> dict[str, object]:
    """For `eupnea record`, with a monitor token. Send on from `received`."""
    if not ratelimit.consume(request, action="upload", key=str(request.auth.pk)):
        raise HttpError(429, "Wait a minute, and try again.")
    night = take(request.auth.patient, night_key, batch)
    if batch.total == night.received:
        _make_study(night, None)
    return {"received": night.received, "ended": night.study_id is not None}


@transaction.atomic
def take(patient: Patient, key: UUID, batch: Batch) -> LiveNight:
    if not all(re.fullmatch(journal.ROW, row) for row in batch.rows):
        raise InputError("A row is not a time, an SpO2 and a pulse.")
    Patient.objects.select_for_update(no_key=True).get(pk=patient.pk)
    night, is_new = LiveNight.objects.get_or_create(patient=patient, key=key)
    if is_new and patient.live_nights.filter(study=None).count() > MAX_OPEN_NIGHTS:
        raise InputError("The patient has too many nights that were never stopped. End them first.")
    if is_new:
        audit.record(None, "began to stream a night", patient)
    new_rows = batch.rows[night.received - batch.first :] if batch.first <= night.received else []
    if night.study_id:
        if new_rows:
            raise InputError("The night has ended there. Upload the file to have all of it scored.")
        return night
    if night.received + len(new_rows) > MAX_SAMPLES:
        raise InputError("The night has more samples than 96 hours hold.")
    if new_rows:
        night.batches.create(first=night.received, rows="\n".join(new_rows))
    night.received += len(new_rows)
    night.labels, night.touched_at = batch.labels, timezone.now()
    night.save()
    return night


def _make_study(night: LiveNight, user: User | None) -> None:
    sender = receiving.Sender(night.patient.clinic_id, user)
    while night.study_id is None:
        # Stored before the lock is taken, so that a slow file store holds up nobody else.
        upload = receiving.receive(sender, SimpleUploadedFile("live.csv", night.as_csv()))
        with transaction.atomic():
            Patient.objects.select_for_update(no_key=True).get(pk=night.patient_id)
            stored = night.received
            night.refresh_from_db()
            if night.study_id is None and night.received == stored:
                night.study = create_study(sender, night.patient, [upload.pk])
                night.save(update_fields=["study"])
                night.batches.all().delete()
                return
        receiving.discard(upload)


@require_POST
@transaction.atomic
def token(request: UserRequest, patient_id: UUID) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    if "revoke" in request.POST:
        MonitorToken.objects.filter(patient=patient).end()
        audit.record(request.user, "revoked the monitor tokens", patient)
        messages.success(request, "The monitor tokens are revoked.")
        return redirect(patient)
    secret = MonitorToken(
        patient=patient, expires_at=timezone.now() + timedelta(TOKEN_DAYS)
    ).issue()
    audit.record(request.user, "made a monitor token", patient)
    site = web.absolute_url(request, "/").rstrip("/")
    note = (
        f"On the bedside computer, set EUPNEA_MONITOR_TOKEN to it and run: eupnea record --site "
        f"{site} --port PORT. It can send this patient's nights for {TOKEN_DAYS} days, and no more."
    )
    context = {"title": "Monitor token", "link": secret, "label": "Token", "note": note}
    return shows_secret(render(request, "link.html", context | {"back": patient}))


def page(request: UserRequest, patient_id: UUID, night_id: UUID) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    night = get_object_or_404(patient.live_nights, pk=night_id)
    if request.method == "POST":
        _make_study(night, request.user)
    if night.study:
        return redirect(night.study)
    audit.record(request.user, "saw a live night", patient)
    return render(request, "research/live.html", {"patient": patient, "night": night})


@polled
def samples(request: UserRequest, patient_id: UUID, night_id: UUID, first: int) -> HttpResponse:
    night = get_object_or_404(get_patient(request.user, patient_id).live_nights, pk=night_id)
    batches = night.batches.filter(first__gte=first).values_list("rows", flat=True)
    return web.json_response(
        {
            "rows": [row for text in batches[:BATCHES_AT_ONCE] for row in text.split("\n")],
            "labels": night.labels,
            "silent_seconds": (timezone.now() - night.touched_at).total_seconds(),
            "study": night.study and night.study.get_absolute_url(),
        }
    )
