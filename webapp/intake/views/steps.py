"""The routes that the upload page's script calls, for a user and for a patient with a link."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, Literal
from uuid import UUID

from allauth.core import ratelimit
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from scoring.model.errors import InputError
from scoring.readers.preview import HEAD_BYTES, TAIL_BYTES
from webapp.accounts.models import User
from webapp.core import errors
from webapp.core.throttle import allows_link
from webapp.core.tokens import hash_token
from webapp.core.web import json_response, read_json
from webapp.intake import batches, inspection, sending
from webapp.intake.models import Options, UploadBatch
from webapp.intake.preview import describe
from webapp.intake.refusals import for_patient
from webapp.intake.views.batch import outcome_of
from webapp.mail.letters import link_ended
from webapp.patients.access import get_patient
from webapp.patients.models import Patient
from webapp.reports.headline import study_headline
from webapp.studies import jobs
from webapp.studies.models import Study
from webapp.tasks import waiting
from webapp.uploads import receiving
from webapp.uploads.models import UploadLink
from webapp.uploads.receiving import Sender

SIZES = {"head_bytes": HEAD_BYTES, "tail_bytes": TAIL_BYTES}
POLL_SECONDS = 2.0


@dataclass
class Beginning:
    files: list[sending.Announced]
    # A link says whose they are, and its sender has no choices.
    patient: UUID | None = None
    options: Options = field(default_factory=Options)
    kind: Literal["", "card"] = ""


def patient_of(token: str) -> Patient | None:
    found = Patient.objects.filter(upload_links__token_hash=hash_token(token))
    return found.select_related("clinic").first()


def batch_url(token: str, batch: UploadBatch) -> str:
    return f"{reverse('intake:send', args=[token])}?batch={batch.pk}"


def batches_of(sender: Sender) -> QuerySet[UploadBatch]:
    return UploadBatch.objects.filter(clinic=sender.clinic_id, user=sender.user, link=sender.link)


def find_sender(request: HttpRequest, token: str | None) -> Sender | None:
    """None when the sender has asked too often."""
    if token is None:
        assert isinstance(request.user, User)
        allowed = ratelimit.consume(request, action="upload", key=str(request.user.pk))
        return Sender.of(request.user) if allowed else None
    if not allows_link(request, "upload_by_link"):
        return None
    if (link := UploadLink.objects.opened_by(token).first()) is None:
        raise errors.Answer(link_ended(request, patient_of(token)))
    return Sender(link.patient.clinic_id, link=link)


def for_sender(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    @wraps(view)
    @require_POST
    def with_sender(request: HttpRequest, token: str | None = None, **parts: Any) -> HttpResponse:
        sender = find_sender(request, token)
        try:
            return view(request, sender, **parts) if sender else errors.too_many(request)
        except InputError as refusal:
            if token is None:
                raise
            return errors.refuse(request, for_patient(refusal.code))

    return with_sender


def preview(request: HttpRequest, sender: Sender, size: int) -> HttpResponse:
    """The body is the file's first bytes and, where there are more, its last."""
    # An O2Ring S keeps its start in the file's name, of which only those digits are sent.
    digits = re.sub("[^0-9]", "", request.GET.get("digits", ""))[:14]
    return json_response(describe(sender.user, request.read(HEAD_BYTES + TAIL_BYTES), size, digits))


def begin(request: HttpRequest, sender: Sender) -> HttpResponse:
    asked = read_json(request, Beginning)
    if sender.link:
        batch = sending.begin(sender, sender.link.patient, asked.files, Options())
    elif sender.user and asked.patient:
        patient = get_patient(sender.user, asked.patient)
        batch = sending.begin(sender, patient, asked.files, asked.options, asked.kind)
    else:
        raise InputError("Choose a patient.")
    received = [file.size for file in asked.files]
    if batch.state == UploadBatch.State.RECEIVING:
        received = list(batch.files.values_list("received", flat=True))
    state = {"id": batch.pk, "received": received, "chunk_bytes": receiving.CHUNK_BYTES}
    return json_response(state)


def chunk(
    request: HttpRequest, sender: Sender, batch_id: UUID, position: int, offset: int
) -> HttpResponse:
    batch = get_object_or_404(batches_of(sender), pk=batch_id)
    if batch.state != UploadBatch.State.RECEIVING:
        # Another tab has sent the rest.
        return json_response({"received": None})
    upload = get_object_or_404(batch.files, position=min(position, 2**15 - 1))
    receiving.add_chunk(upload, offset, request)
    batches_of(sender).filter(pk=batch_id, state=batch.state).update(changed_at=timezone.now())
    return json_response({"received": upload.received})


def finish(request: HttpRequest, sender: Sender, batch_id: UUID) -> HttpResponse:
    """Says which task to poll, if one is still at work on the files, and where to go."""
    batch = get_object_or_404(batches_of(sender), pk=batch_id)
    if batch.state == UploadBatch.State.RECEIVING:
        batch = sending.submit(batch)
    if batch.state == UploadBatch.State.INSPECTING:
        task = waiting.poll(inspection.task_of(batch), POLL_SECONDS)
        if task.is_pending:
            return json_response({"task": task.get_absolute_url()}, 202)
        batch.refresh_from_db()
    if sender.link:
        assert request.resolver_match
        return json_response({"url": batch_url(request.resolver_match.kwargs["token"], batch)})
    made = outcome_of(batch)
    answer = {"url": (made or batch).get_absolute_url(), "outcome": f"{batch.get_state_display()}."}
    if isinstance(made, Study):
        if scoring := jobs.task_of(made):
            return json_response(answer | {"task": scoring.get_absolute_url()})
        made.refresh_from_db()
        headline = study_headline(made)
        if made.error or headline:
            answer["outcome"] = (
                f"Failed: {made.error}" if made.error else f"Done: {headline and headline.label}."
            )
    return json_response(answer)


def cancel(request: HttpRequest, sender: Sender, batch_id: UUID) -> HttpResponse:
    """What has arrived whole is not taken back."""
    unfinished = batches_of(sender).filter(state=UploadBatch.State.RECEIVING)
    batches.discard(sender.user, get_object_or_404(unfinished, pk=batch_id))
    return json_response({})


STEPS: dict[str, Callable[..., HttpResponse]] = {
    "preview/<int:size>/": preview,
    "begin/": begin,
    "<uuid:batch_id>/chunk/<int:position>/<int:offset>/": chunk,
    "<uuid:batch_id>/finish/": finish,
    "<uuid:batch_id>/cancel/": cancel,
}
